//! The least chi2 at each node of a lattice in one or two slots.

use nalgebra::DVector;
use rayon::prelude::*;

use super::chart::change;
use super::tuning::*;
use super::{Engine, Family, Fitted, Goal, Placed, Result, View, invalid};
use crate::splitting::InPieces;

/// Nodes in rows of `width`, each as slots of which only the profiled ones count.
pub(crate) struct Lattice {
    pub width: usize,
    pub nodes: Vec<Vec<f64>>,
}

impl Lattice {
    /// In steps along the rows and columns.
    fn distance(&self, a: usize, b: usize) -> usize {
        (a % self.width).abs_diff(b % self.width) + (a / self.width).abs_diff(b / self.width)
    }

    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        let near = node.saturating_sub(self.width)..self.nodes.len().min(node + self.width + 1);
        near.filter(move |&other| self.distance(node, other) == 1)
    }
}

/// The same family with the profiled `slots` held, and with them free.
struct Walk<'a, F: Family> {
    held: &'a View<'a, F>,
    free: View<'a, F>,
    slots: Vec<usize>,
    goal: Goal<'a>,
}

impl<F: Family> Walk<'_, F> {
    /// In the slots' scales.
    fn length(&self, from: &[f64], to: &[f64]) -> f64 {
        let scales = self.free.family.slots(from);
        let along = |&slot: &usize| {
            (change(&self.free.family, slot, from[slot], to[slot]) / scales[slot].axis.scale).abs()
        };
        self.slots.iter().map(along).fold(0.0, f64::max)
    }

    fn pinned(&self, mut slots: Vec<f64>, to: &[f64]) -> Vec<f64> {
        self.slots.iter().for_each(|&slot| slots[slot] = to[slot]);
        slots
    }

    /// Where the valley of chi2 leads in the family's best chart, which keeps the crossings in place.
    fn guided(&self, from: &[f64], to: &[f64]) -> Option<Vec<f64>> {
        let Placed { chart, mut anchor, x } = self.free.charts(from).swap_remove(0);
        let (covariance, mut x) = (chart.covariance(&self.goal, &x, &anchor)?, DVector::from_vec(x));
        let mut slots = from.to_vec();
        for _ in 0..GUIDING_ROUNDS {
            let rows = chart.jacobian(x.as_slice(), &slots, &anchor)?.select_rows(&self.slots);
            let left = self.slots.iter().map(|&slot| change(&self.free.family, slot, slots[slot], to[slot]));
            let gain = &covariance * rows.transpose();
            x += &gain * (rows * &gain).cholesky()?.solve(&DVector::from_iterator(self.slots.len(), left));
            (slots, anchor) = chart.locate(x.as_slice(), &anchor)?;
        }
        Some(self.pinned(slots, to))
    }

    /// The least chi2 at the node `to` that a model at another leads to.
    fn reach(&self, from: &[f64], to: &[f64]) -> Option<Fitted> {
        let steps = (self.length(from, to) / PROFILE_STEP).ceil().clamp(1.0, PROFILE_STEPS) as usize;
        let mut here = Fitted { slots: from.to_vec(), chi2: f64::INFINITY };
        for left in (0..steps).rev() {
            let short_of = |slot: usize| {
                to[slot] - change(&self.free.family, slot, from[slot], to[slot]) * left as f64 / steps as f64
            };
            let next: Vec<f64> = (0..to.len()).map(short_of).collect();
            let guesses =
                self.guided(&here.slots, &next).into_iter().chain([self.pinned(here.slots.clone(), &next)]);
            let effort = if left == 0 { QUICK_DESCENT } else { BRIEF_DESCENT };
            here = least(guesses.filter_map(|guess| Some(self.held.descend(&self.goal, &guess, effort)?.0)))?;
        }
        Some(here)
    }
}

fn least(all: impl IntoIterator<Item = Fitted>) -> Option<Fitted> {
    all.into_iter().min_by(|a, b| a.chi2.total_cmp(&b.chi2))
}

