//! Starts that have one body more or less than a static model, or the same bodies elsewhere.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::draws::Draws;
use crate::lens::{Position, length};
use crate::model::{ByBand, Key, Mass, Model, SecondSource, Trajectory};

/// Of a new mass, over those that there are.
const PLANETS: Range<f64> = 3e-5..0.02;
const STARS: Range<f64> = 0.03..0.7;
/// In Einstein radii: how far a star lies from the others, and how far a planet that acts through the central caustic lies
/// from the ring, in the logarithm.
const STAR_DISTANCES: Range<f64> = 0.3..1.8;
const LN_SEPARATIONS: Range<f64> = 0.02..1.0;
/// Within about this of a mass, its central caustic is as likely the cause of an anomaly as a planetary one.
const CENTRAL_REACH: f64 = 0.15;

const STRETCHES: Range<f64> = 0.4..2.5;
/// A step along a valley may cost this much in chi2 for each parameter, and move none by more than so many of its widths.
const HEATS: Range<f64> = 10.0..3000.0;
const VALLEY_STEPS: Range<f64> = 0.5..2.0;
/// The same for those that follow one which is moved.
const FOLLOWING_WIDTHS: f64 = 0.2;

/// The sizes that a source is given afresh.
const SOURCES: Range<f64> = 7e-4..0.015;
const FLUX_RATIOS: Range<f64> = 0.03..1.5;
/// A star's radius goes as about this power of its flux.
const RADIUS_POWER: f64 = 0.35;

fn heaviest(masses: &[Mass]) -> Position {
    masses.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Position::ZERO, |(at, _)| *at)
}

/// The u0 of a path through the heaviest mass.
fn beside_host(model: &Model) -> f64 {
    (heaviest(&model.masses()) * model.trajectory.heading().conj()).im
}

/// The `others` as they must be for their caustics to keep their place and size beside one more mass, or with a negative
/// one, without it.
fn allowing_for(others: &[Mass], (at, mass): Mass) -> (Vec<Mass>, Position) {
    let apart = at - heaviest(others);
    let share = mass / (1.0 + apart.norm_sqr());
    (
        others.iter().map(|&(at, mass)| (at - apart * share, mass * (1.0 - share))).collect(),
        at - apart * share,
    )
}

fn with_mass(model: &Model, new: Mass) -> Option<Model> {
    let (others, at) = allowing_for(&model.masses(), new);
    model.with_masses(&[others, vec![(at, new.1)]].concat())?.with_masses_in_order()
}

/// Stretched in time, so that it enters and leaves a caustic at these times. A large change of a lens would
/// otherwise lose the folds that it had matched.
pub(super) fn in_step(mut model: Model, [entry, exit]: [f64; 2]) -> Option<Model> {
    let folds = model.fold_crossings().ok()?;
    let nearest = |time: f64, is_entry: bool| {
        let alike = folds.iter().filter(|fold| fold.is_entry == is_entry).map(|fold| fold.time);
        alike.min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()))
    };
    let (from, to) = (nearest(entry, true)?, nearest(exit, false)?);
    let stretch = Some((exit - entry) / (to - from)).filter(|stretch| STRETCHES.contains(stretch))?;
    let path = &mut model.trajectory;
    (path.t0, path.t_e) = (entry + stretch * (path.t0 - from), stretch * path.t_e);
    Some(model)
}

/// Each model that lacks one of its bodies.
pub(crate) fn lessened(model: &Model) -> Vec<Model> {
    let masses = model.masses();
    let without = |place: usize| {
        let mut others = masses.clone();
        let (at, mass) = others.remove(place);
        model.with_masses(&allowing_for(&others, (at, -mass)).0)
    };
    let sources = model.second_source.iter().flat_map(|_| model.sources());
    // A host is no body to do without.
    let is_light = |place: &usize| masses[*place].1 < 0.7;
    (0..masses.len()).filter(is_light).filter_map(without).chain(sources).collect()
}

