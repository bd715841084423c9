//! The share of angles at which each planet of a grid would have been detected in one event.

use std::f64::consts::TAU;
use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::detector::{Detector, Signal};
use super::efficiency::{Efficiency, beside};
use crate::galaxy::{Constraints, Direction, EARTHS_PER_SUN, Galaxy, Lenses, Measurement, Observables};
use crate::kains::{Grid, LogRange, Result, SearchError, invalid};
use crate::lens::Lens;
use crate::model::{Model, Observations};
use crate::photometry::Event;
use crate::prior::Hook;
use crate::solution::{Assumptions, Solution, Solutions};
use crate::sorting::SortByValue;
use crate::tasks::Control;

const MOST_ANGLES: usize = 36_000;
/// The samples of a posterior that share out the angles, and those that they are chosen from.
const HOSTS: usize = 6;
const CANDIDATES: usize = 300;
/// The lenses that a map in mass and au is the mean of.
const LENSES: usize = 200;
const PHYSICAL_GRID: [LogRange; 2] =
    [LogRange { from: 0.2, to: 20.0, count: 21 }, LogRange { from: 0.1, to: 1e4, count: 21 }];

/// Which planets are tried, and when one counts as detected.
#[derive(Clone, Debug)]
pub struct Detection {
    pub grid: Grid,
    pub angles: usize,
    /// In chi2.
    pub threshold: f64,
    /// In place of the threshold.
    pub rule: Option<Hook<Signal, bool>>,
}

