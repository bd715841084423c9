//! A light curve's derivatives by a model's parameters, from the lens equation's own.

use super::course::Course;
use super::light_curve::{Sighting, Star, blend, gamma};
use super::motion::Displacement;
use super::{Key, Kind, Linearised, Model, ModelError, Mover, Observations, Quantity, Slot};
use crate::lens::{Gradient, Magnified, Position};

/// Of differences in a motion's parameter, and in a formula's, as a share of its width.
const MOTION_STEP: f64 = 1e-6;
const FORMULA_STEP: f64 = 1e-4;
/// The magnification is nearly linear in the limb darkening, so its difference is taken from a uniform source, which is
/// quickest. Below this coefficient that step is too short to keep the noise out, and one this long is taken upward.
const SHORTEST_LIMB_STEP: f64 = 0.2;

/// One source's magnifications, and how they respond to its displacement.
struct Response<'a> {
    sighting: &'a Sighting<'a>,
    /// At each time.
    moved: &'a [Displacement],
    star: Star<'a>,
    magnified: Magnified,
    /// The gradient along and across the heading, and the derivative by alpha.
    by_shift: Vec<Position>,
    by_turn: Vec<f64>,
}

impl<'a> Response<'a> {
    fn new(
        sighting: &'a Sighting<'a>,
        moved: &'a [Displacement],
        star: Star<'a>,
    ) -> Result<Self, ModelError> {
        let (magnified, heading) = (sighting.magnify(star, true)?, star.path.heading());
        let at = |(index, (gradient, time)): (usize, (&Gradient, &f64))| {
            let moved = &moved[index];
            let by_shift = gradient.position * (heading * moved.turn).conj();
            let offset = Position::new((time - star.path.t0) / star.path.t_e, star.path.u0) + moved.shift;
            (by_shift, (by_shift * offset.conj()).im)
        };
        let (by_shift, by_turn) =
            magnified.gradients.iter().zip(sighting.data.times()).enumerate().map(at).unzip();
        Ok(Self { sighting, moved, star, magnified, by_shift, by_turn })
    }

    fn column(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..self.by_shift.len()).map(value).collect()
    }

    /// By whatever takes the model on another `course` in one `step`.
    fn by_course(&self, course: &Course<'_>, there: &[Displacement], step: f64) -> Vec<f64> {
        self.column(|index| {
            let (here, there) = (self.moved[index], there[index]);
            let stretch = course.separation(&there) / self.sighting.course.separation(&here) - 1.0;
            let shifted = (self.by_shift[index] * (there.shift - here.shift).conj()).re;
            let turned = self.by_turn[index] * (there.turn * here.turn.conj()).im;
            (shifted + turned + self.magnified.gradients[index].ln_d * stretch) / step
        })
    }

    /// By the coefficient of each point's own band. It is zero where a dataset has its own.
    fn by_limb(&self) -> Result<Vec<f64>, ModelError> {
        let other = |limb: f64| if limb < SHORTEST_LIMB_STEP { limb + SHORTEST_LIMB_STEP } else { 0.0 };
        let limb = &self.star.limb.map(other);
        let mut slopes = self.sighting.magnify(Star { limb, ..self.star }, false)?.values;
        for group in &self.sighting.data.points.groups {
            let here = self.star.limb.of(&group.viewpoint.band);
            let ((gamma_here, rate), (gamma_there, _)) = (gamma(here), gamma(other(here)));
            let per_step =
                if group.viewpoint.limb.is_some() { 0.0 } else { rate / (gamma_there - gamma_here) };
            for &place in &group.places {
                slopes[place] = per_step * (slopes[place] - self.magnified.values[place]);
            }
        }
        Ok(slopes)
    }
}

