//! Fits side by side: under several priors, and of several kinds.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::control::carry_out;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::solutions::{ScriptSolution, ScriptSolutions, solutions_of};
use crate::galaxy::{Constraints, Galaxy};
use crate::report::{self, Case, Entry, Outcome};
use crate::script::values::{csv_of_nested, type_name};
use crate::solution::Assumptions;

const MOST_PRIORS: usize = 12;

#[derive(Clone)]
pub struct ScriptPriors(pub(super) Arc<report::PriorComparison>);

/// One that is not listed is entered as one of its own group.
fn entry_of(solution: &ScriptSolution) -> Fallible<Entry> {
    let ScriptSolution { among, index } = solution;
    if *index < among.all().len() {
        return Ok(Entry::of(among, *index));
    }
    let group = among.group(&solution.model).or_fail()?;
    Ok(Entry::of(&group, group.all().iter().position(|other| other.model == solution.model).unwrap_or(0)))
}

/// The solutions of each fit, under its name if it has one.
fn entries(what: &str, fits: &Dynamic) -> Fallible<Vec<Entry>> {
    let mut entries = Vec::new();
    for (place, (name, fit)) in named_items(fits).into_iter().enumerate() {
        let wrong =
            || format!("`{what}` must hold fits or their modes, and item {place} is {}", type_name(&fit));
        let solutions = solutions_of(&fit).ok_or_else(wrong)?;
        for (rank, solution) in (1..).zip(&solutions) {
            let mut entry = entry_of(solution)?;
            if let Some(name) = &name {
                entry.name = if solutions.len() == 1 { name.clone() } else { format!("{name} {rank}") };
            }
            entries.push(entry);
        }
    }
    Ok(entries)
}

impl ScriptPriors {
    fn row(case: &Case, outcome: &Outcome) -> Map {
        let solution = case.solution(outcome);
        map_of([
            ("prior", case.name.clone().into()),
            ("mode", report::PriorComparison::label(outcome.mode).into()),
            ("share", solution.share.into()),
            (
                "solution",
                Dynamic::from(ScriptSolution { among: case.solutions.clone(), index: outcome.index }),
            ),
            ("total_mass", outcome.total_mass.clone().map(Dynamic::from).to_script()),
        ])
    }

    fn rows(&self) -> Array {
        array_of(self.0.cases.iter().flat_map(|case| case.outcomes.iter().map(|own| Self::row(case, own))))
    }

    fn prior(&self, case: &Case) -> Map {
        map_of([
            ("name", case.name.clone().into()),
            ("solutions", Dynamic::from(ScriptSolutions(case.solutions.clone()))),
            ("normalised_in", case.normalisation().to_script()),
            ("ln_z", case.normalisation().map(|_| case.solutions.ln_z()).to_script()),
            ("ln_bayes_factor", self.0.ln_bayes_factor(case).to_script()),
        ])
    }

    /// Flat, with each parameter's percentiles.
    fn records(&self) -> Vec<serde_json::Value> {
        let record = |case: &Case, outcome: &Outcome| {
            let mut record = serde_json::json!({
                "prior": case.name,
                "normalised_in": case.normalisation(),
                "ln_z": case.normalisation().map(|_| case.solutions.ln_z()),
                "mode": report::PriorComparison::label(outcome.mode),
                "share": case.solution(outcome).share,
            });
            let mass =
                outcome.total_mass.as_ref().map(|own| ("total_mass", [own.lower, own.median, own.upper]));
            for (name, values) in case
                .solution(outcome)
                .posterior
                .iter()
                .map(|own| (own.name.as_str(), own.percentiles()))
                .chain(mass)
            {
                ["16", "50", "84"]
                    .into_iter()
                    .zip(values)
                    .for_each(|(end, value)| record[format!("{name}_{end}")] = value.into());
            }
            record
        };
        self.0.cases.iter().flat_map(|case| case.outcomes.iter().map(move |own| record(case, own))).collect()
    }
}

impl Serialize for ScriptPriors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.records().serialize(serializer)
    }
}

impl fmt::Display for ScriptPriors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Tables of fits", exported_module!(api))
        .object::<api::PriorComparison>()
        .table(|it: &ScriptPriors| csv_of_nested(&it.records()))
        .property("rows", ScriptPriors::rows)
        .property("priors", |it: &ScriptPriors| array_of(it.0.cases.iter().map(|case| it.prior(case))))
        .object::<api::ModelTable>()
        .table(|it: &report::ModelTable| Ok(it.to_csv()))
}

