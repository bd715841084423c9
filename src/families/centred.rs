//! Coordinates that need no fold: when and how closely the source passes the centres of magnification.

use super::lensing::lens_axes;
use super::symmetries::swapped;
use super::{Ends, LN_T_STAR, Lensing, Traced};
use crate::fit::{Chart, Placed, wrapped};
use crate::lens::{Lens, Position};
use crate::model::{Model, Slot};
use crate::sampler::Axis;

/// Above this mass ratio, a wide lens's lighter mass may be the one that makes the event.
const STELLAR_RATIO: f64 = 0.03;

/// Nearer to d = 1 than this in ln d, the planetary caustic has no place of its own.
const RESONANT: f64 = 0.03;

/// A static model as seen from its main centre: the central caustic of the mass that makes the event.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passing {
    /// When the source is nearest to the centre, counted like the slot t0; and how near, in days.
    pub time: f64,
    pub impact: f64,
    /// That of the main mass alone, for a wide lens.
    pub t_e: f64,
    pub alpha: f64,
    pub d: f64,
    /// The other mass over the main one.
    pub q: f64,
    /// rho tE
    pub t_star: f64,
}

impl Passing {
    /// On the axis, from the centre of mass.
    pub fn centre(d: f64, q: f64) -> f64 {
        -q / (1.0 + q) * d.powi(3) / (1.0 + d * d)
    }

    /// The whole lens's tE over that which the light curve shows.
    pub fn stretch(d: f64, q: f64) -> f64 {
        if d > 1.0 { (1.0 + q).sqrt() } else { 1.0 }
    }

    /// With the primary as the main mass.
    pub fn of(slots: &[f64]) -> Self {
        let [d, q] = [Slot::LnD, Slot::LnQ].map(|slot| slots[slot as usize].exp());
        Self::stretched(slots, Self::stretch(d, q))
    }

    fn stretched(slots: &[f64], stretch: f64) -> Self {
        let [t_e, rho, d, q] =
            [Slot::LnTE, Slot::LnRho, Slot::LnD, Slot::LnQ].map(|slot| slots[slot as usize].exp());
        let (alpha, centre) = (slots[Slot::Alpha as usize], Self::centre(d, q));
        let time = slots[Slot::T0 as usize] - t_e * centre * alpha.cos();
        let impact = t_e * (slots[Slot::U0 as usize] - centre * alpha.sin());
        Self { time, impact, t_e: t_e / stretch, alpha, d, q, t_star: rho * t_e }
    }

    /// With the masses swapped if the source passes the secondary more closely, for its size.
    pub fn of_main_mass(slots: &[f64]) -> (Self, bool) {
        let (own, other) = (Self::of(slots), Self::of(&swapped(slots)));
        let is_swapped = if own.d > 1.0 && own.q.min(other.q) > STELLAR_RATIO {
            other.impact.abs() / other.t_e < own.impact.abs() / own.t_e
        } else {
            own.q > 1.0
        };
        (if is_swapped { other } else { own }, is_swapped)
    }

    /// Likewise, with its time counted from 0. None unless the lens has two masses.
    pub fn of_model(model: &Model) -> Option<Self> {
        let lens = model.lens()?;
        Some(Self::of_main_mass(&super::static_slots(&model.trajectory, lens.d().ln(), lens.q().ln())).0)
    }

    pub fn slots(&self) -> Vec<f64> {
        self.stretched_slots(Self::stretch(self.d, self.q))
    }

    fn stretched_slots(&self, stretch: f64) -> Vec<f64> {
        let (t_e, centre) = (self.t_e * stretch, Self::centre(self.d, self.q));
        let (t0, u0) =
            (self.time + t_e * centre * self.alpha.cos(), self.impact / t_e + centre * self.alpha.sin());
        vec![t0, u0, t_e.ln(), self.alpha, (self.t_star / t_e).ln(), self.d.ln(), self.q.ln()]
    }

    /// The d whose planetary caustic lies at `offset` = d - 1 / d from the centre.
    pub fn separation_for(offset: f64) -> f64 {
        0.5 * (offset + offset.hypot(2.0))
    }

    /// From the source, at its nearest to the centre, to the planetary caustic: along and across its path, in days.
    fn planetary_offset(&self, stretch: f64) -> Position {
        -self.t_e * stretch * (self.d - 1.0 / self.d) * Position::cis(-self.alpha) - Position::I * self.impact
    }
}

/// (time, impact, ln tE, alpha, ln d, ln q, ln rho tE) of a [`Passing`], then the family's additions. A point source
/// lacks the last of those. With two centres, the time and the impact at the planetary caustic stand for alpha and ln d.
pub(crate) struct Centred<'a> {
    family: Lensing<'a>,
    axes: Vec<Axis>,
    is_swapped: bool,
    is_wide: bool,
    is_point: bool,
    has_two_centres: bool,
    /// Angles stay within half a turn of this.
    alpha: f64,
}

