//! How the modes' shares, their parameters and the lens's mass move from one prior to another.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use super::document::Table;
use super::tables::{ABSENT, percent};
use crate::fit::wrapped;
use crate::galaxy::Distribution;
use crate::plot::{self, Figure, Measure, Reading, significant};
use crate::prior::Parameter;
use crate::search::{Interval, SearchError, Solution, Solutions};
use crate::solution::{Assumptions, NOTABLE_SHARE};

const SHOWN: [&str; 4] = ["d", "q", "tE", "rho"];
const SHOWN_OF_ONE_MASS: [&str; 3] = ["u0", "tE", "rho"];

/// One mode under one prior.
pub(crate) struct Outcome {
    /// Counted from 0, and the same under every prior.
    pub mode: usize,
    /// Among that prior's solutions.
    pub index: usize,
    pub total_mass: Option<Distribution>,
}

pub(crate) struct Case {
    pub name: String,
    pub solutions: Arc<Solutions>,
    /// The parameters that its prior is a normalised density in. Evidences can be compared where these are the same.
    pub normalised_in: Option<Vec<Parameter>>,
    pub outcomes: Vec<Outcome>,
}

pub(crate) struct PriorComparison {
    pub cases: Vec<Case>,
    /// The first solution that was seen of each mode.
    modes: Vec<Solution>,
}

/// Solutions under two priors are taken for one mode within this `distance`.
const SAME_MODE: f64 = 4.0;

/// The greatest difference of their medians, in errors: in ln d, ln q and alpha, or for one mass in t0 and the side
/// that the source passes. A mirror image with the same light curve counts as the same.
fn distance(first: &Solution, second: &Solution) -> f64 {
    let apart = |name: &str, scale: fn(f64) -> f64, gap: &dyn Fn(f64, f64) -> f64| {
        let (Some(a), Some(b)) = (first.interval(name), second.interval(name)) else { return f64::INFINITY };
        let [a, b] = [a, b].map(|it| it.percentiles().map(scale));
        gap(a[1], b[1]).abs() / (0.5 * (a[2] - a[0] + b[2] - b[0])).max(1e-9)
    };
    let is_handed = first.model.is_handed();
    if first.model.name() != second.model.name() {
        return f64::INFINITY;
    } else if first.model.lens().is_none() {
        let is_opposite = is_handed && first.model.trajectory.u0 * second.model.trajectory.u0 < 0.0;
        let of_t0 = first.interval("t0").map_or(0.0, |_| apart("t0", |value| value, &|a, b| a - b));
        return if is_opposite { f64::INFINITY } else { of_t0 };
    }
    let of_lens = ["d", "q"].map(|name| apart(name, |value| value.max(1e-9).ln(), &|a, b| a - b));
    let side = if is_handed { 1.0 } else { -1.0 };
    let turn = |a: f64, b: f64| wrapped(a - b).abs().min(wrapped(a - side * b).abs());
    of_lens.into_iter().fold(apart("alpha", |value| value, &turn), f64::max)
}

impl PriorComparison {
    /// Each of the `fits` is of one event, under a prior that has a name.
    pub fn new(fits: Vec<(String, Arc<Solutions>)>, assumed: &Assumptions<'_>) -> Result<Self, SearchError> {
        let (mut modes, mut cases) = (Vec::<Solution>::new(), Vec::new());
        for (name, solutions) in fits {
            let all = solutions.all();
            let pairs = (0..all.len()).flat_map(|index| (0..modes.len()).map(move |mode| (index, mode)));
            let apart = |&(index, mode): &(usize, usize)| distance(&all[index], &modes[mode]);
            let mut pairs = Vec::from_iter(pairs.filter(|pair| apart(pair) <= SAME_MODE));
            pairs.sort_by(|a, b| apart(a).total_cmp(&apart(b)));
            let mut outcomes = Vec::<Outcome>::new();
            for (index, mode) in pairs {
                if outcomes.iter().all(|own| own.index != index && own.mode != mode) {
                    outcomes.push(Outcome { mode, index, total_mass: None });
                }
            }
            for (index, solution) in all.iter().enumerate() {
                if outcomes.iter().all(|own| own.index != index) {
                    outcomes.push(Outcome { mode: modes.len(), index, total_mass: None });
                    modes.push(solution.clone());
                }
            }
            let normalised_in = solutions.prior().factor.normalised_in(&all[0].medians())?;
            cases.push(Case { name, solutions, normalised_in, outcomes });
        }
        let is_notable = |mode: &usize| {
            cases.iter().any(|case| {
                case.outcomes.iter().any(|own| own.mode == *mode && case.solution(own).share >= NOTABLE_SHARE)
            })
        };
        let notable: Vec<usize> = (0..modes.len()).filter(is_notable).collect();
        for Case { outcomes, solutions, .. } in &mut cases {
            outcomes.retain(|own| notable.contains(&own.mode));
            outcomes.sort_by_key(|own| own.mode);
            outcomes.par_iter_mut().for_each(|own| {
                own.mode = notable.partition_point(|mode| *mode < own.mode);
                own.total_mass = solutions
                    .lenses_of(&solutions.all()[own.index], assumed)
                    .ok()
                    .map(|all| all.of(|lens| lens.mass));
            });
        }
        Ok(Self { cases, modes: notable.into_iter().map(|mode| modes[mode].clone()).collect() })
    }