impl<F: Family> Engine<'_, F> {
    /// It follows the minima about `start` outward from node to node. Each node then offers its own to its
    /// neighbours, for as long as any gains by that. The engine's family holds the profiled slots, and `free` does not. A node is
    /// None if no light curve could be computed there.
    pub fn profile(&self, free: F, start: &[f64], lattice: &Lattice) -> Result<Vec<Option<Fitted>>> {
        let (View { family, data }, fixed) = (&self.quick, free.held());
        let slots = family.held().into_iter().filter(|slot| !fixed.contains(slot)).collect();
        let walk = Walk {
            held: &self.quick,
            free: View { family: free, data },
            slots,
            goal: Goal::likelihood(data),
        };
        let mut origins = walk.free.nearby(start, &self.control)?;
        let Some(origin) = origins.first().cloned() else { return invalid("no model could be fitted") };
        origins.retain(|own| own.chi2 < origin.chi2 + ORIGINS_WITHIN);
        let (nodes, all) = (&lattice.nodes, || 0..lattice.nodes.len());
        let nearest = |own: &Fitted| {
            let length = |node: &usize| walk.length(&own.slots, &nodes[*node]);
            all().min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0)
        };
        let mut found: Vec<Option<Fitted>> = vec![None; nodes.len()];
        // Tries each node from a model, and gives the nodes that gained.
        let visit = |found: &mut [Option<Fitted>], visits: Vec<(usize, Fitted)>| {
            let reach = |(node, from): (usize, Fitted)| {
                self.control.check_interrupt()?;
                Ok(walk.reach(&from.slots, &nodes[node]).map(|own| (node, own)))
            };
            let mut gained = Vec::new();
            for (node, own) in visits
                .into_par_iter()
                .in_pieces()
                .map(reach)
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
            {
                let gain = found[node].as_ref().map_or(f64::INFINITY, |old| old.chi2 - own.chi2);
                gained.extend((gain > WORTHWHILE_GAIN && !gained.contains(&node)).then_some(node));
                found[node] = if gain > 0.0 { Some(own) } else { found[node].take() };
            }
            walk.goal.failures().map(|_| gained)
        };
        visit(&mut found, origins.into_iter().take(MOST_ORIGINS).map(|own| (nearest(&own), own)).collect())?;
        let first = nearest(&origin);
        // The held values may have a minimum that the free model does not lead to.
        let reached = found[first]
            .as_ref()
            .map_or(Ok(Vec::new()), |own| walk.held.nearby(&own.slots, &self.control))?;
        found[first] = least(reached.into_iter().chain(found[first].take()));
        let ring_of = |node: usize| lattice.distance(node, first);
        for ring in 1..=all().map(ring_of).max().unwrap_or(0) {
            let source = |node: usize| {
                let neighbours = lattice.neighbours(node).filter_map(|other| found[other].clone());
                (node, least(neighbours).unwrap_or_else(|| origin.clone()))
            };
            let visits = all().filter(|&node| ring_of(node) == ring).map(source).collect();
            visit(&mut found, visits)?;
        }
        let mut changed = Vec::from_iter(all());
        for _ in 0..PROFILE_PASSES {
            let offers = |&from: &usize| {
                let own = found[from].clone();
                lattice.neighbours(from).filter_map(move |node| Some((node, own.clone()?)))
            };
            let visits = changed.iter().flat_map(offers).collect();
            changed = visit(&mut found, visits)?;
        }
        let goal = Goal::likelihood(self.exact.data);
        let polish = |own: Option<Fitted>| {
            self.control.check_interrupt()?;
            Ok(own.and_then(|own| Some(self.exact.descend(&goal, &own.slots, PATIENT_DESCENT)?.0)))
        };
        let polished = found.into_par_iter().in_pieces().map(polish).collect();
        goal.failures().and(polished)
    }
}
