//! When to watch for an exit: the windows in which a telescope can see the event, and what to expect in each.

use serde::Serialize;

use super::{Exit, Prediction};
use crate::fit::weighted_quantiles;
use crate::kains::{Result, invalid};
use crate::model::utc;
use crate::photometry::{Coordinates, Observer, earth, magnitude_of};

/// In degrees: the Sun at the end of nautical twilight, and the target at an airmass of 2.4.
const HIGHEST_SUN: f64 = -12.0;
const LOWEST_TARGET: f64 = 25.0;
/// In days: how finely a window's ends are found, and how far ahead windows are sought.
const STEP: f64 = 5.0 / 1440.0;
const HORIZON: f64 = 400.0;
/// The windows reach from the first of these shares of the exits to the second.
const COVERED: [f64; 2] = [0.01, 0.97];
/// A window is left out if it has under this share of the likeliest one's chance.
const SLIGHT_SHARE: f64 = 0.03;
const MOST_WINDOWS: usize = 12;
/// The points that resolve an exit, for all but this share of the shortest.
const POINTS_PER_EXIT: f64 = 10.0;
const SHORTEST_EXITS: f64 = 0.1;

/// The sites of the field's telescopes, in degrees north and east.
const SITES: [(&[&str], [f64; 2]); 7] = [
    (&["ctio", "kmtc"], [-30.17, -70.80]),
    (&["saao", "kmts", "sutherland", "prime"], [-32.38, 20.81]),
    (&["sso", "kmta", "siding spring"], [-31.27, 149.06]),
    (&["las campanas", "ogle"], [-29.01, -70.70]),
    (&["la silla", "danish"], [-29.26, -70.74]),
    (&["mt john", "moa"], [-43.99, 170.46]),
    (&["mauna kea"], [19.82, -155.47]),
];

/// Where a plan is for. The default can observe at any time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observatory {
    site: Option<Observer>,
    /// The most hours in one night.
    night: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Appointment {
    /// The window's ends.
    pub from: f64,
    pub until: f64,
    pub from_utc: String,
    pub until_utc: String,
    /// That some part of the exit falls in it.
    pub chance: f64,
    /// The minutes between points that resolve the exit.
    pub cadence: f64,
    /// The faintest and the brightest to expect, if the dataset has magnitudes.
    pub magnitudes: Option<[f64; 2]>,
    /// The moment in it at which one point tells most about the model, and how much in bits.
    pub time: f64,
    pub utc: String,
    pub information: f64,
}

impl Observatory {
    /// `site` is a name, or as "LATITUDE,LONGITUDE" in degrees north and east.
    pub fn new(site: Option<&str>, night: Option<f64>) -> Result<Self> {
        if night.is_some_and(|hours| !(0.1..=24.0).contains(&hours)) {
            return invalid("a night lasts 0.1 to 24 hours");
        }
        let place = |text: &str| {
            let named = SITES.iter().find(|(names, _)| names.contains(&text.trim().to_lowercase().as_str()));
            let named = named.map(|&(_, [latitude, longitude])| Observer::Site { latitude, longitude });
            let written = || text.contains(',').then(|| Observer::named(text).ok()).flatten();
            named.or_else(written).filter(|site| matches!(site, Observer::Site { .. })).map_or_else(
                || {
                    invalid(format!(
                        "a site is LATITUDE,LONGITUDE in degrees north and east, or one of {}; not {text:?}",
                        SITES.map(|(names, _)| names[0]).join(", ")
                    ))
                },
                Ok,
            )
        };
        Ok(Self { site: site.map(place).transpose()?, night })
    }

    /// Without the event's position, only the Sun counts.
    pub(crate) fn can_see(&self, toward: Option<Coordinates>, time: f64) -> bool {
        let Some(site) = &self.site else { return true };
        let target = toward.map(Coordinates::direction);
        let zenith = site.place(time, target.unwrap_or_default()).normalize();
        -zenith.dot(&earth(time).normalize()) < HIGHEST_SUN.to_radians().sin()
            && target.is_none_or(|target| zenith.dot(&target) > LOWEST_TARGET.to_radians().sin())
    }

