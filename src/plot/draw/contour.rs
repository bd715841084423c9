//! Filled contours of values on a mesh.

use std::collections::BTreeMap;

use super::{Colour, Xy};
use crate::sorting::SortByValue;

/// Values at the middles of `size` by `size` squares that tile a panel, row by row from below. Where one is not
/// finite, nothing is drawn.
#[derive(Clone, Debug)]
pub struct Field {
    pub size: usize,
    pub values: Vec<f64>,
}

/// The values under `top` that no earlier band has.
#[derive(Clone, Debug)]
pub struct Band {
    pub top: f64,
    pub colour: Colour,
    /// Names `top` on the colour bar.
    pub label: String,
}

/// A closed contour, with the colour just inside it.
pub(super) struct Ring {
    pub points: Vec<Xy>,
    pub colour: Colour,
    area: f64,
}

type Node = [isize; 2];

impl Field {
    /// From the value at each share of the panel's sides.
    pub fn of(size: usize, value: impl FnMut(Xy) -> f64) -> Self {
        let middle = |index: usize| [index % size, index / size].map(|k| (k as f64 + 0.5) / size as f64);
        Self { size, values: (0..size * size).map(middle).map(value).collect() }
    }

    /// The closed lines about what lies under `top`, in shares of the sides.
    pub fn outlines(&self, top: f64) -> Vec<Vec<Xy>> {
        self.rings(&[Band { top, colour: Colour::INK, label: String::new() }])
            .into_iter()
            .map(|ring| ring.points)
            .collect()
    }

    /// Counted from the least value.
    pub fn above_least(mut self) -> Self {
        let least = self.values.iter().copied().filter(|value| value.is_finite()).fold(f64::MAX, f64::min);
        self.values.iter_mut().for_each(|value| *value -= least);
        self
    }

    pub(super) fn at(&self, [i, j]: Node) -> f64 {
        let within = 0..self.size as isize;
        let is_within = within.contains(&i) && within.contains(&j);
        let value = is_within.then(|| self.values[j as usize * self.size + i as usize]);
        value.filter(|value| value.is_finite()).unwrap_or(f64::INFINITY)
    }

    /// Marching squares. An edge runs from a node under `top` to one that is not, and leads to the next edge of its
    /// contour, which has the lower values on its left.
    fn links(&self, top: f64) -> BTreeMap<[Node; 2], [Node; 2]> {
        let mut links = BTreeMap::new();
        let span = || -1..self.size as isize;
        for (i, j) in span().flat_map(|j| span().map(move |i| (i, j))) {
            let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
            let under = corners.map(|corner| self.at(corner) < top);
            for exit in (0..4).filter(|&k| under[k] && !under[(k + 1) % 4]) {
                let outside = (1..4).map(|back| (exit + 4 - back) % 4).find(|&k| !under[k]).unwrap_or(0);
                let next = [corners[(outside + 1) % 4], corners[outside]];
                links.insert([corners[exit], corners[(exit + 1) % 4]], next);
            }
        }
        links
    }

    /// Largest first. Contours never cross, so painting them in this order leaves each band its own colour.
    pub(super) fn rings(&self, bands: &[Band]) -> Vec<Ring> {
        let mut rings = Vec::new();
        for (index, band) in bands.iter().enumerate() {
            let crossing = |[inner, outer]: [Node; 2]| {
                let (low, high) = (self.at(inner), self.at(outer));
                // Along a blank, the contours are kept a hair apart so that their areas order them.
                let share = if high.is_finite() {
                    (band.top - low) / (high - low)
                } else {
                    0.5 + 1e-4 * index as f64
                };
                [0, 1].map(|k| {
                    (inner[k] as f64 + 0.5 + share * (outer[k] - inner[k]) as f64) / self.size as f64
                })
            };
            let mut links = self.links(band.top);
            while let Some((first, mut edge)) = links.pop_first() {
                let mut points = vec![crossing(first)];
                while let Some(next) = links.remove(&edge) {
                    points.push(crossing(edge));
                    edge = next;
                }
                points.push(points[0]);
                let area: f64 = points.windows(2).map(|p| p[0][0] * p[1][1] - p[0][1] * p[1][0]).sum();
                let beyond = bands.get(index + 1).map_or(Colour::PAPER, |next| next.colour);
                rings.push(Ring { points, colour: if area > 0.0 { band.colour } else { beyond }, area });
            }
        }
        rings.sort_by_value(|own| -own.area.abs());
        rings
    }
}