impl<'a> Centred<'a> {
    /// The likelier first.
    pub fn about<'b>(family: &Lensing<'a>, slots: &[f64]) -> Vec<Placed<'b, Lensing<'a>>>
    where
        'a: 'b,
    {
        let (own, is_swapped) = Passing::of_main_mass(slots);
        let stretch = Passing::stretch(own.d, own.q);
        let (t_e, planetary) = (own.t_e * stretch, own.planetary_offset(stretch));
        let size = t_e * (own.q / (1.0 + own.q)).sqrt() / own.d.min(1.0);
        let is_near = planetary.im.abs() < 3.0 * size + 0.3 * t_e * (own.d - 1.0 / own.d).abs();
        let is_apart = own.d.ln().abs() > RESONANT && (own.d > 1.0 || own.q < STELLAR_RATIO);
        let is_first = is_near && t_e * (own.d - 1.0 / own.d).abs() > 1.5 * size;
        let chart = |has_two_centres: bool| {
            let central = size * size / t_e / (own.d + 1.0 / own.d).powi(2);
            let passing = Axis::free(0.5 * own.impact.abs().max(own.t_star).max(central).min(t_e));
            let ([d, q], at_planet) =
                (lens_axes(), Axis::free(0.5 * size.max(own.t_star).max(planetary.im.abs())));
            let second = if has_two_centres { [at_planet; 2] } else { [Axis::free(0.4), d] };
            let source = (own.t_star > 0.0).then(|| Axis::free(0.7));
            let axes = [passing, passing, Axis::free(0.5), second[0], second[1], q].into_iter().chain(source);
            let axes = axes.chain(family.added_axes(slots)).collect();
            let (family, is_wide) = (family.clone(), own.d > 1.0);
            let chart = Self {
                family,
                axes,
                is_swapped,
                is_wide,
                is_point: own.t_star == 0.0,
                has_two_centres,
                alpha: own.alpha,
            };
            Placed { x: chart.place(slots), chart: Box::new(chart), anchor: Ends::default() }
        };
        let order: &[bool] = if !is_apart {
            &[false]
        } else if is_first {
            &[true, false]
        } else {
            &[false, true]
        };
        order.iter().copied().map(chart).collect()
    }

    fn stretch(&self, q: f64) -> f64 {
        if self.is_wide { (1.0 + q).sqrt() } else { 1.0 }
    }

    fn place(&self, slots: &[f64]) -> Vec<f64> {
        let slots = if self.is_swapped { swapped(slots) } else { slots.to_vec() };
        let stretch = self.stretch(slots[Slot::LnQ as usize].exp());
        let own = Passing::stretched(&slots, stretch);
        let planetary = own.planetary_offset(stretch);
        let second = if self.has_two_centres {
            [own.time + planetary.re, planetary.im]
        } else {
            [self.alpha + wrapped(own.alpha - self.alpha), own.d.ln()]
        };
        let mut x = vec![own.time, own.impact, own.t_e.ln(), second[0], second[1], own.q.ln()];
        x.extend((own.t_star > 0.0).then(|| own.t_star.ln()).iter().chain(&slots[Slot::STATIC..]));
        x
    }
}

impl<'a> Chart<Lensing<'a>> for Centred<'a> {
    fn family(&self) -> &Lensing<'a> {
        &self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], anchor: &Ends) -> Option<(Vec<f64>, Ends)> {
        let (t_e, q, t_star) = (x[2].exp(), x[5].exp(), if self.is_point { 0.0 } else { x[LN_T_STAR].exp() });
        let (alpha, d) = if self.has_two_centres {
            let side = if self.is_wide { 1.0 } else { -1.0 };
            let offset = Position::new(x[3] - x[0], x[4] + x[1]) * (-side / (t_e * self.stretch(q)));
            (self.alpha + wrapped(-offset.arg() - self.alpha), Passing::separation_for(side * offset.norm()))
        } else {
            (Some(x[3]).filter(|own| (own - self.alpha).abs() <= std::f64::consts::PI)?, x[4].exp())
        };
        let own = Passing { time: x[0], impact: x[1], t_e, alpha, d, q, t_star };
        let mut slots = own.stretched_slots(self.stretch(q));
        slots.extend(&x[Slot::STATIC - usize::from(self.is_point)..]);
        let slots = if self.is_swapped { swapped(&slots) } else { slots };
        Lens::SEPARATIONS.contains(&d).then_some((slots, *anchor))
    }

    fn coordinates(&self, slots: &[f64], _: &Traced, _: &Ends) -> Option<Vec<f64>> {
        Some(self.place(slots))
    }
}