    /// The stretches of at most a day in which it can see the event.
    fn nights(&self, toward: Option<Coordinates>, [from, until]: [f64; 2]) -> Vec<[f64; 2]> {
        let mut nights = Vec::<[f64; 2]>::new();
        let times =
            (0..((until - from).min(HORIZON) / STEP).ceil() as usize).map(|step| from + STEP * step as f64);
        for time in times.filter(|time| [0.0, STEP].iter().all(|later| self.can_see(toward, time + later))) {
            match nights.last_mut() {
                Some([start, end]) if time - *end < 0.5 * STEP && time - *start < 1.0 - 0.5 * STEP => {
                    *end = time + STEP
                }
                _ => nights.push([time, time + STEP]),
            }
        }
        nights
    }

    /// In order of time. `brightest` is the flux at the exit's peak, and the `band` has magnitudes if that is given.
    pub(super) fn plan(
        &self,
        toward: Option<Coordinates>,
        now: f64,
        exits: &[Exit],
        band: &[Prediction],
        brightest: Option<f64>,
    ) -> Vec<Appointment> {
        let weights = Vec::from_iter(exits.iter().map(|exit| exit.weight));
        let quantile = |of: fn(&Exit) -> f64, share: f64| {
            weighted_quantiles(&Vec::from_iter(exits.iter().map(of)), &weights, [share])
                .map_or(now, |[value]| value)
        };
        let span = [
            quantile(|exit| exit.t_out - 2.0 * exit.dt_cc, COVERED[0]).max(now),
            quantile(|exit| exit.t_out + 2.0 * exit.dt_cc, COVERED[1]),
        ];
        let chance = |[from, until]: [f64; 2]| -> f64 {
            exits
                .iter()
                .filter(|exit| exit.t_out + exit.dt_cc > from && exit.t_out - exit.dt_cc < until)
                .map(|exit| exit.weight)
                .sum()
        };
        let shortened = |[from, until]: [f64; 2]| {
            let length = self.night.map_or(f64::MAX, |hours| hours / 24.0).min(until - from);
            let starts =
                (0..=((until - from - length) / STEP) as usize).map(|step| from + STEP * step as f64);
            let windows =
                starts.rev().map(|start| (chance([start, start + length]), [start, start + length]));
            windows.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut windows = Vec::from_iter(
            self.nights(toward, span).into_iter().take(3 * MOST_WINDOWS).filter_map(shortened),
        );
        let least = SLIGHT_SHARE * windows.iter().map(|(chance, _)| *chance).fold(0.0, f64::max);
        windows.retain(|(chance, _)| *chance > least);
        let cadence = 2.0 * 1440.0 * quantile(|exit| exit.dt_cc, SHORTEST_EXITS) / POINTS_PER_EXIT;
        let appointment = |(chance, [from, until]): (f64, [f64; 2])| {
            let [first, last] =
                [from, until].map(|time| band.partition_point(|own| own.time < time).min(band.len() - 1));
            let best = band[first..last.max(first + 1)]
                .iter()
                .max_by(|a, b| a.information.total_cmp(&b.information))?;
            let faintest = band[first..=last].iter().map(|own| own.flux[0]).fold(f64::MAX, f64::min);
            let magnitudes = brightest
                .map(|brightest| [faintest, brightest].map(magnitude_of))
                .filter(|[faint, _]| faint.is_finite());
            let (time, information) = (best.time.clamp(from, until), best.information);
            let [from_utc, until_utc, utc] = [from, until, time].map(|time| utc(time, toward));
            Some(Appointment {
                from,
                until,
                from_utc,
                until_utc,
                chance: chance.min(1.0),
                cadence,
                magnitudes,
                time,
                utc,
                information,
            })
        };
        windows.into_iter().take(MOST_WINDOWS).filter_map(appointment).collect()
    }
}