/// The factors of a curvature by a model's quantities, with none free to move by much over so many of its widths.
fn bounded(model: &Model, curvature: DMatrix<f64>, widths: f64) -> Option<Cholesky<f64, Dyn>> {
    let bounds = model.quantities().into_iter().map(|quantity| (widths * quantity.width).powi(-2));
    (DMatrix::from_diagonal(&DVector::from_iterator(curvature.nrows(), bounds)) + curvature).cholesky()
}

/// By a step in each quantity, or in its logarithm where that is what is fitted.
fn moved(model: &Model, steps: &DVector<f64>) -> Option<Model> {
    let mut moved = model.clone();
    for (quantity, step) in
        model.quantities().iter().zip(steps).filter(|(quantity, _)| !matches!(quantity.key, Key::Limb { .. }))
    {
        let value = model.value(quantity.key);
        moved
            .put(quantity.key, if quantity.is_logarithmic { value * step.exp() } else { value + step })
            .ok()?;
    }
    Some(moved)
}

/// With one quantity moved by this `length`, and the others as keeps the light curve most nearly the same.
pub(super) fn stepped(model: &Model, curvature: &DMatrix<f64>, slot: usize, length: f64) -> Option<Model> {
    let direction = bounded(model, curvature.clone(), FOLLOWING_WIDTHS)?.inverse().column(slot).into_owned();
    moved(model, &(&direction * (length / direction[slot])))
}

impl Draws {
    fn scatter(&mut self) -> Position {
        Position::new(self.normal(), self.normal())
    }

    /// Of a source at `source`, the brighter the likelier.
    fn image(&mut self, model: &Model, source: Position) -> Option<Position> {
        let Some(lens) = model.lens() else {
            return Some(source * 0.5 * (1.0 + self.sign() * (1.0 + 4.0 / source.norm_sqr()).sqrt()));
        };
        let images = lens.images(source).ok()?;
        let image =
            &images[self.weighted(&Vec::from_iter(images.iter().map(|it| it.magnification.abs().sqrt())))?];
        Some(Position::new(image.x, image.y))
    }

    /// With other sizes of its sources. One that lacks a body often has a large source, which blurs what it cannot fit.
    pub(super) fn resized(&mut self, mut model: Model) -> Model {
        let (rho, beside_host) = (self.logarithmic(SOURCES), beside_host(&model));
        let mut resize = |u0: &mut f64, old: &mut f64| {
            if (*u0 - beside_host).abs() < *old {
                *u0 = beside_host + *old * self.uniform(-0.6..0.6);
            }
            *old = rho.min(*old);
        };
        resize(&mut model.trajectory.u0, &mut model.trajectory.rho);
        model.second_source.iter_mut().for_each(|second| resize(&mut second.u0, &mut second.rho));
        model
    }

    /// With a planet that perturbs an image at this time (Gould & Loeb 1992), or whose central caustic does.
    pub(super) fn with_planet(&mut self, model: &Model, time: f64) -> Option<Model> {
        let (sources, host) = (model.sources(), heaviest(&model.masses()));
        let (source, mass) = (self.any(&sources).position(time), self.logarithmic(PLANETS));
        let image = self.image(model, source)?;
        let at = if self.chance(0.6 / (1.0 + (length(source - host) / CENTRAL_REACH).powi(2))) {
            let outward = self.sign() * self.logarithmic(LN_SEPARATIONS);
            host + (image - host) * Position::new(outward, self.logarithmic(0.03..0.5) * self.normal()).exp()
        } else {
            image + self.scatter() * mass.sqrt() * self.logarithmic(0.3..3.0)
        };
        with_mass(model, (at, mass))
    }

    /// With a star anywhere near, or with one mass split in two.
    pub(super) fn with_star(&mut self, model: &Model) -> Option<Model> {
        let (mut masses, toward) = (model.masses(), Position::cis(self.uniform(0.0..TAU)));
        if self.chance(0.6) {
            return with_mass(model, (toward * self.uniform(STAR_DISTANCES), self.logarithmic(STARS)));
        }
        let (at, mass) = masses.swap_remove(self.weighted(&Vec::from_iter(masses.iter().map(|it| it.1)))?);
        let (share, apart) = (self.uniform(0.08..0.5), toward * self.uniform(0.2..1.1));
        masses
            .extend([(at - apart * share, mass * (1.0 - share)), (at + apart * (1.0 - share), mass * share)]);
        model.with_masses(&masses)?.with_masses_in_order()
    }

