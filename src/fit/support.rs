//! Where a prior allows models. It is found by trial, so that a script's function serves as well as a native cut.

use rand::RngExt;

use super::tuning::{ENTRY_GROWTH, ENTRY_TRIES, WALL_PROBES, WALL_WIDTH};
use super::{Family, Result};
use crate::sampler::stream;

/// A bound on one slot. To a descent it is a steep parabola, which draws a start inside and lets it slide along.
pub(super) struct Wall {
    pub slot: usize,
    pub at: f64,
    /// Positive for an upper bound.
    pub width: f64,
}

impl Wall {
    /// How far beyond it, in its widths.
    pub fn depth(&self, slots: &[f64]) -> f64 {
        ((slots[self.slot] - self.at) / self.width).max(0.0)
    }
}

#[derive(Default)]
pub(super) struct Support {
    /// The slots that the prior depends on.
    pub read: Vec<usize>,
    pub walls: Vec<Wall>,
}

impl Support {
    /// Empty if nothing that the prior allows is found.
    pub fn near<F: Family>(family: &F, start: &[f64]) -> Result<Self> {
        let mut support = Self::default();
        let Some(model) = family.model(start) else { return Ok(support) };
        let mut scales: Vec<f64> = family.slots(start).iter().map(|slot| slot.axis.scale).collect();
        family.held().into_iter().for_each(|slot| scales[slot] = 0.0);
        let ln_prior =
            |slots: &[f64]| family.model_beside(&model, slots).map(|own| family.ln_prior(&own)).transpose();
        let is_allowed = |slots: &[f64]| Ok(ln_prior(slots)?.is_some_and(f64::is_finite));
        let Some(inside) = way_in(start, &scales, &is_allowed)? else { return Ok(support) };
        let own = ln_prior(&inside)?;
        for (slot, side) in (0..start.len()).flat_map(|slot| [(slot, -1.0), (slot, 1.0)]) {
            let (unit, mut near) = (side * scales[slot], 0.0);
            for mut far in WALL_PROBES {
                let Some(there) = ln_prior(&moved(&inside, slot, far * unit))? else { break };
                if Some(there) != own && !support.read.contains(&slot) {
                    support.read.push(slot);
                }
                if there.is_finite() {
                    near = far;
                    continue;
                }
                while far - near > 0.1 * WALL_WIDTH {
                    let middle = 0.5 * (near + far);
                    *if is_allowed(&moved(&inside, slot, middle * unit))? { &mut near } else { &mut far } =
                        middle;
                }
                // The wall stands back, so that what presses into it is still allowed.
                let at = inside[slot] + (near - WALL_WIDTH).max(0.0) * unit;
                support.walls.push(Wall { slot, at, width: WALL_WIDTH * unit });
                break;
            }
        }
        Ok(support)
    }

    /// Within the walls.
    pub fn nearest(&self, slots: &[f64]) -> Vec<f64> {
        let mut nearest = slots.to_vec();
        self.walls
            .iter()
            .filter(|wall| wall.depth(slots) > 0.0)
            .for_each(|wall| nearest[wall.slot] = wall.at);
        nearest
    }
}

fn moved(slots: &[f64], slot: usize, by: f64) -> Vec<f64> {
    let mut moved = slots.to_vec();
    moved[slot] += by;
    moved
}

/// An allowed place that differs from `start` in few slots.
fn way_in(
    start: &[f64],
    scales: &[f64],
    is_allowed: &dyn Fn(&[f64]) -> Result<bool>,
) -> Result<Option<Vec<f64>>> {
    let farthest = WALL_PROBES[WALL_PROBES.len() - 1];
    let distances =
        std::iter::successors(Some(WALL_WIDTH), |own| Some(own * ENTRY_GROWTH).filter(|own| *own < farthest));
    let along = (0..start.len()).flat_map(|slot| {
        distances.clone().flat_map(|own| [own, -own]).map(move |own| moved(start, slot, own * scales[slot]))
    });
    let mut rng = stream(0, 0);
    let anywhere = (0..ENTRY_TRIES).map(|_| {
        let shift =
            |(own, scale): (&f64, &f64)| own + scale * farthest * rng.random_range(-1.0..1.0_f64).powi(3);
        start.iter().zip(scales).map(shift).collect()
    });
    for mut place in [start.to_vec()].into_iter().chain(along).chain(anywhere) {
        if !is_allowed(&place)? {
            continue;
        }
        for slot in 0..start.len() {
            let back = moved(&place, slot, start[slot] - place[slot]);
            if back != place && is_allowed(&back)? {
                place = back;
            }
        }
        return Ok(Some(place));
    }
    Ok(None)
}
