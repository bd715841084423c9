//! A model's magnification in time, as each dataset sees it.

use super::course::Course;
use super::discs::Discs;
use super::motion::Displacement;
use super::{ByBand, LightCurve, Model, ModelError, Observations, Optics, Trajectory, Viewpoint};
use crate::lens::{Epoch, Evolving, LensError, Magnified, Position, Request, Track, magnify_single};
use crate::photometry::Observer;

/// One of a model's sources.
#[derive(Clone, Copy)]
pub(super) struct Star<'a> {
    pub path: Trajectory,
    pub limb: &'a ByBand,
    /// Whatever its limb darkening, and that of any dataset.
    pub is_uniform: bool,
}

/// Gamma of An et al. (2002), in which the magnification is linear, and its derivative by the linear coefficient.
pub(super) fn gamma(limb: f64) -> (f64, f64) {
    (2.0 * limb / (3.0 - limb), 6.0 / (3.0 - limb).powi(2))
}

impl Star<'_> {
    pub fn limb_from(&self, viewpoint: &Viewpoint) -> f64 {
        if self.path.rho > 0.0 && !self.is_uniform {
            viewpoint.limb.unwrap_or_else(|| self.limb.of(&viewpoint.band))
        } else {
            0.0
        }
    }
}

/// Times that one observer has, with one limb darkening.
struct Epochs<'a> {
    times: &'a [f64],
    /// At each time's index.
    moved: &'a dyn Fn(usize) -> Displacement,
    limb: f64,
    /// Absent if the times lie on no smooth path.
    observer: Option<&'a Observer>,
}

/// A model beside some data.
pub(super) struct Sighting<'a> {
    pub model: &'a Model,
    pub data: &'a Observations,
    pub course: Course<'a>,
}

impl<'a> Sighting<'a> {
    pub fn new(model: &'a Model, data: &'a Observations) -> Result<Self, ModelError> {
        model.check()?;
        Ok(Self { model, data, course: Course::of(model) })
    }

    /// At one of the data's times. Most epochs are interpolated, and never need theirs.
    #[inline]
    fn moved(&self, observer: &Observer, index: usize) -> Displacement {
        let sun =
            self.course.frame.map_or(Position::ZERO, |frame| self.data.sun_offset(frame, observer, index));
        self.course.under(self.data.times()[index], sun)
    }

    /// In order of time. All points lie on one path unless their viewpoints matter.
    pub fn magnify(&self, star: Star<'_>, gradient: bool) -> Result<Magnified, ModelError> {
        let (times, groups) = (self.data.times(), &self.data.points.groups);
        let is_darkened = || groups.iter().any(|group| star.limb_from(&group.viewpoint) > 0.0);
        let star =
            if self.data.discs == Some(Discs::One) && is_darkened() { star.as_one_disc() } else { star };
        let two_discs = self.data.discs == Some(Discs::Two);
        let request = Request { rho: star.path.rho, tolerance: self.model.tolerance, gradient, two_discs };
        let Some(first) = groups.first().map(|group| &group.viewpoint) else {
            return Ok(Magnified::default());
        };
        let is_alike = |other: &Viewpoint| {
            star.limb_from(other) == star.limb_from(first)
                && (self.course.frame.is_none() || other.observer == first.observer)
        };
        let seen = |viewpoint: &Viewpoint, times: &[f64], moved: &dyn Fn(usize) -> Displacement| {
            let (limb, observer) = (star.limb_from(viewpoint), Some(&viewpoint.observer));
            self.model.magnify(&self.course, &star.path, &Epochs { times, moved, limb, observer }, request)
        };
        if groups[1..].iter().all(|group| is_alike(&group.viewpoint)) {
            return seen(first, times, &|index| self.moved(&first.observer, index));
        }
        let gradients = vec![Default::default(); if gradient { times.len() } else { 0 }];
        let mut all = Magnified { values: vec![0.0; times.len()], gradients };
        for group in groups {
            let part = seen(&group.viewpoint, &group.times, &|index| {
                self.moved(&group.viewpoint.observer, group.places[index])
            })?;
            group.scatter(&part.values, &mut all.values);
            group.scatter(&part.gradients, &mut all.gradients);
        }
        Ok(all)
    }

    /// The second source's share of the light, at each time.
    pub fn second_shares(&self) -> Vec<f64> {
        let mut shares = vec![0.0; self.data.n_points()];
        for group in &self.data.points.groups {
            let share = self.model.second_share(&group.viewpoint);
            group.places.iter().for_each(|&place| shares[place] = share);
        }
        shares
    }
}

pub(super) fn blend(first: &mut [f64], second: &[f64], shares: impl IntoIterator<Item = f64>) {
    first.iter_mut().zip(second).zip(shares).for_each(|((a, second), share)| *a += share * (second - *a));
}

