//! The families of models against each other, on the same points and in the same noise.

use std::f64::consts::TAU;
use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::simpler::{Contender, Simpler};
use crate::anomaly::{Departures, in_own_scatter};
use crate::fit::{Estimate, Mode};
use crate::kains::Result;
use crate::model::{Known, LightCurve, Model, ModelError, Observations};
use crate::photometry::Event;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// The widths of the binary lens's priors in ln d and ln q: 0.1 to 10, and 1e-6 to 1.
const LENS_RANGES: [f64; 2] = [4.6, 13.8];

/// Beyond this many errors a residual counts linearly in the odds, so that no outlier decides them.
const SOFTENING: f64 = 3.0;

/// What best explains an event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    #[default]
    BinaryLens,
    SingleLens,
    BinarySource,
    /// A variable star, bad photometry, or nothing at all.
    NotMicrolensing,
}

impl Kind {
    /// Of the events that a survey alerts on, before their light curves are looked at.
    fn share(self) -> f64 {
        match self {
            Self::SingleLens => 0.5,
            Self::BinaryLens => 0.4,
            Self::BinarySource | Self::NotMicrolensing => 0.05,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::BinaryLens => "binary lens",
            Self::SingleLens => "single lens",
            Self::BinarySource => "binary source",
            Self::NotMicrolensing => "not microlensing",
        })
    }
}

/// The best model of one family.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rival {
    pub kind: Kind,
    /// As "single lens with parallax".
    pub name: String,
    /// At the posterior's maximum, with errors from its curvature.
    pub estimates: Vec<Estimate>,
    /// On all points, with their errors as they are.
    pub chi2: f64,
    /// Against the likeliest family, so at most 0.
    pub ln_odds: f64,
    /// chi2 in the data's own noise, with outliers counted linearly.
    pub(super) loss: f64,
}

impl Rival {
    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|own| own.name == name)
    }
}

/// A binary lens, with what its family's prior makes of it.
pub(super) struct Claimant<'a> {
    pub model: &'a Model,
    pub estimates: &'a [Estimate],
    /// ln Z + chi2 / 2
    pub ln_occam: f64,
}

pub(super) fn ln_occam(mode: &Mode) -> f64 {
    mode.peak.ln_z + 0.5 * mode.peak.at.chi2
}

/// A family's best model, under a normalised prior.
struct Entrant<'a> {
    kind: Kind,
    name: &'a str,
    curve: &'a (dyn LightCurve + Sync),
    estimates: &'a [Estimate],
    ln_occam: f64,
}

struct Constant;

impl LightCurve for Constant {
    fn light_curve(&self, times: &[f64], _: &dyn Fn(usize) -> Option<f64>) -> Result<Vec<f64>, ModelError> {
        Ok(vec![1.0; times.len()])
    }
}

pub(super) const CONSTANT: &str = "constant star";

/// The likeliest first. The noise is measured about whichever model fits best.
pub(super) fn rivals(event: &Event, simpler: &Simpler, binary: Option<&Claimant<'_>>) -> Result<Vec<Rival>> {
    let data = Observations::new(event);
    let curves: Vec<_> = simpler.contenders.iter().map(|own| own.curve()).collect();
    let span = data.times()[data.n_points() - 1] - data.times()[0];
    // The others have a unit density in t0, and a lens in u0 too, which is uniform from -1 to 1.
    let ln_room = (2.0 * span.max(1.0)).ln();
    let mut all = vec![Entrant {
        kind: Kind::NotMicrolensing,
        name: CONSTANT,
        curve: &Constant,
        estimates: &[],
        ln_occam: ln_room,
    }];
    for (Contender { kind, name, mode, .. }, curve) in simpler.contenders.iter().zip(&curves) {
        all.push(Entrant {
            kind: *kind,
            name,
            curve,
            estimates: &mode.peak.estimates,
            ln_occam: ln_occam(mode),
        });
    }
    all.extend(binary.map(|own| Entrant {
        kind: Kind::BinaryLens,
        name: "binary lens",
        curve: own.model,
        estimates: own.estimates,
        ln_occam: own.ln_occam - (TAU * LENS_RANGES[0] * LENS_RANGES[1]).ln(),
    }));
    // Each light curve is worked out once.
    let known = all
        .par_iter()
        .in_pieces()
        .map(|own| Known::of(&data, own.curve))
        .collect::<Result<Vec<_>, ModelError>>()?;
    let forgiving = data.clone().softened(SOFTENING);
    let losses: Vec<f64> =
        known.par_iter().in_pieces().map(|own| forgiving.chi2(own).unwrap_or(f64::MAX)).collect();
    let best = &known[(0..known.len()).min_by(|&a, &b| losses[a].total_cmp(&losses[b])).unwrap_or(0)];

    // One after the other, since each holds several copies of the data.
    let left = Departures::new(event, best)?.series(false);
    let redness = simpler.bumps.first().map_or(1.0, move |anomaly| left.redness(anomaly));
    let judge = Observations::new(&in_own_scatter(event, best)?).softened(SOFTENING);
    let rival = |(Entrant { kind, name, estimates, ln_occam, .. }, curve): (Entrant<'_>, &Known)| {
        let (chi2, loss) = (data.chi2(curve)?, judge.chi2(curve)? / redness.powi(2));
        let ln_odds = kind.share().ln() + ln_occam - 0.5 * loss;
        Ok(Rival { kind, name: name.into(), estimates: estimates.into(), chi2, ln_odds, loss })
    };
    let mut rivals = all.into_par_iter().in_pieces().zip(&known).map(rival).collect::<Result<Vec<_>>>()?;
    rivals.sort_by_value(|own| -own.ln_odds);
    let best = rivals[0].ln_odds;
    rivals.iter_mut().for_each(|own| own.ln_odds -= best);
    Ok(rivals)
}
