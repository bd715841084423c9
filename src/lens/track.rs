//! Magnifications at many epochs of a smooth path. Wherever the light curve is smooth, eight stand for a whole run.

use std::f64::consts::PI;
use std::ops::{Add, Mul, Range};
use std::sync::LazyLock;

use super::lanes::{LANES, Row};
use super::magnify::Magnifier;
use super::{Epoch, Gradient, Lens, LensError, Magnified, Position, Request};
use crate::vectors::widely;

/// Fewer epochs are quicker to solve than to interpolate.
const SHORTEST_RUN: usize = 14;

/// A run reaches at most this share of the way from its middle to the nearest caustic.
const REACH: f64 = 0.5;

/// In Einstein radii. Further out a rough distance serves, which is much quicker.
pub(super) const MEASURED_CLEARANCE: f64 = 0.02;

/// The errors of neighbouring epochs add up in chi2, so an interpolation gets only this share of the tolerance.
const TOLERANCE_SHARE: f64 = 0.02;

/// Near a caustic a run needs more epochs, since eight of them are solved as a check; and its error more room, since
/// the discs' own errors are not smooth.
const SHORTEST_CHECKED_RUN: usize = 48;
const CHECKED_SHARE: f64 = 0.1;

/// A series's error as a share of its last two terms.
const TAIL_ERROR: f64 = 0.15;

/// So many interpolated epochs take as long as one solution of the lens equation.
const EPOCHS_PER_SOLUTION: usize = 10;

/// Chebyshev's nodes in rising order, and the weights that turn values there into a series.
struct Basis {
    nodes: Row,
    /// For the coefficient of each power, and of the last two Chebyshev polynomials.
    powers: [Row; LANES],
    tail: [Row; 2],
}

static BASIS: LazyLock<Basis> = LazyLock::new(|| {
    let angles: Row = std::array::from_fn(|node| PI - PI * (node as f64 + 0.5) / LANES as f64);
    let weights = |order: usize| {
        angles.map(|angle| (order as f64 * angle).cos() * if order == 0 { 1.0 } else { 2.0 } / LANES as f64)
    };
    // T(n + 1) = 2 x T(n) - T(n - 1)
    let mut polynomials = [[0.0; LANES]; LANES];
    (polynomials[0][0], polynomials[1][1]) = (1.0, 1.0);
    for order in 2..LANES {
        let (last, before) = (polynomials[order - 1], polynomials[order - 2]);
        polynomials[order] =
            std::array::from_fn(|power| if power == 0 { 0.0 } else { 2.0 * last[power - 1] } - before[power]);
    }
    let weight = |power: usize, node: usize| {
        (0..LANES).map(|order| polynomials[order][power] * weights(order)[node]).sum()
    };
    Basis {
        nodes: angles.map(f64::cos),
        powers: std::array::from_fn(|power| std::array::from_fn(|node| weight(power, node))),
        tail: [weights(LANES - 2), weights(LANES - 1)],
    }
});

#[inline(always)]
fn weighed<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(weights: &Row, values: &[T]) -> T {
    (1..LANES).fold(values[0] * weights[0], |sum, node| sum + values[node] * weights[node])
}

/// Replaces the last values, which are at the nodes, by those at `places` in -1..1.
#[inline(always)]
fn interpolate<T>(values: &mut Vec<T>, places: impl ExactSizeIterator<Item = f64>)
where
    T: Copy + Add<Output = T> + Mul<f64, Output = T>,
{
    let first = values.len() - LANES;
    let mut series = [values[first]; LANES];
    series.iter_mut().zip(&BASIS.powers).for_each(|(own, weights)| *own = weighed(weights, &values[first..]));
    values.truncate(first);
    values.resize(first + places.len(), series[0]);
    for (value, x) in values[first..].iter_mut().zip(places) {
        *value = series[..LANES - 1].iter().rfold(
            series[LANES - 1],
            #[inline(always)]
            |sum, own| sum * x + *own,
        );
    }
}