impl Default for Detection {
    fn default() -> Self {
        let grid = Grid::logarithmic(
            LogRange { from: 0.2, to: 5.0, count: 20 },
            LogRange { from: 1e-6, to: 0.03, count: 20 },
        );
        Self { grid: grid.expect("the default ranges are valid"), angles: 360, threshold: 100.0, rule: None }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sensitivity {
    /// None under a rule.
    pub threshold: Option<f64>,
    pub angles: usize,
    pub efficiency: Efficiency,
    /// The same with the projected separation in au for d, and the planet's mass in Earth masses for q. None if the Galaxy
    /// has no such lens, or the grid has gaps.
    pub physical: Option<Efficiency>,
}

/// The first source of a model behind its host alone, and that source's flux in each dataset.
fn detector(event: &Event, data: &Observations, model: &Model) -> Result<Detector> {
    let Some(host) = model.sources()[0].host().filter(|_| model.formula().is_none()) else {
        return invalid(format!("a {} has no host that a planet could be added to", model.name()));
    };
    let of_second =
        |band: &str| model.second_source.as_ref().map_or(0.0, |second| second.flux_ratio.of(band));
    let fluxes = event.datasets.iter().zip(data.fit(model)?.fluxes);
    Detector::new(
        event,
        &host,
        &Vec::from_iter(
            fluxes.map(|(dataset, fluxes)| fluxes.source / (1.0 + of_second(dataset.passband()))),
        ),
    )
}

/// What a planet would leave in an event, if it were added to the host of `model` with the path at this angle.
pub fn planet_signal(event: &Event, model: &Model, lens: &Lens, alpha: f64) -> Result<Signal> {
    let detector = detector(event, &Observations::new(event), model)?;
    detector.signal(lens, alpha, &mut detector.scratch())
}

impl Detection {
    /// At how many angles each of these planets is detected. They have one d, and come lightest first.
    fn counts(&self, hosts: &[Detector], lenses: &[Lens], control: &Control) -> Result<Vec<usize>> {
        let (mut counts, mut lightest) = (vec![0; lenses.len()], lenses.len() / 2);
        for (first, host) in hosts.iter().enumerate() {
            let scratch = &mut host.scratch();
            for alpha in (first..self.angles)
                .step_by(hosts.len())
                .map(|step| TAU * (step as f64 + 0.5) / self.angles as f64)
            {
                control.check_interrupt()?;
                if let Some(rule) = &self.rule {
                    for (count, lens) in counts.iter_mut().zip(lenses) {
                        *count +=
                            usize::from(rule.call(&host.signal(lens, alpha, scratch)?).or_else(invalid)?);
                    }
                    continue;
                }
                // A heavier planet in the same place shows more, and the lightest that does is much the same at the next angle.
                // But a close planet's caustics move with its mass, so one that has a caustic by the path is tried apart.
                let (near, far) = host.near_and_far(lenses, alpha);
                let (mut low, mut high, mut tried) =
                    (0, far.len(), far.partition_point(|place| *place < lightest));
                while low < high {
                    tried = tried.clamp(low, high - 1);
                    let lens = &lenses[far[tried]];
                    let chi2 = host.chi2(lens, alpha, scratch)?;
                    (low, high) = if chi2 > self.threshold { (low, tried) } else { (tried + 1, high) };
                    // A planet's chi2 goes as a power of q between 1 and 2.
                    let needed = lens.q() * (self.threshold / chi2).powf(0.6);
                    tried = far.partition_point(|place| lenses[*place].q() < needed);
                }
                lightest = far.get(low).copied().unwrap_or(lenses.len());
                counts[lightest..].iter_mut().for_each(|count| *count += 1);
                for place in near.into_iter().filter(|place| *place < lightest) {
                    counts[place] += usize::from(host.chi2(&lenses[place], alpha, scratch)? > self.threshold);
                }
            }
        }
        Ok(counts)
    }

    fn over(
        &self,
        event: &Event,
        data: &Observations,
        models: &[Model],
        lenses: Option<Lenses>,
        control: &Control,
    ) -> Result<Sensitivity> {
        if !((1..=MOST_ANGLES).contains(&self.angles) && self.threshold > 0.0 && self.threshold.is_finite()) {
            return invalid(format!(
                "there must be 1 to {MOST_ANGLES} angles, and the threshold must be positive"
            ));
        }
        let hosts = models
            .par_iter()
            .take(self.angles)
            .map(|model| detector(event, data, model))
            .collect::<Result<Vec<_>>>()?;
        let mut nodes = self.grid.nodes().to_vec();
        nodes.sort_by_key(|node| node.key());
        let column = |nodes: &&[crate::kains::Node]| {
            let lenses = nodes.iter().map(|node| Lens::new(node.d, node.q)).collect::<Result<Vec<_>, _>>()?;
            self.counts(&hosts, &lenses, control)
        };
        let columns = Vec::from_iter(nodes.chunk_by(|a, b| a.key()[0] == b.key()[0]));
        let counts =
            columns.par_iter().with_max_len(1).map(column).collect::<Result<Vec<_>, SearchError>>()?;
        let mut efficiency = Efficiency::over(nodes.iter().map(|node| [node.d, node.q]));
        for (node, count) in nodes.iter().zip(counts.concat()) {
            if let Some(([(column, _), _], [(row, _), _])) =
                beside(&efficiency.d, node.d).zip(beside(&efficiency.q, node.q))
            {
                efficiency.values[row][column] = Some(count as f64 / self.angles as f64);
            }
        }
        let physical = lenses.and_then(|lenses| in_physical_units(&efficiency, &lenses));
        Ok(Sensitivity {
            threshold: self.rule.is_none().then_some(self.threshold),
            angles: self.angles,
            efficiency,
            physical,
        })
    }

    /// Of a model as it stands, under any noise that the event has been given.
    pub fn in_event(&self, event: &Event, model: &Model, control: &Control) -> Result<Sensitivity> {
        let toward =
            event.coordinates.and_then(|place| Direction::from_coordinates(place).ok()).unwrap_or_default();
        let [t_e, one] = [model.trajectory.t_e, 1.0].map(Measurement::exact);
        let lenses = Observables::new(t_e, one, Measurement::exact(1e-9))
            .lenses(&Galaxy::default(), toward, 1, 50 * LENSES)
            .ok();
        self.over(event, &Observations::new(event), std::slice::from_ref(model), lenses, control)
    }

    /// The mean over the posterior of one of the `solutions`, under their noise.
    pub fn in_solution(
        &self,
        solutions: &Solutions,
        solution: &Solution,
        galaxy: &Galaxy,
        known: Constraints,
        control: &Control,
    ) -> Result<Sensitivity> {
        let mut models = match solution.samples {
            Some(_) => {
                Vec::from_iter(solution.models_of(&solution.draws(CANDIDATES)).map(|(_, model)| model))
            }
            None => Vec::new(),
        };
        // What matters most is the source's size; and behind a point source, how near the path comes.
        models.sort_by_value(|model| model.trajectory.u0.abs());
        models.sort_by_value(|model| model.trajectory.rho);
        let mut chosen = Vec::from_iter(
            (0..HOSTS).filter_map(|step| models.get((2 * step + 1) * models.len() / (2 * HOSTS)).cloned()),
        );
        chosen.extend(chosen.is_empty().then(|| solution.model.clone()));
        let lenses = solutions.lenses_of(solution, &Assumptions { galaxy, known, seed: 1 }).ok();
        self.over(solutions.event(), &solutions.observations(), &chosen, lenses, control)
    }
}

/// A planet beyond the grid is not detected, unless it is only too heavy for it.
fn in_physical_units(efficiency: &Efficiency, lenses: &Lenses) -> Option<Efficiency> {
    efficiency.values.iter().flatten().all(Option::is_some).then_some(())?;
    let ([separations, masses], lenses) =
        (PHYSICAL_GRID.map(|range| range.values("").unwrap_or_default()), lenses.evenly(LENSES));
    let heaviest = *efficiency.q.last()?;
    let mean = |separation: f64, mass: f64| {
        let each = lenses.iter().filter_map(|lens| {
            efficiency.at(
                separation / lens.einstein_radius(),
                (mass / (EARTHS_PER_SUN * lens.primary_mass())).min(heaviest),
            )
        });
        Some(each.fold(0.0, |sum, value| sum + value) / lenses.len() as f64)
    };
    let values = masses
        .iter()
        .map(|mass| separations.iter().map(|separation| mean(*separation, *mass)).collect())
        .collect();
    Some(Efficiency { d: separations, q: masses, values })
}

impl Sensitivity {
    pub const COLUMNS: [&str; 3] = ["d", "q", "efficiency"];
    pub const PHYSICAL_COLUMNS: [&str; 3] = ["separation_au", "mass_earths", "efficiency"];

    /// The least q that is detected at half of all angles, at its best d.
    pub fn reach(&self) -> Option<[f64; 2]> {
        let halves = self.efficiency.nodes().filter(|[.., share]| *share >= 0.5);
        halves.min_by(|a, b| a[1].total_cmp(&b[1]).then(b[2].total_cmp(&a[2]))).map(|[d, q, _]| [d, q])
    }
}

impl fmt::Display for Sensitivity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let by = self.threshold.map_or("by a rule".into(), |threshold| format!("above {threshold} in chi2"));
        write!(
            f,
            "The share of {} angles at which a planet is detected {by}; {}",
            self.angles, self.efficiency
        )
    }
}
