//! The whole verdict: which family explains an event, and what keeps a binary lens from being called good.

use super::rivals::{CONSTANT, Claimant, rivals};
use super::simpler::Simpler;
use super::verdict::{GOOD_FIT, GREATEST_RUN};
use super::{Kind, Rival, Status, Verdict};
use crate::anomaly::{Departures, dismissed};
use crate::kains::Result;
use crate::model::{LightCurve, Model};
use crate::photometry::Event;

/// What any model must gain in loss over a constant star, and a further family over the single lens. Noise that no
/// model foresees earns up to about half of it.
const LEAST_GAIN: f64 = 50.0;

/// Between families, ln odds within this leave the answer open. A binary lens is reported unless it loses by more.
const OPEN_ODDS: f64 = 5.0;

/// Residuals are noise if no stretch of them has more than this excess of chi2. White noise reaches about 25.
const GREATEST_RIPPLE: f64 = 40.0;

/// A simpler family fits poorly if it leaves more than this, and than the second number's share of its gain.
const POOR_RIPPLE: f64 = 80.0;
const GREATEST_SHARE_LEFT: f64 = 0.02;

/// Beyond these, tE in days and rho more often mean a fault in the fit than such a lens or source.
pub(super) const LONGEST_USUAL_T_E: f64 = 500.0;
const LARGEST_USUAL_RHO: f64 = 0.2;

/// A single lens's tE is not told from u0 and the blend if it is this uncertain.
const LOOSE_T_E: f64 = 0.3;

/// A star is not called constant if a binary lens leaves under this share of its chi2, yet fits poorly. The odds then take
/// that lens's faults for correlated noise.
const LEFT_OF_A_SIGNAL: f64 = 1.0 / 3.0;

/// The family to report, of `rivals` that come likeliest first. `residuals` judges those of the binary lens alone.
fn chosen(rivals: &[Rival], residuals: Status) -> &Rival {
    let single = rivals.iter().find(|own| own.kind == Kind::SingleLens).unwrap_or(&rivals[0]);
    let constant = rivals.iter().find(|own| own.name == CONSTANT).unwrap_or(single);
    let is_needed = |own: &&Rival| {
        own.loss < constant.loss - LEAST_GAIN
            && (own.kind == Kind::SingleLens || own.loss < single.loss - LEAST_GAIN)
    };
    let shows_a_signal = |own: &&Rival| {
        own.kind == Kind::BinaryLens
            && residuals == Status::PoorFit
            && own.chi2 < LEFT_OF_A_SIGNAL * constant.chi2
    };
    let Some(best) = rivals.iter().find(is_needed) else {
        return rivals.iter().find(shows_a_signal).unwrap_or(constant);
    };
    let is_binary = |own: &&Rival| own.kind == Kind::BinaryLens && own.ln_odds > best.ln_odds - OPEN_ODDS;
    rivals.iter().filter(is_needed).find(is_binary).filter(|_| best.kind != Kind::SingleLens).unwrap_or(best)
}

/// Within the time that `model` magnifies the source noticeably, and about the `anomaly`.
fn ripple(event: &Event, model: &impl LightCurve, Simpler { host, bumps, .. }: &Simpler) -> Result<f64> {
    let reach = 2.0 * host.t_e.min(LONGEST_USUAL_T_E) * host.u0.max(1.0);
    let (from, to) = bumps.iter().take(1).fold((host.t0 - reach, host.t0 + reach), |(from, to), own| {
        (from.min(own.from - 4.0 * own.half_width()), to.max(own.to + 4.0 * own.half_width()))
    });
    let left = Departures::new(event, model)?.series(false);
    Ok(left.ripple(&(from..to)))
}

fn implausible(model: &Model) -> Option<String> {
    let path = &model.trajectory;
    (path.t_e > LONGEST_USUAL_T_E).then(|| format!("Its tE of {:.0} d is very rare.", path.t_e)).or_else(
        || (path.rho > LARGEST_USUAL_RHO).then(|| format!("Its rho of {:.2} is very rare.", path.rho)),
    )
}

fn description(own: &Rival) -> String {
    let t_e = own.estimate("tE").filter(|t_e| t_e.error > LOOSE_T_E * t_e.value);
    match own.kind {
        Kind::NotMicrolensing if own.name == CONSTANT => {
            "Nothing stands out from the star's own variation and the noise of the photometry.".into()
        }
        Kind::NotMicrolensing => "This is no microlensing: outbursts like a dwarf nova's fit best.".into(),
        Kind::SingleLens if t_e.is_some() => format!(
            "A {} fits best. Its tE and u0 cannot be told apart: the data fix little but their product.",
            own.name
        ),
        _ => format!("A {} fits best.", own.name),
    }
}