/// The model's course with one quantity a step further, and that step. None if the course does not depend on it.
fn stepped<'a>(model: &'a Model, quantity: &Quantity) -> Option<(Course<'a>, f64)> {
    let (mut d, mut motions) = (model.lens().map_or(1.0, |lens| lens.d()), model.motions.clone());
    let value = match quantity.key {
        Key::D if model.motion_of(Mover::Lens).is_some() => &mut d,
        Key::Motion { motion, place } => &mut motions[motion].values[place],
        _ => return None,
    };
    let step = MOTION_STEP * quantity.width;
    *value += if quantity.is_logarithmic { *value * step } else { step };
    Some((Course::with(model, d, &motions), step))
}

impl Observations {
    /// By each of these quantities, or by its logarithm where that is what is fitted. Those that are `held` may be left at 0.
    pub(crate) fn linearise(
        &self,
        model: &Model,
        quantities: &[Quantity],
        held: &[usize],
    ) -> Result<Linearised, ModelError> {
        if model.formula().is_some() {
            return self.differentiate(model, quantities, held);
        }
        if let Some(sketch) = &self.sketch {
            let (values, columns) = self.at_nodes(sketch).derivatives(model, quantities)?;
            let columns = Vec::from_iter(columns.iter().map(|column| sketch.fill_change(column)));
            return self.accumulate_columns(&sketch.fill(&values), &columns);
        }
        let is_plain =
            model.kind() == Kind::BinaryLens && model.is_static() && quantities.len() == Slot::STATIC;
        if is_plain && quantities.last().is_some_and(|last| last.key == Key::Q) {
            return self.linearise_static(&Sighting::new(model, self)?);
        }
        let (values, columns) = self.derivatives(model, quantities)?;
        self.accumulate_columns(&values, &columns)
    }

    /// The magnifications, and a column for each quantity.
    fn derivatives(
        &self,
        model: &Model,
        quantities: &[Quantity],
    ) -> Result<(Vec<f64>, Vec<Vec<f64>>), ModelError> {
        let sighting = &Sighting::new(model, self)?;
        let suns = &sighting.course.frame.map_or(Vec::new(), |frame| self.sun_offsets(frame));
        let moved = &sighting.course.along(self.times(), suns);
        let stars = [Some(model.first_star()), model.second_star()].into_iter().flatten();
        let responses =
            stars.map(|star| Response::new(sighting, moved, star)).collect::<Result<Vec<_>, _>>()?;
        let (shares, mut by_limbs) = (sighting.second_shares(), [None, None]);
        let in_band = |mut column: Vec<f64>, is_in: &dyn Fn(&str) -> bool| {
            let others = self.points.groups.iter().filter(|group| !is_in(&group.viewpoint.band));
            others.flat_map(|group| &group.places).for_each(|&place| column[place] = 0.0);
            column
        };
        let has_two_limbs = model.second_source.as_ref().is_some_and(|second| second.limb.is_some());
        let mut columns = Vec::new();
        for quantity in quantities {
            let course = stepped(model, quantity)
                .map(|(course, step)| (course.along(self.times(), suns), course, step));
            let mut parts = Vec::new();
            for (own, response) in responses.iter().enumerate() {
                let Response { star: Star { path, limb, .. }, magnified, by_shift, by_turn, .. } = response;
                let tau = |index: usize| (self.times()[index] - path.t0) / path.t_e;
                parts.push(match (quantity.key, &course) {
                    (_, Some((there, course, step))) => response.by_course(course, there, *step),
                    (Key::T0 { source }, _) if source == own => {
                        response.column(|i| -by_shift[i].re / path.t_e)
                    }
                    (Key::U0 { source }, _) if source == own => response.column(|i| by_shift[i].im),
                    (Key::Rho { source }, _) if source == own => {
                        response.column(|i| magnified.gradients[i].ln_rho)
                    }
                    (Key::TE, _) => response.column(|i| -by_shift[i].re * tau(i)),
                    (Key::Alpha, _) => by_turn.clone(),
                    (Key::D, _) => response.column(|i| magnified.gradients[i].ln_d),
                    (Key::Q, _) => response.column(|i| magnified.gradients[i].ln_q),
                    (Key::D2, _) => response.column(|i| magnified.gradients[i].third[0]),
                    (Key::Q2, _) => response.column(|i| magnified.gradients[i].third[1]),
                    (Key::Psi, _) => response.column(|i| magnified.gradients[i].third[2]),
                    (Key::Limb { source, band }, _) if source == own || !has_two_limbs => {
                        let all: &Vec<f64> = match &mut by_limbs[own] {
                            Some(known) => known,
                            unknown => unknown.insert(response.by_limb()?),
                        };
                        in_band(all.clone(), &|name| limb.place_of(name) == band)
                    }
                    _ => vec![0.0; self.n_points()],
                });
            }
            let mut column = parts.swap_remove(0);
            if let (Some(second), [first_light, second_light]) = (&model.second_source, &responses[..]) {
                blend(&mut column, &parts[0], shares.iter().copied());
                if let Key::FluxRatio { band } = quantity.key {
                    let [first, other] = [first_light, second_light].map(|light| &light.magnified.values);
                    let all = first_light.column(|i| shares[i] * (1.0 - shares[i]) * (other[i] - first[i]));
                    column = in_band(all, &|name| second.flux_ratio.place_of(name) == band);
                }
            }
            columns.push(column);
        }
        let mut values = responses[0].magnified.values.clone();
        responses[1..].iter().for_each(|second| blend(&mut values, &second.magnified.values, shares.clone()));
        Ok((values, columns))
    }

