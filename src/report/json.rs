//! The report as one JSON object. A number that is not finite becomes null.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::analysis::magnitudes;
use super::lens::{Lens, QUANTITIES};
use super::{Analysis, Report};
use crate::model::{ByBand, Fluxes, Model};
use crate::photometry::{Dataset, Event};
use crate::search::{EffectTest, Estimate, Rival, Run, Solution, Solutions, Statistic};

pub(super) const PROGRAM: &str = "caustica";

fn merged(parts: impl IntoIterator<Item = Value>) -> Value {
    let entries =
        parts.into_iter().flat_map(|part| if let Value::Object(map) = part { map } else { Map::new() });
    Value::Object(entries.collect())
}

fn fluxes(event: &Event, model: &Model, fluxes: &[Fluxes]) -> Value {
    let one = |(dataset, fluxes): (&Dataset, &Fluxes)| {
        let [source, blend] = magnitudes(dataset, *fluxes);
        let both = json!({
            "dataset": dataset.name, "source": fluxes.source, "blend": fluxes.blend,
            "source_magnitude": source, "blend_magnitude": blend,
        });
        let second = model.second_source.as_ref();
        merged([
            both,
            json!(second.map(|second| json!({ "flux_ratio": second.flux_ratio.of(dataset.passband()) }))),
        ])
    };
    event.datasets.iter().zip(fluxes).map(one).collect()
}

fn physical(lens: &Lens) -> Value {
    let quantities = QUANTITIES.iter().map(|quantity| {
        let own = lens.get(quantity);
        json!({ quantity.key: own.map(|own| json!({ "median": own.median, "lower": own.lower, "upper": own.upper })) })
    });
    let rest = json!({
        "theta_E": lens.theta_e, "pi_E": lens.pi_e,
        "energy_ratio": lens.energy_ratio, "notes": lens.notes,
    });
    merged(quantities.chain([rest]))
}

fn parameters(event: &Event, model: &Model) -> Value {
    let by_band =
        |values: &ByBand| Value::from_iter(event.bands().into_iter().map(|band| (band, values.of(band))));
    let limbs = model
        .formula()
        .is_none()
        .then(|| json!({ "limb": model.limb.usual(), "limbs": by_band(&model.limb) }));
    let ratios = model.second_source.as_ref().map(|second| {
        json!({ "flux_ratio": second.flux_ratio.usual(), "flux_ratios": by_band(&second.flux_ratio) })
    });
    merged([
        Value::from_iter(model.parameters()),
        json!(limbs),
        json!(ratios),
        json!({ "t_ref": model.t_ref() }),
    ])
}

fn solution(event: &Event, solution: &Solution) -> Value {
    let model = &solution.model;
    let errors = merged(solution.estimates.iter().map(|own| json!({ &own.name: own.error })));
    let posterior = merged(solution.posterior.iter().map(|own| json!({ &own.name: own.percentiles() })));
    let limits = merged(solution.posterior.iter().filter_map(|own| Some(json!({ &own.name: own.limit? }))));
    let ml = merged([parameters(event, &solution.ml.model), json!({ "chi2": solution.ml.chi2 })]);
    let caustics =
        model.lens().map(|lens| json!({ "topology": lens.topology(), "folds": model.fold_crossings().ok() }));
    let rest = json!({
        "model_name": model.name(), "ml": ml, "posterior": posterior, "limits": limits,
        "evidence": solution.evidence, "ln_odds": solution.ln_odds, "r_hat": solution.r_hat,
        "failures": solution.failures, "chi2": solution.chi2, "bof": solution.bof, "n_eff": solution.n_eff,
        "share": solution.share, "errors": errors, "basis": solution.basis, "converged": solution.converged,
        "ess": solution.ess, "fluxes": fluxes(event, model, &solution.fluxes),
    });
    merged([parameters(event, model), json!(solution.crossing), json!(caustics), rest])
}

fn solutions(report: &Report, all: &Solutions) -> Value {
    let one = |(index, found): (usize, &Solution)| {
        let chain =
            report.chains().find(|(_, sampled, _)| sampled.model == found.model).map(|(name, ..)| name);
        let rest = json!({ "physical": report.lens_of(found).map(physical), "twin": all.twin_at(index), "chain": chain });
        merged([solution(all.event(), found), rest])
    };
    all.all().iter().enumerate().map(one).collect()
}

