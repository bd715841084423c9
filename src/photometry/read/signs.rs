//! Difference flux whose sign is reversed, told from the event's other data.

use super::file::Found;
use super::observers::meant;
use super::{ReadError, scale};
use crate::photometry::{Point, Scale};
use crate::sorting::SortByValue;

/// Two points differ if they lie this many errors apart.
const DISTINCT: f64 = 4.0;

/// Of a dataset's points, so many are compared at even steps, and as many again where the other data are brightest.
const COMPARED: usize = 40;

/// A vote needs this many points on its brighter side and on its fainter, so that no outlier decides it.
const LEAST_WITNESSES: usize = 3;

/// The shares of the pairs of points that must run against the other data for a flip, and with them for trust.
const TO_FLIP: f64 = 0.9;
const TO_TRUST: f64 = 0.7;

/// Other data are interpolated over at most this share of a dataset's span, and the second number of days. Within a
/// longer gap an anomaly could run against them.
const GAP_SHARE: f64 = 0.5;
const LONGEST_GAP: f64 = 20.0;

const MOST_REFERENCES: usize = 64;

/// Pairs of points that rise and fall with other data, and against them.
#[derive(Clone, Copy, Default)]
struct Votes {
    with: f64,
    against: f64,
}

impl Votes {
    fn between(own: &[Point], other: &[Point], longest_gap: f64) -> Self {
        let beside = |point: &Point| {
            let next = other.partition_point(|own| own.time < point.time).max(1);
            let (before, after) = (other.get(next - 1)?, other.get(next)?);
            let share = (point.time - before.time) / (after.time - before.time);
            let (flux, error) =
                (before.flux + share * (after.flux - before.flux), before.error.max(after.error));
            (after.time - before.time <= longest_gap && share >= 0.0)
                .then_some([*point, Point { flux, error, ..*point }])
        };
        let mut all: Vec<[Point; 2]> = own.iter().filter_map(beside).collect();
        all.sort_by_value(|pair| -pair[1].flux);
        let (bright, rest) = all.split_at(all.len().min(COMPARED));
        let pairs = Vec::from_iter(bright.iter().chain(rest.iter().step_by(1 + rest.len() / COMPARED)));
        let step = |a: Point, b: Point| (a.flux - b.flux) / a.error.hypot(b.error);
        let (mut votes, mut sides) = (Self::default(), vec![[false; 2]; pairs.len()]);
        for (i, high) in pairs.iter().enumerate() {
            for (j, low) in pairs.iter().enumerate().skip(i + 1) {
                let own = step(high[0], low[0]);
                if step(high[1], low[1]) > DISTINCT && own.abs() > DISTINCT {
                    *(if own > 0.0 { &mut votes.with } else { &mut votes.against }) += 1.0;
                    (sides[i][0], sides[j][1]) = (true, true);
                }
            }
        }
        let is_sound =
            [0, 1].iter().all(|side| sides.iter().filter(|own| own[*side]).count() >= LEAST_WITNESSES);
        if is_sound { votes } else { Self::default() }
    }

    fn add(&mut self, other: Self) {
        (self.with, self.against) = (self.with + other.with, self.against + other.against);
    }

    /// None while they leave it open.
    fn is_reversed(self) -> Option<bool> {
        let against = self.against / (self.with + self.against);
        (against >= TO_FLIP).then_some(true).or((1.0 - against >= TO_TRUST).then_some(false))
    }
}

fn flip(own: &mut Found, reason: &str, notes: &mut Vec<String>) {
    own.dataset.points.iter_mut().for_each(|point| point.flux = -point.flux);
    notes.push(format!("Changed the sign of the flux of {}, {reason}.", own.dataset.name));
}

/// Lensing brightens, and only difference flux falls below zero.
fn is_reversed_alone(points: &[Point]) -> Option<bool> {
    let falls =
        scale::leaves_baseline(points, -1.0) && points.iter().any(|own| own.flux < -DISTINCT * own.error);
    falls.then_some(true).or(scale::leaves_baseline(points, 1.0).then_some(false))
}

/// Each dataset whose sign is settled becomes a witness for the rest, so the verdict passes from site to site.
fn by_one_another(found: &mut [Found], mut open: Vec<usize>, mut sure: Vec<usize>, notes: &mut Vec<String>) {
    let (mut votes, mut heard) = (vec![Votes::default(); found.len()], 0);
    while !open.is_empty() {
        for &index in &open {
            let own = &found[index].dataset.points;
            let gap = (GAP_SHARE * (own[own.len() - 1].time - own[0].time)).min(LONGEST_GAP);
            let witnesses = sure.iter().take(MOST_REFERENCES).skip(heard);
            witnesses
                .for_each(|other| votes[index].add(Votes::between(own, &found[*other].dataset.points, gap)));
        }
        heard = sure.len();
        let mut settled =
            Vec::from_iter(open.iter().filter_map(|&own| Some((own, votes[own].is_reversed()?))));
        let mut reason = "which falls as the other data rise (see --flip)";
        if settled.is_empty() {
            settled.extend(
                open.iter().find_map(|&own| Some((own, is_reversed_alone(&found[own].dataset.points)?))),
            );
            reason = "which falls from its baseline to below zero (see --flip)";
        }
        if settled.is_empty() {
            break;
        }
        for (index, is_reversed) in settled {
            if is_reversed {
                flip(&mut found[index], reason, notes);
            }
            open.retain(|own| *own != index);
            sure.push(index);
        }
    }
    for own in open.iter().map(|index| &found[*index].dataset) {
        let mut votes = Votes::default();
        let witnesses = sure.iter().take(MOST_REFERENCES).map(|other| &found[*other].dataset.points);
        witnesses.for_each(|other| votes.add(Votes::between(&own.points, other, LONGEST_GAP)));
        if votes.is_reversed() == Some(true) || scale::leaves_baseline(&own.points, -1.0) {
            notes.push(format!(
                "The flux of {0} falls where the event seems to rise, but no other data overlap it enough to tell. If \
                 lower is brighter, give --flip \"{0}\".",
                own.name
            ));
        }
    }
}

/// `asked` lists the datasets to flip, or is "none"; either way nothing is then guessed.
pub(super) fn settle(
    found: &mut [Found],
    asked: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<(), ReadError> {
    let Some(asked) = asked else {
        let mut nearby = Vec::from_iter((0..found.len()).filter(|&index| !found[index].dataset.is_distant()));
        nearby.sort_by_key(|&own| std::cmp::Reverse(found[own].dataset.points.len()));
        let (sure, open) = nearby.into_iter().partition(|&own| found[own].has_known_sign);
        by_one_another(found, open, sure, notes);
        return Ok(());
    };
    let names = Vec::from_iter(asked.split(',').filter(|name| !name.trim().eq_ignore_ascii_case("none")));
    let places =
        names.iter().map(|name| meant("--flip", name, found)).collect::<Result<Vec<_>, _>>()?.concat();
    for (_, own) in found.iter_mut().enumerate().filter(|(place, _)| places.contains(place)) {
        if own.dataset.scale == Scale::Magnitude {
            return Err(ReadError::new(format!(
                "--flip is for flux, and {} is in magnitudes",
                own.dataset.name
            )));
        }
        flip(own, "as was asked", notes);
    }
    Ok(())
}