    fn shown(&self) -> &'static [&'static str] {
        if self.modes.iter().any(|mode| mode.model.lens().is_some()) { &SHOWN } else { &SHOWN_OF_ONE_MASS }
    }

    pub fn label(mode: usize) -> String {
        if mode < 26 { char::from(b'A' + mode as u8).into() } else { (mode + 1).to_string() }
    }

    /// A case's ln Z less the greatest among those that are normalised alike. None if it has no such fellow.
    pub fn ln_bayes_factor(&self, case: &Case) -> Option<f64> {
        let is_alike = |other: &&Case| {
            other.normalised_in == case.normalised_in
                && other.normalised_in.as_ref().is_some_and(|own| !own.is_empty())
        };
        let fellows: Vec<f64> = self.cases.iter().filter(is_alike).map(|own| own.solutions.ln_z()).collect();
        (fellows.len() > 1).then(|| case.solutions.ln_z() - fellows.into_iter().fold(f64::MIN, f64::max))
    }

    pub fn figure(&self) -> Figure {
        let measure = |name: &str, range, read: &dyn Fn(&Solution, &Outcome) -> Option<[f64; 3]>| {
            let of_case = |(index, case): (usize, &Case)| {
                let reading = |own: &Outcome| {
                    Some(Reading {
                        case: index,
                        series: own.mode,
                        percentiles: read(case.solution(own), own)?,
                    })
                };
                Vec::from_iter(case.outcomes.iter().filter_map(reading))
            };
            Measure {
                name: name.into(),
                readings: self.cases.iter().enumerate().flat_map(of_case).collect(),
                range,
            }
        };
        let mut measures =
            vec![measure("share (%)", Some([0.0, 100.0]), &|own, _| Some([100.0 * own.share; 3]))];
        measures.extend(
            self.shown()
                .iter()
                .map(|name| measure(name, None, &|own, _| Some(own.interval(name)?.percentiles()))),
        );
        measures.push(measure("mass (M☉)", None, &|_, own| {
            own.total_mass.as_ref().map(|own| [own.lower, own.median, own.upper])
        }));
        let names = Vec::from_iter(self.cases.iter().map(|own| own.name.clone()));
        let modes = Vec::from_iter(
            self.modes.iter().enumerate().map(|(mode, own)| format!("{}: {}", Self::label(mode), own.kind())),
        );
        plot::intervals("The modes under each prior", &names, &modes, &measures)
    }
}

impl Case {
    pub fn solution(&self, outcome: &Outcome) -> &Solution {
        &self.solutions.all()[outcome.index]
    }

    /// As "tE, rho".
    pub fn normalisation(&self) -> Option<String> {
        let names = self.normalised_in.as_ref().filter(|own| !own.is_empty())?.iter().map(|own| own.name());
        Some(Vec::from_iter(names).join(", "))
    }
}

impl fmt::Display for PriorComparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let or_absent = |cell: Option<String>| cell.unwrap_or_else(|| ABSENT.into());
        let rows = self.cases.iter().flat_map(|case| {
            case.outcomes.iter().enumerate().map(move |(place, own)| {
                let solution = case.solution(own);
                let start = [
                    if place == 0 { case.name.clone() } else { String::new() },
                    Self::label(own.mode),
                    percent(solution.share),
                ];
                let mass = own.total_mass.as_ref().map(|own| {
                    let [median, above, below] = [own.median, own.upper - own.median, own.median - own.lower]
                        .map(|it| significant(it, 2));
                    format!("{median} +{above} -{below}")
                });
                // A limit would hide how the prior moves it.
                let percentiles = |own: &Interval| {
                    Interval { limit: None, ..own.clone() }.to_string() + own.limit.map_or("", |_| " *")
                };
                let values = Vec::from_iter(
                    self.shown().iter().map(|name| or_absent(solution.interval(name).map(percentiles))),
                );
                [&start[..], &values, &[or_absent(mass)]].concat()
            })
        });
        writeln!(
            f,
            "{}\n",
            Table::new(&[&["prior", "mode", "share"], self.shown(), &["mass (Msun)"]].concat(), rows)
        )?;
        let evidence = |case: &Case| {
            let ln_z = case.normalisation().map(|_| format!("{:.2}", case.solutions.ln_z()));
            let cells =
                [case.normalisation(), ln_z, self.ln_bayes_factor(case).map(|own| format!("{own:.2}"))];
            [vec![case.name.clone()], cells.map(or_absent).into()].concat()
        };
        writeln!(
            f,
            "{}",
            Table::new(
                &["prior", "normalised in", "ln Z", "ln Bayes factor"],
                self.cases.iter().map(evidence)
            )
        )?;
        f.write_str("Evidences compare only between priors that are normalised in the same parameters.")?;
        let intervals = self
            .cases
            .iter()
            .flat_map(|case| case.outcomes.iter().flat_map(|own| &case.solution(own).posterior));
        if intervals.into_iter().any(|own| own.limit.is_some()) {
            f.write_str("\n* The data bound it on one side only, so its percentiles owe much to the prior.")?;
        }
        let doubts = self
            .cases
            .iter()
            .flat_map(|case| case.solutions.warnings().into_iter().map(|own| (&case.name, own)));
        doubts
            .into_iter()
            .try_for_each(|(name, own)| write!(f, "\nwarning: under {}: {own}", plot::plain(name, 40)))
    }
}