impl Verdict {
    /// Takes `good` back, for a reason that is a sentence.
    pub(crate) fn doubt(&mut self, reason: &str) {
        if self.status == Status::Good {
            self.status = Status::Imperfect;
            self.text = self.text.replace(GOOD_FIT, "A binary lens fits, but there is doubt.");
        }
        self.text = format!("{} {reason}", self.text);
    }

    /// With doubt if `model` has to take points of the anomaly for outliers. `event` is as it was before any treatment.
    pub fn minding_outliers(mut self, event: &Event, model: &Model) -> Result<Self> {
        let times = if self.exit_status() == 0 { dismissed(event, model)? } else { Vec::new() };
        if !times.is_empty() {
            let times = Vec::from_iter(times.iter().map(|time| format!("{time:.2}"))).join(", ");
            self.doubt(&format!(
                "It takes the anomaly's points at {times} for outliers, and a better model may fit them."
            ));
        }
        Ok(self)
    }

    /// Whether the residuals are more than noise.
    pub fn has_structure(&self) -> bool {
        self.ripple > GREATEST_RIPPLE || self.worst_run > GREATEST_RUN || self.status == Status::PoorFit
    }

    /// Whether some family that is no binary lens leaves only noise.
    pub(super) fn is_explained(&self) -> bool {
        self.status == Status::NoCrossing && self.ripple <= GREATEST_RIPPLE
    }

    pub(super) fn among(event: &Event, simpler: &Simpler, binary: Option<&Claimant<'_>>) -> Result<Self> {
        let model = binary.map(|own| own.model);
        let of_residuals = || Self::of_residuals(event, &simpler.still, model, f64::MIN);
        let (rivals, (verdict, of_binary)) = rayon::join(
            || rivals(event, simpler, binary),
            || (of_residuals(), model.map(|own| ripple(event, own, simpler))),
        );
        let (rivals, mut verdict) = (rivals?, verdict?);
        let best = chosen(&rivals, verdict.status).clone();
        let loss_of = |kind: Kind| rivals.iter().find(|own| own.kind == kind).map_or(0.0, |own| own.loss);
        let gain = loss_of(Kind::SingleLens) - best.loss;
        let is_close = |own: &&Rival| own.kind != best.kind && own.ln_odds > best.ln_odds - OPEN_ODDS;
        let is_possible = |own: &&Rival| own.name != CONSTANT || verdict.status != Status::PoorFit;
        let open =
            rivals.iter().filter(is_possible).find(is_close).filter(|_| best.name != CONSTANT).map(|own| {
                let (name, odds) = (&own.name, own.ln_odds - best.ln_odds);
                format!("The answer is open: the ln odds of the best {name} against it are {odds:.1}.")
            });
        if let Some((model, ripple)) = model.zip(of_binary).filter(|_| best.kind == Kind::BinaryLens) {
            verdict.ripple = ripple?;
            let rippled = (verdict.ripple > GREATEST_RIPPLE && verdict.status == Status::Good).then(|| {
                format!("A stretch of its residuals has {:.0} more in chi2 than noise would.", verdict.ripple)
            });
            [rippled, implausible(model), open].iter().flatten().for_each(|reason| verdict.doubt(reason));
        } else {
            let curve = simpler.contenders.iter().find(|own| own.name == best.name).map(|own| own.curve());
            verdict.ripple = curve.map_or(Ok(0.0), |own| ripple(event, &own, simpler))?;
            let is_poor = verdict.ripple > POOR_RIPPLE.max(GREATEST_SHARE_LEFT * gain);
            // The shape of an outburst is too crude to fit to the noise.
            let has_failed = is_poor && binary.is_some() && best.kind != Kind::NotMicrolensing;
            verdict.status = if has_failed { Status::PoorFit } else { Status::NoCrossing };
            let rest = if has_failed {
                "It leaves more than noise, and so does every binary lens that was found. Do not use either."
            } else if is_poor {
                "It leaves more than noise."
            } else {
                "No binary lens is needed."
            };
            let sentences = [Some(description(&best)), Some(rest.into()), open];
            verdict.text = sentences.into_iter().flatten().collect::<Vec<_>>().join(" ");
        }
        Ok(Self { kind: best.kind, rivals, ..verdict })
    }
}