impl Add for Gradient {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            position: self.position + other.position,
            ln_d: self.ln_d + other.ln_d,
            ln_q: self.ln_q + other.ln_q,
            ln_rho: self.ln_rho + other.ln_rho,
            third: std::array::from_fn(|slope| self.third[slope] + other.third[slope]),
        }
    }
}

impl Mul<f64> for Gradient {
    type Output = Self;

    #[inline(always)]
    fn mul(self, by: f64) -> Self {
        Self {
            position: self.position * by,
            ln_d: self.ln_d * by,
            ln_q: self.ln_q * by,
            ln_rho: self.ln_rho * by,
            third: self.third.map(|slope| slope * by),
        }
    }
}

/// Epochs with one limb darkening, along a path that is nearly straight between any two that are near.
pub struct Track<'a> {
    /// The path's parameter at each epoch, in rising order.
    pub steps: &'a [f64],
    pub epoch: &'a dyn Fn(usize) -> Epoch,
    /// At any value of that parameter.
    pub at: &'a dyn Fn(f64) -> Epoch,
    /// How fast the path is turned about the origin, in radians for a unit of that parameter.
    pub turning: f64,
    /// How fast it may sway about its straight course.
    pub swaying: f64,
}

/// Why a run may be smooth.
#[derive(Clone, Copy, PartialEq)]
enum Ground {
    Clear,
    /// It is shorter than the source's radius, and has a kink only if the limb touches a caustic.
    NearCaustic,
}

/// A lens as a path meets it.
pub(super) trait Solver {
    /// Adds the epochs of these indices.
    fn solve(
        &mut self,
        found: &mut Magnified,
        indices: Range<usize>,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<(), LensError>;

    /// How far the caustics may move within so much of the path's parameter from an epoch.
    fn drift(&self, from: &Epoch, steps: f64) -> f64;

    /// Whether no caustic is within so much of the source's centre.
    fn is_clear(&mut self, at: &Epoch, by: f64) -> Result<bool, LensError>;
}

impl Solver for Magnifier<'_> {
    fn solve(
        &mut self,
        found: &mut Magnified,
        indices: Range<usize>,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<(), LensError> {
        self.extend(found, indices, epoch)
    }

    fn drift(&self, _: &Epoch, _: f64) -> f64 {
        0.0
    }

    fn is_clear(&mut self, at: &Epoch, by: f64) -> Result<bool, LensError> {
        self.lens.is_clear(at.position, by)
    }
}

struct Walk<'a, S> {
    track: &'a Track<'a>,
    request: Request,
    solver: &'a mut S,
    /// Of the epochs so far, from the first on.
    found: Magnified,
}

