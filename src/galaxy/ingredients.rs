//! The Galactic model's ingredients, as plain data. docs/galaxy.md gives their formulae and origins.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{Result, check, check_length};
use super::masses::MassFunction;

/// A bar and a disc, each of which holds both lenses and sources.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Galaxy {
    /// From the Sun to the Galactic centre.
    pub sun_distance: f64,
    /// Toward the centre, along the rotation and northward, in the Galaxy's rest frame.
    pub sun_velocity: [f64; 3],
    pub bar: Bar,
    pub disc: Disc,
    pub masses: MassFunction,
    pub sources: Sources,
}

/// A boxy Gaussian bar.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bar {
    /// In solar masses per cubic parsec.
    pub central_density: f64,
    /// Scale lengths along the bar, across it and out of the plane.
    pub axes: [f64; 3],
    /// Degrees between the bar and the line to the Sun; positive puts the near end at l > 0.
    pub angle: f64,
    pub rotation: f64,
    /// Within this radius the bar turns as a solid body.
    pub solid_radius: f64,
    /// Along l and b.
    pub dispersion: [f64; 2],
}

/// An exponential disc of one or more layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Disc {
    pub scale_length: f64,
    pub layers: Vec<Layer>,
    /// Growth of the heights per kpc of radius, as a fraction of those at the Sun.
    pub flare: f64,
    /// The fraction of their heights at the Sun below which the layers do not thin.
    pub least_thickness: f64,
    pub rotation: f64,
    /// Within this radius the disc turns as a solid body.
    pub solid_radius: f64,
    /// Along l and b.
    pub dispersion: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    /// At the Sun, in solar masses per square parsec.
    pub column: f64,
    pub height: f64,
    #[serde(default)]
    pub profile: Profile,
}

/// How a layer's density falls away from the plane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Profile {
    #[default]
    Exponential,
    Sech2,
}

/// Which stars a survey sees as sources.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sources {
    pub nearest: f64,
    pub farthest: f64,
    /// Sources per unit distance go as density x distance to this power: 2 if all of them are seen.
    pub distance_power: f64,
    /// Sources per unit mass in the disc, relative to the bar.
    pub disc_share: f64,
    pub classes: Vec<SourceClass>,
}

/// Sources with a log-normal distribution of radii.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SourceClass {
    /// Relative to the other classes.
    pub share: f64,
    /// The median, in solar radii.
    pub radius: f64,
    /// In dex.
    pub width: f64,
}

impl Default for Galaxy {
    fn default() -> Self {
        Self {
            sun_distance: 8.5,
            sun_velocity: [11.0, 232.0, 7.0],
            bar: Bar::default(),
            disc: Disc::default(),
            masses: MassFunction::default(),
            sources: Sources::default(),
        }
    }
}

impl Default for Bar {
    fn default() -> Self {
        Self {
            central_density: 2.1,
            axes: [1.58, 0.62, 0.43],
            angle: 20.0,
            rotation: 100.0,
            solid_radius: 2.0,
            dispersion: [100.0, 100.0],
        }
    }
}

impl Default for Disc {
    fn default() -> Self {
        let profile = Profile::Exponential;
        Self {
            scale_length: 3.5,
            layers: vec![
                Layer { column: 25.0, height: 0.3, profile },
                Layer { column: 35.0, height: 1.0, profile },
            ],
            flare: 0.0,
            least_thickness: 0.67,
            rotation: 220.0,
            solid_radius: 2.0,
            dispersion: [30.0, 30.0],
        }
    }
}

impl Default for Sources {
    fn default() -> Self {
        let dwarfs = SourceClass { share: 0.75, radius: 1.0, width: 0.13 };
        let subgiants = SourceClass { share: 0.15, radius: 2.5, width: 0.2 };
        let giants = SourceClass { share: 0.1, radius: 10.0, width: 0.2 };
        let classes = vec![dwarfs, subgiants, giants];
        Self { nearest: 4.0, farthest: 13.0, distance_power: 1.0, disc_share: 1.0, classes }
    }
}