#[export_module]
mod api {
    /// One event under several `priors`, each with its `name`, its `solutions`, and the parameters that it is
    /// `normalised_in`. Only then has it an `ln_z`, and an `ln_bayes_factor` against the best of those that are
    /// normalised alike. Each of its `rows` is one `mode` under one `prior`: its `share`, `solution` and `total_mass`.
    /// It prints as a table, and `plot` draws it.
    ///
    /// ```rhai
    /// let fit = simulate(kains_model()).fit(kains_model());
    /// fit.compare([fit, log_normal_prior("tE", 20, 0.1)]).rows.map(|row| row.total_mass.median)
    /// ```
    pub type PriorComparison = ScriptPriors;

    /// Models side by side, with their chi2, evidence and parameters.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model()).model_table().save("models.csv");
    /// ```
    pub type ModelTable = report::ModelTable;

    /// How the modes' shares, their parameters and the lens's mass move across an array of priors, or a map that names
    /// them. An item may also be solutions of the same event. For the mass it takes `theta_star` and `galaxy`.
    ///
    /// ```rhai
    /// import "priors" as priors;
    /// let fit = simulate(kains_model()).fit(kains_model());
    /// let compared = fit.compare(#{ Galactic: fit, "Wood & Mao": priors::wood_mao(), OGLE: priors::log_normal() });
    /// print(compared);
    /// compared.plot("priors.svg");
    /// ```
    #[rhai_fn(name = "compare", return_raw)]
    pub fn compare_with(
        context: NativeCallContext,
        solutions: ScriptSolutions,
        priors: Dynamic,
        options: Map,
    ) -> Fallible<ScriptPriors> {
        let (options, items) =
            (Options::new("compare", options, &["theta_star", "galaxy"])?, named_items(&priors));
        if !(1..=MOST_PRIORS).contains(&items.len()) {
            return Err(format!("`compare` takes 1 to {MOST_PRIORS} priors, not {}", items.len()).into());
        }
        let fit = |(name, item): (Option<String>, Dynamic)| {
            let own = match read::<ScriptSolutions>(&item) {
                Some(own) if own.0.event().datasets != solutions.0.event().datasets => {
                    return Err("solutions to compare must be of the same data".into());
                }
                Some(own) => own.0,
                None => {
                    let prior = ScriptPrior::of(&context, item)?.get();
                    Arc::new(carry_out("reweight", |control| solutions.0.reweight(prior, control))?)
                }
            };
            Ok((name.unwrap_or_else(|| own.prior().factor.to_string()), own))
        };
        let (theta_star, galaxy) =
            (options.get("theta_star")?, &options.object::<Galaxy>("galaxy")?.unwrap_or_default());
        let fits = items.into_iter().map(fit).collect::<Fallible<_>>()?;
        let known = Constraints { theta_star, ..Constraints::default() };
        report::PriorComparison::new(fits, &Assumptions { known, galaxy, seed: 1 })
            .map(|own| ScriptPriors(own.into()))
            .or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn compare(
        context: NativeCallContext,
        solutions: ScriptSolutions,
        priors: Dynamic,
    ) -> Fallible<ScriptPriors> {
        compare_with(context, solutions, priors, Map::new())
    }

    /// One table of every solution and of the rivals that `verdict` weighs, with their odds. It takes further fits of
    /// any kind, as an array or a map that names them.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// let turning = event.fit(kains_model(), #{ free: ["dalpha_dt"], chains: 0 });
    /// event.fit(kains_model(), #{ chains: 0 }).model_table(#{ turning: turning })
    /// ```
    #[rhai_fn(name = "model_table", return_raw)]
    pub fn model_table_with(solutions: ScriptSolutions, others: Dynamic) -> Fallible<ModelTable> {
        let (others, fit) = (entries("others", &others)?, &solutions.0);
        let rivals = carry_out("rivals", |_| fit.with_rivals())?.rivals();
        let (mut table, count) = (ModelTable::of_verdict(fit, &rivals), fit.all().len());
        table.0.splice(count..count, others);
        Ok(table)
    }

    /// One table of the modes of an array of fits, or of a map that names them. Of solutions alone, it has their rivals.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// model_table(#{ binary: event.fit(kains_model(), #{ chains: 0 }), single: event.fit(fit_single_lens(event)) })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn model_table(fits: Dynamic) -> Fallible<ModelTable> {
        match read(&fits) {
            Some(solutions) => model_table_with(solutions, Array::new().into()),
            None => entries("fits", &fits).map(report::ModelTable),
        }
    }

    /// The table as LaTeX, which needs no package.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).model_table().to_latex().save("models.tex");
    /// ```
    pub fn to_latex(table: ModelTable) -> String {
        table.to_latex()
    }
}