impl Model {
    pub(super) fn first_star(&self) -> Star<'_> {
        Star { path: self.trajectory, limb: &self.limb, is_uniform: false }
    }

    pub(super) fn second_star(&self) -> Option<Star<'_>> {
        let second = self.second_source.as_ref()?;
        let path = Trajectory { t0: second.t0, u0: second.u0, rho: second.rho, ..self.trajectory };
        Some(Star { path, limb: second.limb.as_ref().unwrap_or(&self.limb), is_uniform: false })
    }

    fn second_share(&self, viewpoint: &Viewpoint) -> f64 {
        let ratio = self.second_source.as_ref().map_or(0.0, |second| second.flux_ratio.of(&viewpoint.band));
        ratio / (1.0 + ratio)
    }

    /// From the Earth's centre. Fastest when the times are in order.
    pub fn magnifications(&self, times: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.magnifications_from(&Viewpoint::default(), times)
    }

    pub fn magnifications_from(&self, viewpoint: &Viewpoint, times: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.shifted_magnifications(viewpoint, times, &[])
    }

    /// With the sources moved along and across their heading by a shift for each time, if there are any.
    pub(crate) fn shifted_magnifications(
        &self,
        viewpoint: &Viewpoint,
        times: &[f64],
        shifts: &[Position],
    ) -> Result<Vec<f64>, ModelError> {
        times.iter().try_for_each(|&time| LensError::check("time", time, Trajectory::TIMES).map(drop))?;
        self.check()?;
        if let Some(formula) = self.formula() {
            return formula.magnify(times, viewpoint);
        }
        let course = Course::of(self);
        let moved = |index: usize| {
            let shift = shifts.get(index).copied().unwrap_or_default();
            course
                .seen_by(&viewpoint.observer, times[index])
                .then(Displacement { shift, ..Displacement::NONE })
        };
        let observer = (shifts.is_empty() && times.is_sorted()).then_some(&viewpoint.observer);
        let of = |star: Star<'_>| {
            let epochs = Epochs { times, moved: &moved, limb: star.limb_from(viewpoint), observer };
            self.magnify(&course, &star.path, &epochs, Request::new(star.path.rho, self.tolerance))
                .map(|magnified| magnified.values)
        };
        let mut values = of(self.first_star())?;
        if let Some(second) = self.second_star() {
            blend(&mut values, &of(second)?, std::iter::repeat(self.second_share(viewpoint)));
        }
        Ok(values)
    }

    fn magnify(
        &self,
        course: &Course<'_>,
        path: &Trajectory,
        &Epochs { times, moved, limb, observer }: &Epochs<'_>,
        request: Request,
    ) -> Result<Magnified, ModelError> {
        let (heading, per_t_e) = (path.heading(), path.t_e.recip());
        let straight =
            |time: f64| Epoch::new(Position::new((time - path.t0) * per_t_e, path.u0) * heading, limb);
        let displaced = |time: f64, moved: Displacement| Epoch {
            position: path.displaced(time, heading, &moved),
            limb,
            widening: moved.widening,
        };
        let epoch: &dyn Fn(usize) -> Epoch = if self.is_static() && observer.is_some() {
            &|index| straight(times[index])
        } else {
            &|index| displaced(times[index], moved(index))
        };
        let Optics::Masses(lens) = &self.optics else {
            return Ok(magnify_single(request, times.len(), epoch)?);
        };
        let pace = course.pace();
        let evolving = || Evolving::new(lens, pace.widening, request);
        let Some(observer) = observer.filter(|_| !times.is_empty()) else {
            return Ok(if pace.widening > 0.0 {
                evolving().magnify(times.len(), epoch)?
            } else {
                lens.magnify(request, times.len(), epoch)?
            });
        };
        let at: &dyn Fn(f64) -> Epoch = if self.is_static() {
            &straight
        } else {
            &|time| displaced(time, course.seen_by(observer, time))
        };
        let track = Track { steps: times, epoch, at, turning: pace.turn, swaying: pace.shift };
        Ok(if pace.widening > 0.0 {
            evolving().magnify_along(&track)?
        } else {
            lens.magnify_along(request, &track)?
        })
    }
}

impl LightCurve for Model {
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        if let Some(formula) = self.formula() {
            let mut values = vec![0.0; data.n_points()];
            for group in &data.points.groups {
                group.scatter(&formula.magnify(&group.times, &group.viewpoint)?, &mut values);
            }
            return Ok(values);
        }
        let sighting = Sighting::new(self, data)?;
        let mut values = sighting.magnify(self.first_star(), false)?.values;
        if let Some(second) = self.second_star() {
            blend(&mut values, &sighting.magnify(second, false)?.values, sighting.second_shares());
        }
        Ok(values)
    }
}