impl Galaxy {
    /// The ingredients of Wood & Mao (2005), who build on Han & Gould (2003).
    pub fn wood_mao() -> Self {
        Self {
            sun_distance: 8.0,
            sun_velocity: [0.0, 220.0, 0.0],
            bar: Bar { central_density: 1.23, solid_radius: 1.0, dispersion: [82.5, 66.3], ..Bar::default() },
            disc: Disc {
                scale_length: 2.75,
                layers: vec![
                    Layer { column: 11.6, height: 0.27, profile: Profile::Sech2 },
                    Layer { column: 24.5, height: 0.44, profile: Profile::Exponential },
                ],
                flare: 1.0 / 9.025,
                solid_radius: 0.0,
                dispersion: [30.0, 20.0],
                ..Disc::default()
            },
            masses: MassFunction::wood_mao(),
            sources: Sources { distance_power: 2.0, disc_share: 0.0, ..Sources::default() },
        }
    }

    /// Names the first ingredient that is out of range. Whatever takes a `Galaxy` calls this.
    pub fn validate(&self) -> Result<()> {
        check("sun_distance", self.sun_distance, 1.0..=20.0)?;
        self.sun_velocity.iter().try_for_each(|&speed| check("sun_velocity", speed, -1e3..=1e3))?;
        self.bar.validate()?;
        self.disc.validate()?;
        self.masses.validate()?;
        self.sources.validate()
    }
}

fn check_motion(name: &str, rotation: f64, solid_radius: f64, dispersion: [f64; 2]) -> Result<()> {
    check(&format!("{name}.rotation"), rotation, -1e3..=1e3)?;
    check(&format!("{name}.solid_radius"), solid_radius, 0.0..=50.0)?;
    dispersion.iter().try_for_each(|&speed| check(&format!("{name}.dispersion"), speed, 1.0..=1e3))
}

impl Bar {
    fn validate(&self) -> Result<()> {
        check("bar.central_density", self.central_density, 0.0..=1e3)?;
        self.axes.iter().try_for_each(|&axis| check("bar.axes", axis, 0.1..=20.0))?;
        check("bar.angle", self.angle, -90.0..=90.0)?;
        check_motion("bar", self.rotation, self.solid_radius, self.dispersion)
    }
}

impl Disc {
    fn validate(&self) -> Result<()> {
        check("disc.scale_length", self.scale_length, 0.5..=50.0)?;
        check_length("disc.layers", self.layers.len(), 0)?;
        for (i, layer) in self.layers.iter().enumerate() {
            check(&format!("disc.layers[{i}].column"), layer.column, 0.0..=1e4)?;
            check(&format!("disc.layers[{i}].height"), layer.height, 0.02..=10.0)?;
        }
        check("disc.flare", self.flare, 0.0..=1.0)?;
        check("disc.least_thickness", self.least_thickness, 0.1..=1.0)?;
        check_motion("disc", self.rotation, self.solid_radius, self.dispersion)
    }
}

impl Sources {
    fn validate(&self) -> Result<()> {
        check("sources.nearest", self.nearest, 0.1..=30.0)?;
        check("sources.farthest", self.farthest, self.nearest..=30.0)?;
        check("sources.distance_power", self.distance_power, -10.0..=10.0)?;
        check("sources.disc_share", self.disc_share, 0.0..=1e3)?;
        check_length("sources.classes", self.classes.len(), 1)?;
        for (i, class) in self.classes.iter().enumerate() {
            check(&format!("sources.classes[{i}].share"), class.share, 0.0..=1e6)?;
            check(&format!("sources.classes[{i}].radius"), class.radius, 0.005..=1e3)?;
            check(&format!("sources.classes[{i}].width"), class.width, 0.0..=1.0)?;
        }
        Ok(())
    }
}

impl fmt::Display for Galaxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let column: f64 = self.disc.layers.iter().map(|layer| layer.column).sum();
        write!(
            f,
            "Galaxy: centre at {} kpc, bar of {} Msun/pc^3 at {} degrees, disc of {column:.1} Msun/pc^2",
            self.sun_distance, self.bar.central_density, self.bar.angle
        )
    }
}
