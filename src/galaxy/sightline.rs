//! The density and motion of stars along one line of sight.

use std::f64::consts::TAU;

use nalgebra::{Vector2, Vector3};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::direction::Direction;
use super::error::Result;
use super::ingredients::{Galaxy, Profile};
use super::sampling::{Axis, Random, chooser, normal};
use super::units::AU_PER_YEAR;

const PC_PER_KPC: f64 = 1e3;
const SOURCE_CELLS: usize = 128;

#[derive(Clone, Copy)]
pub(super) enum Component {
    Bar,
    Disc,
}

pub(super) const COMPONENTS: [Component; 2] = [Component::Bar, Component::Disc];

/// A Gaussian distribution of proper motions along l and b.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    mean: Vector2<f64>,
    variance: Vector2<f64>,
}

impl Motion {
    pub fn relative_to(self, other: Self) -> Self {
        Self { mean: self.mean - other.mean, variance: self.variance + other.variance }
    }

    pub fn root_mean_square(self) -> f64 {
        (self.mean.norm_squared() + self.variance.sum()).sqrt()
    }

    pub fn draw_speed(self, random: &mut Random) -> f64 {
        self.mean.zip_map(&self.variance, |mean, variance| mean + variance.sqrt() * normal(random)).norm()
    }

    pub fn density_at(self, along_l: f64, along_b: f64) -> f64 {
        let offset = Vector2::new(along_l, along_b) - self.mean;
        (-0.5 * offset.component_div(&self.variance).dot(&offset)).exp()
            / (TAU * self.variance.product().sqrt())
    }
}

/// Axes run from the Sun toward the centre, along the rotation and northward; the centre is the origin.
pub(super) struct Sightline<'a> {
    galaxy: &'a Galaxy,
    outward: Vector3<f64>,
    along_l: Vector3<f64>,
    along_b: Vector3<f64>,
    bar_axis: Vector2<f64>,
}

impl<'a> Sightline<'a> {
    pub fn new(galaxy: &'a Galaxy, direction: Direction) -> Result<Self> {
        galaxy.validate()?;
        let Direction { l, b } = Direction::new(direction.l, direction.b)?;
        let ((sin_l, cos_l), (sin_b, cos_b)) = (l.to_radians().sin_cos(), b.to_radians().sin_cos());
        let (sin_bar, cos_bar) = galaxy.bar.angle.to_radians().sin_cos();
        Ok(Self {
            galaxy,
            outward: Vector3::new(cos_b * cos_l, cos_b * sin_l, sin_b),
            along_l: Vector3::new(-sin_l, cos_l, 0.0),
            along_b: Vector3::new(-sin_b * cos_l, -sin_b * sin_l, cos_b),
            bar_axis: Vector2::new(-cos_bar, sin_bar),
        })
    }

    fn position(&self, distance: f64) -> Vector3<f64> {
        distance * self.outward - Vector3::new(self.galaxy.sun_distance, 0.0, 0.0)
    }

    /// In solar masses per cubic parsec.
    pub fn density(&self, component: Component, distance: f64) -> f64 {
        let position = self.position(distance);
        match component {
            Component::Bar => self.bar_density(position),
            Component::Disc => self.disc_density(position),
        }
    }

    fn bar_density(&self, position: Vector3<f64>) -> f64 {
        let bar = &self.galaxy.bar;
        let x = position.xy().dot(&self.bar_axis) / bar.axes[0];
        let y = position.xy().perp(&self.bar_axis) / bar.axes[1];
        let z = position.z / bar.axes[2];
        bar.central_density * (-0.5 * ((x * x + y * y).powi(2) + z.powi(4)).sqrt()).exp()
    }

    fn disc_density(&self, position: Vector3<f64>) -> f64 {
        let disc = &self.galaxy.disc;
        let beyond_sun = position.xy().norm() - self.galaxy.sun_distance;
        let thickness = (1.0 + disc.flare * beyond_sun).max(disc.least_thickness);
        let layers = disc.layers.iter().map(|layer| {
            let height = layer.height * thickness;
            let fall = (-position.z.abs() / height).exp();
            let profile = match layer.profile {
                Profile::Exponential => fall,
                Profile::Sech2 => (2.0 * fall / (1.0 + fall * fall)).powi(2),
            };
            layer.column * profile / (2.0 * height * PC_PER_KPC)
        });
        layers.sum::<f64>() * (-beyond_sun / disc.scale_length).exp()
    }

    /// As seen from the Sun.
    pub fn motion(&self, component: Component, distance: f64) -> Motion {
        let Galaxy { bar, disc, sun_velocity, .. } = self.galaxy;
        let (rotation, solid_radius, dispersion) = match component {
            Component::Bar => (bar.rotation, bar.solid_radius, bar.dispersion),
            Component::Disc => (disc.rotation, disc.solid_radius, disc.dispersion),
        };
        let position = self.position(distance);
        let angular_speed = rotation / position.xy().norm().max(solid_radius).max(f64::EPSILON);
        let velocity =
            angular_speed * Vector3::new(position.y, -position.x, 0.0) - Vector3::from(*sun_velocity);
        let per_speed = 1.0 / (AU_PER_YEAR * distance);
        Motion {
            mean: per_speed * Vector2::new(velocity.dot(&self.along_l), velocity.dot(&self.along_b)),
            variance: Vector2::from(dispersion).map(|speed| (per_speed * speed).powi(2)),
        }
    }

    pub fn source_distances(&self) -> Axis {
        Axis { start: self.galaxy.sources.nearest, end: self.galaxy.sources.farthest, cells: SOURCE_CELLS }
    }

    /// Sources per unit distance, unnormalised.
    pub fn source_count(&self, component: Component, distance: f64) -> f64 {
        let sources = &self.galaxy.sources;
        let share = match component {
            Component::Bar => 1.0,
            Component::Disc => sources.disc_share,
        };
        share * self.density(component, distance) * distance.powf(sources.distance_power)
    }
}

/// The sources along a sightline, whether lensed or not.
pub(super) struct SourceTable {
    distances: Axis,
    pub cells: Vec<SourceCell>,
    chooser: WeightedIndex<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct SourceCell {
    pub component: Component,
    pub index: usize,
    pub count: f64,
}

impl SourceTable {
    pub fn new(sightline: &Sightline) -> Result<Self> {
        let distances = sightline.source_distances();
        let mut cells = Vec::new();
        for component in COMPONENTS {
            cells.extend(distances.centres().enumerate().map(|(index, distance)| SourceCell {
                component,
                index,
                count: sightline.source_count(component, distance),
            }));
        }
        let counts: Vec<f64> = cells.iter().map(|cell| cell.count).collect();
        Ok(Self { distances, chooser: chooser(&counts, "sources")?, cells })
    }

    pub fn draw(&self, random: &mut Random) -> (Component, f64) {
        let cell = self.cells[random.sample(&self.chooser)];
        (cell.component, self.distances.draw_within(cell.index, random))
    }
}
