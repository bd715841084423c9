//! The crossing parameters of Cassan (2008), to and from the standard ones.

use serde::{Deserialize, Serialize};

use super::{Model, ModelError, Trajectory};
use crate::lens::{Caustic, CausticKind, CausticPoint, Lens, LensError, Position, dot, length};
use crate::sorting::SortByValue;

/// Where and when the source's centre enters and leaves one caustic.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crossing {
    pub caustic: CausticKind,
    pub s_in: f64,
    pub s_out: f64,
    pub t_in: f64,
    pub t_out: f64,
    /// Half the duration of the exit.
    pub dt_cc: f64,
}

impl Crossing {
    pub fn mirrored(&self) -> Self {
        let flip = |s: f64| (2.0 - s).rem_euclid(2.0);
        match self.caustic {
            CausticKind::Lower => Self { caustic: CausticKind::Upper, ..*self },
            CausticKind::Upper => Self { caustic: CausticKind::Lower, ..*self },
            _ => Self { s_in: flip(self.s_in), s_out: flip(self.s_out), ..*self },
        }
    }
}

/// The source's centre on a fold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct FoldCrossing {
    pub caustic: CausticKind,
    pub s: f64,
    pub time: f64,
    pub half_duration: f64,
    pub is_entry: bool,
}

/// A chord that heads into a caustic at one end and out of it at the other.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    pub entry: CausticPoint,
    pub exit: CausticPoint,
    pub chord: f64,
    /// |sin psi|, with psi the angle between chord and fold.
    pub sin_in: f64,
    pub sin_out: f64,
}

impl Passage {
    pub fn new(entry: CausticPoint, exit: CausticPoint) -> Option<Self> {
        let span = exit.position - entry.position;
        let (inward, outward) = (dot(span, entry.inward), -dot(span, exit.inward));
        if !(inward > 0.0 && outward > 0.0) {
            return None;
        }
        let chord = length(span);
        Some(Self { entry, exit, chord, sin_in: inward / chord, sin_out: outward / chord })
    }

    pub fn between(caustic: &Caustic, s_in: f64, s_out: f64) -> Option<Self> {
        Self::new(caustic.at(s_in), caustic.at(s_out))
    }

    pub fn trajectory(&self, t_in: f64, t_out: f64, dt_cc: f64) -> Trajectory {
        let path = Trajectory::through(self.entry.position, t_in, self.exit.position, t_out);
        Trajectory { rho: dt_cc * self.sin_out / path.t_e, ..path }
    }

    /// |d(u0, alpha, tE, t0, rho) / d(s_in, s_out, t_in, t_out, dt_cc)| times (t_out - t_in).
    pub fn jacobian(&self, perimeter: f64) -> f64 {
        (0.5 * perimeter * self.sin_out).powi(2) * self.sin_in / self.chord
    }
}

impl Model {
    pub fn from_crossing(lens: Lens, crossing: &Crossing) -> Result<Self, ModelError> {
        let Crossing { caustic: kind, s_in, s_out, t_in, t_out, dt_cc } = *crossing;
        LensError::check("s_in", s_in, 0.0..=2.0)?;
        LensError::check("s_out", s_out, 0.0..=2.0)?;
        LensError::check("t_in", t_in, Trajectory::TIMES)?;
        LensError::check("t_out", t_out, Trajectory::TIMES)?;
        LensError::check("dt_cc", dt_cc, 0.0..=1e7)?;
        if t_out <= t_in {
            return Err(ModelError::ExitBeforeEntry { t_in, t_out });
        }
        let caustic =
            lens.caustic(kind)?.ok_or(ModelError::NoSuchCaustic { kind, d: lens.d(), q: lens.q() })?;
        let passage = Passage::between(caustic, s_in, s_out).ok_or(ModelError::NoPassage { s_in, s_out })?;
        Self::new(lens, passage.trajectory(t_in, t_out, dt_cc))
    }

    /// Every fold that the first source crosses, in order of time. With motions these are the crossings of the model as it
    /// is at t_ref, each followed to where it really falls.
    pub fn fold_crossings(&self) -> Result<Vec<FoldCrossing>, ModelError> {
        if self.is_static() || self.lens().is_none() {
            return self.straight_crossings();
        }
        let mut found = Vec::new();
        for fold in self.frozen_at(self.t_ref())?.straight_crossings()? {
            found.extend(self.follow(fold)?);
        }
        found.sort_by_value(|own| own.time);
        found.dedup_by(|a, b| a.is_entry == b.is_entry && a.time - b.time < 1e-4);
        Ok(found)
    }

