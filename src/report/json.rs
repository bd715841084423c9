//! The report as one JSON object. A number that is not finite becomes null.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::analysis::magnitudes;
use super::lens::{Lens, QUANTITIES};
use super::{Analysis, Report};
use crate::model::{Fluxes, Model};
use crate::photometry::{Dataset, Event};
use crate::search::{EffectTest, Estimate, Rival, Run, Solution, Solutions, Statistic};

pub(super) const PROGRAM: &str = "caustica";

fn merged(parts: impl IntoIterator<Item = Value>) -> Value {
    let entries =
        parts.into_iter().flat_map(|part| if let Value::Object(map) = part { map } else { Map::new() });
    Value::Object(entries.collect())
}

fn fluxes(event: &Event, fluxes: &[Fluxes]) -> Value {
    let one = |(dataset, own): (&Dataset, &Fluxes)| {
        let [source, blend] = magnitudes(dataset, *own);
        json!({
            "dataset": dataset.name, "source": own.source, "blend": own.blend,
            "source_magnitude": source, "blend_magnitude": blend,
        })
    };
    event.datasets.iter().zip(fluxes).map(one).collect()
}

fn physical(lens: &Lens) -> Value {
    let quantities = QUANTITIES.iter().map(|quantity| {
        let own = lens.physical.as_ref().map(quantity.of);
        json!({ quantity.key: own.map(|own| json!({ "median": own.median, "lower": own.lower, "upper": own.upper })) })
    });
    let rest = json!({
        "theta_E": lens.observed.theta_e, "pi_E": lens.observed.pi_e,
        "energy_ratio": lens.energy_ratio, "notes": lens.notes,
    });
    merged(quantities.chain([rest]))
}

fn parameters(model: &Model) -> Value {
    let parallax =
        model.parallax.map(|own| json!({ "piEN": own.north, "piEE": own.east, "t_ref": own.t_ref }));
    let lens = json!({ "d": model.lens.d(), "q": model.lens.q(), "limb": model.limb });
    merged([lens, json!(model.trajectory), json!(parallax), json!(model.orbit)])
}

fn solution(event: &Event, solution: &Solution, lens: Option<&Lens>) -> Value {
    let model = &solution.model;
    let errors = merged(solution.estimates.iter().map(|own| json!({ &own.name: own.error })));
    let posterior = merged(solution.posterior.iter().map(|own| json!({ &own.name: own.percentiles() })));
    let limits = merged(solution.posterior.iter().filter_map(|own| Some(json!({ &own.name: own.limit? }))));
    let ml = merged([parameters(&solution.ml.model), json!({ "chi2": solution.ml.chi2 })]);
    let rest = json!({
        "topology": model.lens.topology(), "ml": ml, "posterior": posterior, "limits": limits,
        "evidence": solution.evidence, "r_hat": solution.r_hat, "failures": solution.failures,
        "chi2": solution.chi2, "bof": solution.bof, "n_eff": solution.n_eff, "share": solution.share,
        "errors": errors, "basis": solution.basis, "converged": solution.converged, "ess": solution.ess,
        "folds": model.fold_crossings().ok(), "fluxes": fluxes(event, &solution.fluxes), "physical": lens.map(physical),
    });
    merged([parameters(model), json!(solution.crossing), rest])
}

fn solutions(all: &Solutions, lenses: &[Lens]) -> Value {
    let one = |(index, own)| {
        merged([solution(all.event(), own, lenses.get(index)), json!({ "twin": all.twin_at(index) })])
    };
    all.all().iter().enumerate().map(one).collect()
}

fn effect((test, lens): (&EffectTest, &Option<Lens>)) -> Value {
    json!({
        "name": test.name, "chi2_gain": test.chi2_gain, "evidence_gain": test.evidence_gain,
        "is_detected": test.is_detected, "limbs": test.limbs,
        "is_bound": lens.as_ref().and_then(|lens| lens.energy_ratio).map(|ratio| ratio < 1.0),
        "solutions": solutions(&test.solutions, lens.as_slice()),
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
        let Analysis { event, single, verdict, run, effects, .. } = &self.analysis;
        let dataset = |own: &Dataset| json!({ "name": own.name, "band": own.band, "scale": own.scale, "limb": own.limb, "n_points": own.points.len() });
        let fit = json!({ "chi2": single.fit.chi2, "fluxes": fluxes(self.fitted(), &single.fit.fluxes) });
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
            "theta_star": self.analysis.theta_star,
            "n_points": self.fitted().n_points(),
            "n_points_read": event.n_points(),
            "datasets": self.fitted().datasets.iter().map(dataset).collect::<Value>(),
            "notes": event.notes,
            "treatment": self.analysis.treatment.as_ref().map(|treatment| &treatment.datasets),
            "status": verdict.status,
            "kind": verdict.kind,
            "verdict": judged,
            "rivals": verdict.rivals.iter().map(rival).collect::<Value>(),
            "warnings": self.warnings(),
            "single_lens": merged([json!(single.model), fit]),
            "crossings": run.as_ref().map(|run| &run.settings().crossings),
            "search": run.as_ref().map(search),
            "solutions": self.analysis.solutions.as_ref().map_or(json!([]), |all| solutions(all, &self.lenses)),
            "effects": effects.iter().zip(&self.effect_lenses).map(effect).collect::<Value>(),
            "forecast": self.analysis.forecast,
        })
    }

    /// docs/results.md lists the keys.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.json())
    }
}