    /// The same for a binary lens that has nothing else, which a search asks for millions of times.
    fn linearise_static(&self, sighting: &Sighting<'_>) -> Result<Linearised, ModelError> {
        let (star, times) = (sighting.model.first_star(), self.times());
        let Magnified { values, gradients } = sighting.magnify(star, true)?;
        let (path, back, per_t_e) = (star.path, star.path.heading().conj(), star.path.t_e.recip());
        // With an eighth column, a row fills a vector.
        let padded = self.accumulate(&values, |index| {
            let (gradient, tau) = (&gradients[index], (times[index] - path.t0) * per_t_e);
            let by = gradient.position * back;
            let by_alpha = by.im * tau - by.re * path.u0;
            [
                -by.re * per_t_e,
                by.im,
                -by.re * tau,
                by_alpha,
                gradient.ln_rho,
                gradient.ln_d,
                gradient.ln_q,
                0.0,
            ]
        })?;
        Ok(padded.select(&std::array::from_fn::<_, { Slot::STATIC }, _>(|slot| slot)))
    }

    /// By differences to both sides, since on a crossing the error of a one-sided one hides the degeneracies.
    fn differentiate(
        &self,
        model: &Model,
        quantities: &[Quantity],
        held: &[usize],
    ) -> Result<Linearised, ModelError> {
        let centre = self.magnifications(model)?;
        let column = |(place, quantity): (usize, &Quantity)| {
            let value = model.value(quantity.key);
            let end = |side: f64| {
                let step = side * FORMULA_STEP * quantity.width;
                let there = if quantity.is_logarithmic { value * step.exp() } else { value + step };
                if held.contains(&place) || !(quantity.bounds[0]..=quantity.bounds[1]).contains(&there) {
                    return Ok((0.0, centre.clone()));
                }
                let mut moved = model.clone();
                moved.put(quantity.key, there)?;
                self.magnifications(&moved).map(|values| (step, values))
            };
            let ((back, before), (forth, after)) = (end(-1.0)?, end(1.0)?);
            let per_step = if forth > back { (forth - back).recip() } else { 0.0 };
            Ok(after.iter().zip(before).map(|(after, before)| (after - before) * per_step).collect())
        };
        let columns = quantities.iter().enumerate().map(column).collect::<Result<Vec<_>, ModelError>>()?;
        self.accumulate_columns(&centre, &columns)
    }
}
