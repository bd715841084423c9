//! Coordinates for one mass: each source's impact and radius in days, which a blended peak measures far better than
//! it does tE.

use super::{Ends, Lensing, Traced};
use crate::fit::{Chart, Family, Placed};
use crate::model::Quantity;
use crate::sampler::Axis;

/// The least width of a peak, in Einstein radii.
const NARROWEST: f64 = 1e-5;

/// The slots with u0 tE or its logarithm for each u0, and ln rho tE for each ln rho.
pub(super) struct InDays<'a> {
    family: Lensing<'a>,
    axes: Vec<Axis>,
    t_e: usize,
    /// The slot of each u0, and its sign if the coordinate is a logarithm.
    impacts: Vec<(usize, Option<f64>)>,
    radii: Vec<usize>,
}

impl<'a> InDays<'a> {
    /// The likelier first. None for a formula that lacks u0 or tE.
    pub fn about<'b>(family: &Lensing<'a>, slots: &[f64]) -> Vec<Placed<'b, Lensing<'a>>>
    where
        'a: 'b,
    {
        let named =
            |name: &str| family.quantities.iter().position(|quantity: &Quantity| quantity.name == name);
        let (Some(t_e), Some(_)) = (named("tE"), named("u0")) else { return Vec::new() };
        let sources = [("u0", "rho"), ("u0_2", "rho_2")].map(|(u0, rho)| Some((named(u0)?, named(rho))));
        let radius = |rho: Option<usize>| rho.map_or(0.0, |rho| slots[rho].exp()).max(NARROWEST);
        // A source that covers the mass does not tell u0 from zero.
        let passes_by = |&(u0, rho): &(usize, Option<usize>)| slots[u0].abs() > radius(rho);
        let chart = |is_logarithmic: bool| {
            let mut axes = Vec::from_iter(family.slots(slots).iter().map(|slot| slot.axis));
            let (mut impacts, mut radii) = (Vec::new(), Vec::new());
            for source @ &(u0, rho) in sources.iter().flatten() {
                let side = (is_logarithmic && passes_by(source)).then(|| slots[u0].signum());
                // Only a bound at zero is one in these coordinates too. The family keeps the others.
                let kept = |bound: f64, open: f64| if bound == 0.0 { 0.0 } else { open };
                let (low, high) = (kept(axes[u0].low, f64::NEG_INFINITY), kept(axes[u0].high, f64::INFINITY));
                let width = slots[u0].abs().max(radius(rho)) * slots[t_e].exp();
                axes[u0] = if side.is_some() { Axis::free(1.0) } else { Axis::within(width, low, high) };
                rho.into_iter().for_each(|rho| axes[rho] = Axis::free(1.0));
                impacts.push((u0, side));
                radii.extend(rho);
            }
            axes[t_e].scale = 1.0;
            let chart = Self { family: family.clone(), axes, t_e, impacts, radii };
            Placed { x: chart.place(slots), chart: Box::new(chart), anchor: Ends::default() }
        };
        let order: &[bool] = if sources.iter().flatten().any(passes_by) { &[true, false] } else { &[false] };
        order.iter().copied().map(chart).collect()
    }

    fn place(&self, slots: &[f64]) -> Vec<f64> {
        let (mut x, ln_t_e) = (slots.to_vec(), slots[self.t_e]);
        for &(u0, side) in &self.impacts {
            x[u0] = side.map_or(slots[u0] * ln_t_e.exp(), |side| (side * slots[u0]).ln() + ln_t_e);
        }
        self.radii.iter().for_each(|&rho| x[rho] += ln_t_e);
        x
    }
}

impl<'a> Chart<Lensing<'a>> for InDays<'a> {
    fn family(&self) -> &Lensing<'a> {
        &self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], anchor: &Ends) -> Option<(Vec<f64>, Ends)> {
        let (mut slots, ln_t_e) = (x.to_vec(), x[self.t_e]);
        for &(u0, side) in &self.impacts {
            slots[u0] = side.map_or(x[u0] / ln_t_e.exp(), |side| side * (x[u0] - ln_t_e).exp());
        }
        self.radii.iter().for_each(|&rho| slots[rho] -= ln_t_e);
        Some((slots, *anchor))
    }

    fn coordinates(&self, slots: &[f64], _: &Traced, _: &Ends) -> Option<Vec<f64>> {
        Some(self.place(slots)).filter(|x| x.iter().all(|value| value.is_finite()))
    }
}