    /// With a second source that meets a caustic or a mass at this time, or else follows the first at a little distance.
    pub(super) fn with_source(&mut self, model: &Model, time: f64, bands: &ByBand) -> Option<Model> {
        let (path, ratio) = (&model.trajectory, self.logarithmic(FLUX_RATIOS));
        let (point, size) = self.on_caustic(model.lens()?)?;
        let at = match self.uniform(0.0..1.0) {
            ..0.5 => point + self.scatter() * size * self.logarithmic(0.01..0.3),
            ..0.8 => heaviest(&model.masses()) + self.scatter() * self.logarithmic(1e-3..0.3),
            _ => path.position(time) + self.scatter() * self.logarithmic(0.01..0.3),
        };
        let (seen, flux_ratio) = (at * path.heading().conj(), bands.map(|_| ratio));
        let (t0, u0, rho) = (time - path.t_e * seen.re, seen.im, path.rho * ratio.powf(RADIUS_POWER));
        let mut model = model.clone();
        model.second_source = Some(SecondSource { t0, u0, rho, flux_ratio, limb: None });
        Some(model)
    }

    /// Moved far in the ways that the features which it matches leave free. The `curvature` is by its quantities.
    pub(super) fn along_valley(&mut self, model: &Model, curvature: &DMatrix<f64>) -> Option<Model> {
        let heated = curvature / self.logarithmic(HEATS);
        let root = bounded(model, heated, self.logarithmic(VALLEY_STEPS))?.unpack();
        moved(model, &root.tr_solve_lower_triangular(&DVector::from_fn(root.nrows(), |_, _| self.normal()))?)?
            .with_masses_in_order()
    }

    /// With each body and the path moved by up to what changes the caustics' look, and perhaps one planet in the place of
    /// its close or wide twin.
    pub(super) fn shaken(&mut self, model: &Model) -> Option<Model> {
        let (mut masses, size) = (model.masses(), self.logarithmic(0.05..1.0));
        let host = heaviest(&masses);
        for (at, mass) in masses.iter_mut().filter(|(at, _)| *at != host) {
            if self.chance(0.2) {
                // A wide star's shear is that of a close one which is lighter, and its own ring is the smaller.
                let apart = (*at - host).norm_sqr();
                *at = host
                    + (*at - host) / apart * self.logarithmic(1.0..1.0 + *mass).powf((1.0 - apart).signum());
                *mass *= self.logarithmic(1.0..1.0 + 5.0 * *mass).powf((1.0 - apart).signum());
            }
            if self.chance(0.7) {
                *at += self.scatter() * size * (2.0 * mass.sqrt()).min(0.35);
                *mass *= (0.7 * size * self.normal()).exp();
            }
        }
        let mut model = model.with_masses(&masses)?.with_masses_in_order()?;
        let (Trajectory { u0, .. }, beside_host) = (model.trajectory, beside_host(&model));
        model.trajectory.u0 += 0.2 * size * self.normal() * (u0 - beside_host).abs().min(0.3);
        model.trajectory.rho = (model.trajectory.rho * (size * self.normal()).exp()).min(0.1);
        if let Some(second) = model.second_source.as_mut().filter(|_| self.chance(0.3)) {
            second.u0 = 2.0 * beside_host - second.u0;
        }
        Some(model)
    }
}

/// With the companion of an `other` binary lens, which lies as it does from that one's host and path. At high magnification
/// the anomalies of two planets nearly add.
pub(super) fn with_companion_of(model: &Model, other: &Model) -> Option<Model> {
    let side = |model: &Model| (model.trajectory.u0 - beside_host(model)).signum();
    let other = if side(model) == side(other) { other.clone() } else { other.mirrored() };
    let [(host, size), (companion, mass)] = other.with_masses_in_order()?.masses()[..] else { return None };
    let turn = model.trajectory.heading() * other.trajectory.heading().conj();
    with_mass(model, (heaviest(&model.masses()) + (companion - host) * turn, (mass / size).min(STARS.end)))
}
