//! How common planets are: the Poisson likelihood of a law f, in planets per star and per dex of d and of q.
//!
//! With S the events' summed efficiency, and each planet's samples drawn under a prior that is even in ln d and ln q,
//!
//! ln L = sum over planets of ln mean(f) - integral(f x S).

use std::f64::consts::LN_10;
use std::fmt;

use serde::Serialize;

use super::efficiency::beside;
use super::{Efficiency, Sensitivity};
use crate::kains::{Result, invalid};
use crate::model::Kind;
use crate::photometry::counted;
use crate::prior::Parameter;
use crate::solution::{Solutions, Verdict};

/// The samples of a planet, among all its solutions.
const SAMPLES: f64 = 200.0;
/// Each cell of the grid is integrated in so many parts each way.
const PARTS: usize = 2;

/// A point between the nodes, with a weight. The logarithm of a law is linear between them, so a power law is exact.
#[derive(Clone, Debug)]
struct Point {
    corners: [(usize, f64); 4],
    weight: f64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Planets {
    /// The stars that were searched, and the events that are left out.
    pub n_events: usize,
    pub n_left_out: usize,
    pub total: Option<Efficiency>,
    /// The d and q of each planet's first solution.
    pub found: Vec<[f64; 2]>,
    #[serde(skip)]
    samples: Vec<Vec<Point>>,
    #[serde(skip)]
    cells: std::sync::OnceLock<Vec<Point>>,
}

fn point(grid: &Efficiency, [d, q]: [f64; 2], weight: f64) -> Option<Point> {
    let (columns, rows) = (beside(&grid.d, d)?, beside(&grid.q, q)?);
    let corner = |place: usize| {
        (rows[place / 2].0 * grid.d.len() + columns[place % 2].0, rows[place / 2].1 * columns[place % 2].1)
    };
    Some(Point { corners: std::array::from_fn(corner), weight })
}

fn integral(points: &[Point], ln_law: &[f64]) -> f64 {
    let at = |point: &Point| {
        point
            .corners
            .iter()
            .filter(|(_, share)| *share > 0.0)
            .map(|(node, share)| share * ln_law[*node])
            .sum::<f64>()
            .exp()
    };
    points.iter().map(|point| point.weight * at(point)).sum()
}

impl Planets {
    /// Takes in one event. It is left out if nothing fits, or if most of its evidence is for a companion too heavy for the grid.
    /// A planet counts if it passes the threshold that the efficiency is for.
    pub fn add(&mut self, solutions: &Solutions, verdict: &Verdict, sensitivity: &Sensitivity) -> Result<()> {
        let grid = &sensitivity.efficiency;
        if grid.d.len().min(grid.q.len()) < 2 || grid.values.iter().flatten().any(Option::is_none) {
            return invalid(
                "its sensitivity must be on a whole grid, with at least two values of d and of q",
            );
        } else if [Parameter::D, Parameter::Q]
            .iter()
            .any(|parameter| solutions.prior().factor.is_known_to_read(*parameter))
        {
            return invalid("it was fitted under a prior on d or q, which would count twice");
        }
        let (mut companions, mut stellar) = ([Vec::new(), Vec::new()], 0.0);
        for solution in solutions.all() {
            let draws = solution.draws((SAMPLES * solution.share).ceil() as usize);
            for (row, (points, names)) in
                (0..draws.rows.len()).flat_map(|row| [(row, (0, ["d", "q"])), (row, (1, ["d2", "q2"]))])
            {
                let Some((d, q)) = draws.value(row, names[0]).zip(draws.value(row, names[1])) else {
                    continue;
                };
                let (q, weight) = (q.min(q.recip()), solution.share / draws.rows.len() as f64);
                stellar += if points == 0 && q > grid.q[grid.q.len() - 1] { weight } else { 0.0 };
                companions[points].extend(point(grid, [d, q], weight).map(|point| ([d, q], point)));
            }
        }
        if !verdict.is_usable() || stellar > 0.5 {
            self.n_left_out += 1;
            return Ok(());
        }
        match &mut self.total {
            Some(total) => total.add(grid)?,
            None => self.total = Some(grid.clone()),
        }
        // Both sides of the likelihood must use one measure, and the efficiency's is a plain chi2.
        let of_single = solutions.simplest_of(Kind::SingleLens).map_or(f64::INFINITY, |single| single.chi2);
        let is_detected = of_single - solutions.all()[0].chi2 >= sensitivity.threshold.unwrap_or(0.0);
        for samples in companions
            .into_iter()
            .filter(|samples| is_detected && samples.iter().map(|(_, point)| point.weight).sum::<f64>() > 0.5)
        {
            self.found.push(samples[0].0);
            self.samples.push(samples.into_iter().map(|(_, point)| point).collect());
        }
        (self.n_events, self.cells) = (self.n_events + 1, Default::default());
        Ok(())
    }

    /// The d and q at which a law is to be given.
    pub fn nodes(&self) -> Vec<[f64; 2]> {
        self.total.iter().flat_map(Efficiency::nodes).map(|[d, q, _]| [d, q]).collect()
    }

    /// The planets that a law leads one to expect. `ln_law` is at the nodes.
    pub fn expected(&self, ln_law: &[f64]) -> f64 {
        let parts = |nodes: &[f64]| {
            let of = |pair: &[f64]| {
                let (low, step) = (pair[0], (pair[1] / pair[0]).ln() / PARTS as f64);
                (0..PARTS).map(move |part| (low * (step * (part as f64 + 0.5)).exp(), step / LN_10))
            };
            Vec::from_iter(nodes.windows(2).flat_map(of))
        };
        let cells = |total: &Efficiency| {
            let all =
                parts(&total.q).into_iter().flat_map(|q| parts(&total.d).into_iter().map(move |d| (d, q)));
            all.filter_map(|((d, width), (q, height))| point(total, [d, q], total.at(d, q)? * width * height))
                .collect()
        };
        integral(self.cells.get_or_init(|| self.total.as_ref().map(cells).unwrap_or_default()), ln_law)
    }

    /// Up to a constant.
    pub fn ln_likelihood(&self, ln_law: &[f64]) -> f64 {
        self.samples.iter().map(|samples| integral(samples, ln_law).ln()).sum::<f64>() - self.expected(ln_law)
    }
}

impl fmt::Display for Planets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} in {} ({} left out)",
            counted(self.found.len(), "planet"),
            counted(self.n_events, "event"),
            self.n_left_out
        )
    }
}
