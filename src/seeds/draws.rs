//! Random numbers for starting points.

use std::ops::Range;

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::lens::{Lens, Position};

pub(super) struct Draws(pub ChaCha8Rng);

impl Draws {
    pub fn uniform(&mut self, range: Range<f64>) -> f64 {
        range.start + self.0.random::<f64>() * (range.end - range.start)
    }

    pub fn logarithmic(&mut self, range: Range<f64>) -> f64 {
        self.uniform(range.start.ln()..range.end.ln()).exp()
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    /// Of a list that is not empty. Each item is likelier than the next.
    pub fn early<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[(self.0.random::<f64>().powi(2) * items.len() as f64) as usize]
    }

    /// Of a list that is not empty.
    pub fn any<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.0.random_range(0..items.len())]
    }

    /// A place in the list. None unless some weight is positive.
    pub fn weighted(&mut self, weights: &[f64]) -> Option<usize> {
        Some(self.0.sample(WeightedIndex::new(weights).ok()?))
    }

    /// A point of any caustic, as often a cusp as not, and the size of that caustic.
    pub fn on_caustic(&mut self, lens: &Lens) -> Option<(Position, f64)> {
        let all = lens.caustics().ok()?;
        let caustic = &all[self.0.random_range(0..all.len())];
        let position = if self.chance(0.5) {
            caustic.cusps()[self.0.random_range(0..caustic.cusps().len())].position
        } else {
            caustic.at(self.uniform(0.0..2.0)).position
        };
        Some((position, 0.25 * caustic.perimeter()))
    }
}