impl<S: Solver> Walk<'_, S> {
    /// Solves each epoch that is still missing before `end`.
    fn catch_up(&mut self, end: usize) -> Result<(), LensError> {
        let missing = self.found.values.len()..end;
        self.solver.solve(&mut self.found, missing, self.track.epoch)
    }

    /// Interpolates the run, or else what it can of its two halves. An end's position is given if it is known.
    fn cover(&mut self, run: Range<usize>, [start, end]: [Option<Position>; 2]) -> Result<(), LensError> {
        if run.len() < SHORTEST_RUN {
            return Ok(());
        }
        let steps = &self.track.steps[run.clone()];
        let (first, last) = (steps[0], steps[steps.len() - 1]);
        let middle = 0.5 * (first + last);
        let cut = steps.partition_point(|step| *step < middle);
        if cut == 0 {
            return Ok(());
        }
        let position = |index: usize| (self.track.epoch)(index).position;
        let ends =
            [start.unwrap_or_else(|| position(run.start)), end.unwrap_or_else(|| position(run.end - 1))];
        if let Some(ground) = self.ground(ends, [middle, last - middle], run.len())?
            && self.interpolate(&run, [middle, last - middle], ground)?
        {
            return Ok(());
        }
        self.cover(run.start..run.start + cut, [Some(ends[0]), None])?;
        self.cover(run.start + cut..run.end, [None, Some(ends[1])])
    }

    /// None if a run of so many epochs is not worth trying.
    fn ground(
        &mut self,
        [first, last]: [Position; 2],
        [middle, half]: [f64; 2],
        count: usize,
    ) -> Result<Option<Ground>, LensError> {
        let (rho, centre) = (self.request.rho, (self.track.at)(middle));
        let swing = self.track.turning * half * first.norm_sqr().max(last.norm_sqr()).sqrt();
        let farther = (first - centre.position).norm_sqr().max((last - centre.position).norm_sqr()).sqrt();
        let reach = farther.max(swing) + self.track.swaying * half + self.solver.drift(&centre, half);
        Ok(if self.solver.is_clear(&centre, rho + reach / REACH)? {
            Some(Ground::Clear)
        } else {
            (count >= SHORTEST_CHECKED_RUN && reach < REACH * rho).then_some(Ground::NearCaustic)
        })
    }

    /// False if the series is not good enough.
    fn interpolate(
        &mut self,
        run: &Range<usize>,
        [middle, half]: [f64; 2],
        ground: Ground,
    ) -> Result<bool, LensError> {
        self.catch_up(run.start)?;
        let Self { track, request, solver, found } = self;
        let node = |index: usize| (track.at)(middle + half * BASIS.nodes[index]);
        let share = if ground == Ground::Clear { TOLERANCE_SHARE } else { CHECKED_SHARE };
        let is_within = |error: f64, value: f64| error.abs() < share * request.tolerance * value;
        let mut is_good = solver.solve(found, 0..LANES, &node).is_ok() && {
            let values = &found.values[run.start..];
            let error = TAIL_ERROR * BASIS.tail.iter().map(|own| weighed(own, values).abs()).sum::<f64>();
            values.iter().all(|value| is_within(error, *value))
        };
        if is_good {
            let per_half = 1.0 / half;
            let places = track.steps[run.clone()].iter().map(|step| (step - middle) * per_half);
            widely(
                #[inline(always)]
                || {
                    interpolate(&mut found.values, places.clone());
                    if request.gradient {
                        interpolate(&mut found.gradients, places);
                    }
                },
            );
            super::work::count((run.len() / EPOCHS_PER_SOLUTION) as u64);
        }
        if is_good && ground == Ground::NearCaustic {
            let (mut solved, checked) =
                (Magnified::default(), |lane: usize| run.start + lane * (run.len() - 1) / (LANES - 1));
            solver.solve(&mut solved, 0..LANES, &|lane| (track.epoch)(checked(lane)))?;
            is_good = (0..LANES)
                .zip(solved.values)
                .all(|(lane, own)| is_within(found.values[checked(lane)] - own, own));
        }
        if !is_good {
            found.values.truncate(run.start);
            found.gradients.truncate(run.start);
        }
        Ok(is_good)
    }
}

/// Every epoch of a track, of which none is interpolated unless it `may` be.
pub(super) fn walk(
    request: Request,
    solver: &mut impl Solver,
    track: &Track<'_>,
    may: bool,
) -> Result<Magnified, LensError> {
    let count = track.steps.len();
    let mut walk = Walk { track, request, solver, found: Magnified::with_room(count, request) };
    if may {
        walk.cover(0..count, [None; 2])?;
    }
    walk.catch_up(count)?;
    Ok(walk.found)
}

impl Lens {
    pub(super) fn is_clear(&self, at: Position, by: f64) -> Result<bool, LensError> {
        Ok(self.clearance(at, by.min(MEASURED_CLEARANCE))? > by)
    }

    /// As [`Lens::magnify`].
    pub(crate) fn magnify_along(&self, request: Request, track: &Track<'_>) -> Result<Magnified, LensError> {
        // A point source needs no caustics otherwise, and tracing them takes as long as many epochs.
        let may_interpolate = request.rho > 0.0 || track.steps.len() as u64 > 2 * super::work::TRACING;
        walk(request, &mut Magnifier::new(self, request), track, may_interpolate)
    }
}