fn effect(report: &Report, test: &EffectTest) -> Value {
    let energy_ratio = report.lens_of(&test.solutions.all()[0]).and_then(|lens| lens.energy_ratio);
    json!({
        "name": test.name, "chi2_gain": test.chi2_gain, "evidence_gain": test.evidence_gain,
        "is_detected": test.is_detected, "limbs": test.limbs, "is_bound": energy_ratio.map(|ratio| ratio < 1.0),
        "solutions": solutions(report, &test.solutions),
    })
}

fn rival(own: &Rival) -> Value {
    let by_name =
        |part: fn(&Estimate) -> f64| merged(own.estimates.iter().map(|it| json!({ &it.name: part(it) })));
    json!({
        "kind": own.kind, "name": own.name, "model": by_name(|it| it.value), "errors": by_name(|it| it.error),
        "chi2": own.chi2, "ln_odds": own.ln_odds,
    })
}

fn search(run: &Run) -> Value {
    let best = |statistic: Statistic| {
        let described = run.best(statistic).ok().map(|best| {
            let (own, chi2) = (
                best.parameters(statistic),
                if statistic == Statistic::Ml { best.bof.ml } else { best.chi2 },
            );
            let rest = json!({ "d": own.d, "q": own.q, "chi2": chi2, "bof": best.bof, "basis": best.basis });
            merged([json!(own.trajectory), json!(own.crossing), rest])
        });
        json!({ statistic.key(): described })
    };
    json!({
        "n_nodes": run.nodes().len(), "n_boxes": run.boxes().len(), "is_complete": run.is_complete(),
        "strategy": run.settings().strategy.name, "prior": run.settings().prior.to_string(),
        "best": merged(Statistic::ALL.map(best)),
    })
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json().serialize(serializer)
    }
}

impl Report {
    pub(super) fn json(&self) -> Value {
        let Analysis { event, single, verdict, run, .. } = &self.analysis;
        let dataset = |own: &Dataset| json!({ "name": own.name, "band": own.band, "scale": own.scale, "limb": own.limb, "n_points": own.points.len() });
        let fit = json!({ "chi2": single.fit.chi2, "fluxes": fluxes(self.fitted(), &single.model, &single.fit.fluxes) });
        let mut judged = json!(verdict);
        judged.as_object_mut().map(|keys| keys.shift_remove("rivals"));
        json!({
            "program": PROGRAM,
            "version": env!("CARGO_PKG_VERSION"),
            "command": self.analysis.command,
            "seed": self.analysis.seed,
            "event": event.name,
            "coordinates": event.coordinates,
            "direction": self.direction,
            "theta_star": self.known().theta_star,
            "source": self.source.as_ref().map(|source| merged([json!(source), json!({ "dereddened": self.dereddened })])),
            "n_points": self.fitted().n_points(),
            "n_points_read": event.n_points(),
            "datasets": self.fitted().datasets.iter().map(dataset).collect::<Value>(),
            "notes": event.notes,
            "treatment": self.noise(),
            "status": verdict.status,
            "kind": verdict.kind,
            "verdict": judged,
            "rivals": verdict.rivals.iter().map(rival).collect::<Value>(),
            "warnings": self.warnings(),
            "single_lens": merged([parameters(self.fitted(), &single.model), fit]),
            "crossings": run.as_ref().map(|run| &run.settings().crossings),
            "search": run.as_ref().map(search),
            "maps": run.as_ref().map(|_| "boxes").or(self.analysis.maps.as_ref().map(|_| "paths")),
            "physical": self.together.as_ref().map(|(lens, shares)| merged([physical(lens), json!({ "shares": shares })])),
            "solutions": self.listed().map_or(json!([]), |all| solutions(self, all)),
            "effects": self.effects().iter().map(|test| effect(self, test)).collect::<Value>(),
            "forecast": self.analysis.forecast,
            "peak": self.peak,
            "sensitivity": self.analysis.sensitivity,
            "anomaly_chi2": self.solutions().first().map(|best| single.gain_of(best.chi2)),
        })
    }

    /// docs/results.md lists the keys.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.json())
    }
}