    /// By the secant method on how far the frozen model's crossing lies from the time of freezing.
    fn follow(&self, start: FoldCrossing) -> Result<Option<FoldCrossing>, ModelError> {
        let (mut time, mut last_time, mut last_miss) = (start.time, f64::NAN, f64::NAN);
        for _ in 0..12 {
            let alike = self
                .frozen_at(time)?
                .straight_crossings()?
                .into_iter()
                .filter(|own| own.is_entry == start.is_entry);
            let Some(fold) = alike.min_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()))
            else {
                break;
            };
            let miss = fold.time - time;
            if miss.abs() < 1e-8 * self.trajectory.t_e {
                return Ok(Some(fold));
            }
            let gain = (time - last_time) / (last_miss - miss);
            (last_time, last_miss) = (time, miss);
            time += miss * if gain.is_finite() { gain.clamp(0.2, 5.0) } else { 1.0 };
        }
        Ok(None)
    }

    fn straight_crossings(&self) -> Result<Vec<FoldCrossing>, ModelError> {
        let Trajectory { t0, t_e, rho, .. } = self.trajectory;
        let (closest, heading) = (self.trajectory.position(t0), self.trajectory.heading());
        let mut found = Vec::new();
        for caustic in self.lens().map_or(Ok(&[][..]), Lens::caustics)? {
            found.extend(caustic.crossings(closest, heading).iter().map(|point| FoldCrossing {
                caustic: caustic.kind(),
                s: point.s,
                time: t0 + t_e * dot(point.position, heading),
                half_duration: rho * t_e / dot(point.inward, heading).abs(),
                is_entry: dot(point.inward, heading) > 0.0,
            }));
        }
        found.sort_by_value(|own| own.time);
        Ok(found)
    }

    /// Each entry with the exit that follows it.
    pub fn crossings(&self) -> Result<Vec<Crossing>, ModelError> {
        Ok(self.fold_crossings()?.windows(2).filter_map(|pair| pair[0].until(&pair[1])).collect())
    }

    /// The entry and the later exit of one caustic that come closest to these times.
    pub fn crossing_near(&self, t_in: f64, t_out: f64) -> Result<Option<Crossing>, ModelError> {
        Ok(FoldCrossing::nearest(&self.fold_crossings()?, [t_in, t_out]))
    }

    /// A stand-in for a source that crosses nothing: it enters and leaves at the cusp nearest to its path.
    pub(crate) fn grazing(&self) -> Option<Crossing> {
        let Trajectory { t0, u0, t_e, rho, .. } = self.trajectory;
        let heading = self.trajectory.heading();
        let miss = |at: Position| (dot(at, Position::I * heading) - u0).abs();
        let cusps = self
            .lens()?
            .caustics()
            .ok()?
            .iter()
            .flat_map(|own| own.cusps().iter().map(|cusp| (own.kind(), cusp)));
        let (caustic, cusp) = cusps.min_by(|a, b| miss(a.1.position).total_cmp(&miss(b.1.position)))?;
        let time = t0 + t_e * dot(cusp.position, heading);
        Some(Crossing { caustic, s_in: cusp.s, s_out: cusp.s, t_in: time, t_out: time, dt_cc: rho * t_e })
    }
}

impl FoldCrossing {
    pub(crate) fn nearest(folds: &[Self], [t_in, t_out]: [f64; 2]) -> Option<Crossing> {
        let miss = |crossing: &Crossing| (crossing.t_in - t_in).abs() + (crossing.t_out - t_out).abs();
        let pairs = folds.iter().flat_map(|entry| folds.iter().filter_map(|exit| entry.until(exit)));
        pairs.min_by(|a, b| miss(a).total_cmp(&miss(b)))
    }

    fn until(&self, exit: &Self) -> Option<Crossing> {
        (self.is_entry && !exit.is_entry && self.caustic == exit.caustic && self.time < exit.time).then_some(
            Crossing {
                caustic: self.caustic,
                s_in: self.s,
                s_out: exit.s,
                t_in: self.time,
                t_out: exit.time,
                dt_cc: exit.half_duration,
            },
        )
    }
}
