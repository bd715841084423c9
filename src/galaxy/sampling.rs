//! Seeded draws that do not depend on the number of threads, and tabulated distributions.

use std::f64::consts::TAU;

use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::error::{GalaxyError, Result};
use crate::splitting::InPieces;

pub(super) type Random = ChaCha8Rng;

/// Draws that share one random stream.
const BLOCK: usize = 4096;

pub(super) fn draw_many<T: Clone + Default + Send>(
    count: usize,
    seed: u64,
    draw: impl Fn(&mut Random) -> T + Sync,
) -> Vec<T> {
    // Threads share the first touch of this memory too, which takes a good part of the time.
    let mut draws: Vec<T> = rayon::iter::repeat_n(T::default(), count).collect();
    draws.par_chunks_mut(BLOCK).in_pieces().enumerate().for_each(|(stream, block)| {
        let mut random = Random::seed_from_u64(seed);
        random.set_stream(stream as u64);
        block.fill_with(|| draw(&mut random));
    });
    draws
}

pub(super) fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

pub(super) fn normal_density(offset: f64, width: f64) -> f64 {
    (-0.5 * (offset / width).powi(2)).exp() / (width * TAU.sqrt())
}

/// `what` names the things to choose among, for the error when there are none.
pub(super) fn chooser(weights: &[f64], what: &'static str) -> Result<WeightedIndex<f64>> {
    let total: f64 = weights.iter().sum();
    if !total.is_normal() {
        return Err(GalaxyError::Empty(what));
    }
    WeightedIndex::new(weights.iter().map(|weight| weight / total)).map_err(|_| GalaxyError::Empty(what))
}

/// Kish's effective sample size.
pub(super) fn effective_count(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let total: f64 = weights.clone().sum();
    if !total.is_normal() {
        return 0.0;
    }
    weights.map(|weight| (weight / total).powi(2)).sum::<f64>().recip()
}

/// An interval cut into equal cells.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub start: f64,
    pub end: f64,
    pub cells: usize,
}

impl Axis {
    pub fn step(self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// The point a given fraction of the way through a cell.
    pub fn at(self, cell: usize, fraction: f64) -> f64 {
        self.start + (cell as f64 + fraction) * self.step()
    }

    pub fn centres(self) -> impl Iterator<Item = f64> + Clone {
        (0..self.cells).map(move |cell| self.at(cell, 0.5))
    }

    pub fn cell_of(self, x: f64) -> Option<usize> {
        let position = (x - self.start) / self.step();
        (0.0..self.cells as f64).contains(&position).then_some(position as usize)
    }

    pub fn draw_within(self, cell: usize, random: &mut Random) -> f64 {
        self.at(cell, random.sample(rand::distr::Open01))
    }
}

/// A distribution that is uniform within each cell of an axis.
pub(super) struct Steps {
    axis: Axis,
    shares: Vec<f64>,
    chooser: WeightedIndex<f64>,
}

impl Steps {
    pub fn new(axis: Axis, counts: Vec<f64>, what: &'static str) -> Result<Self> {
        let chooser = chooser(&counts, what)?;
        let total: f64 = counts.iter().sum();
        Ok(Self { axis, shares: counts.into_iter().map(|count| count / total).collect(), chooser })
    }

    /// An equal mixture of this distribution times exp(power x), for each of the powers.
    pub fn tilted(&self, powers: &[f64]) -> Result<Self> {
        let mut counts = vec![0.0; self.axis.cells];
        for power in powers {
            let tilted = self.axis.centres().zip(&self.shares).map(|(x, share)| share * (power * x).exp());
            let total: f64 = tilted.clone().sum();
            counts.iter_mut().zip(tilted).for_each(|(count, share)| *count += share / total);
        }
        Self::new(self.axis, counts, "lens masses")
    }

    pub fn draw(&self, random: &mut Random) -> f64 {
        self.axis.draw_within(random.sample(&self.chooser), random)
    }

    pub fn density(&self, x: f64) -> f64 {
        self.axis.cell_of(x).map_or(0.0, |cell| self.shares[cell] / self.axis.step())
    }
}
