//! The Galactic model's ingredients, and directions in it.

use super::event::{ScriptEvent, coordinates};
use super::prelude::*;
use crate::galaxy::{self, Direction};
use crate::script::suggest;
use crate::script::values::{deserialized, serialized};

const INGREDIENTS: [&str; 6] = ["sun_distance", "sun_velocity", "bar", "disc", "masses", "sources"];

pub(super) fn subject() -> Subject {
    let with_ingredient = |subject: Subject, name: &'static str| {
        subject
            .property(name, move |it: &galaxy::Galaxy| serialized(it).cast::<Map>().remove(name))
            .setter(name, move |it: &mut galaxy::Galaxy, value| {
                changed(it, map_of([(name, value)])).map(|new| *it = new)
            })
    };
    INGREDIENTS
        .into_iter()
        .fold(Subject::new("The Galaxy", exported_module!(api)).portable::<api::Galaxy>(), with_ingredient)
}

/// Maps are merged key by key; anything else is replaced.
fn merge(target: &mut Dynamic, change: Dynamic) {
    if let (Some(mut old), Some(new)) = (target.write_lock::<Map>(), change.read_lock::<Map>()) {
        return new.iter().for_each(|(key, value)| merge(old.entry(key.clone()).or_default(), value.clone()));
    }
    *target = change;
}

fn changed(galaxy: &galaxy::Galaxy, changes: Map) -> Fallible<galaxy::Galaxy> {
    let mut ingredients = serialized(galaxy);
    merge(&mut ingredients, changes.into());
    let galaxy: galaxy::Galaxy = deserialized("galaxy", &ingredients)?;
    galaxy.validate().map(|()| galaxy).or_fail()
}

/// The option `toward`: an event, coordinates, or a map of `l` and `b`. Baade's window if it is absent.
pub(super) fn direction(options: &Options) -> Fallible<Direction> {
    options.raw("toward").cloned().map_or(Ok(Direction::default()), direction_of)
}

fn direction_of(value: Dynamic) -> Fallible<Direction> {
    let is_galactic =
        value.read_lock::<Map>().is_some_and(|map| !map.contains_key("ra") && !map.contains_key("dec"));
    if is_galactic {
        let angles = Options::new("toward", value.cast(), &["l", "b"])?;
        return Direction::new(angles.require("l")?, angles.require("b")?).or_fail();
    }
    let position = match value.try_cast_result::<ScriptEvent>() {
        Ok(event) => event.coordinates.ok_or("the event has no coordinates; set its `coordinates` first")?,
        Err(other) => coordinates(other)?,
    };
    Direction::from_coordinates(position).or_fail()
}

#[export_module]
mod api {
    /// A model of the bar and the disc. Its ingredients can be read and set: `sun_distance`, `sun_velocity`, and the
    /// maps `bar`, `disc`, `masses` and `sources`. docs/galaxy.md gives their fields, units and origins.
    ///
    /// ```rhai
    /// let mine = galaxy();
    /// mine.bar.angle = 27;
    /// mine.bar
    /// ```
    pub type Galaxy = galaxy::Galaxy;

    /// The "default" Galactic model or that of "wood_mao", with any changes to its ingredients.
    ///
    /// ```rhai
    /// print(galaxy("wood_mao"));
    /// print(galaxy(#{ sun_distance: 8.2, bar: #{ angle: 27 } }));
    /// ```
    pub fn galaxy() -> galaxy::Galaxy {
        galaxy::Galaxy::default()
    }

    #[rhai_fn(name = "galaxy", return_raw)]
    pub fn named(name: &str) -> Fallible<galaxy::Galaxy> {
        match name {
            "default" => Ok(galaxy()),
            "wood_mao" => Ok(galaxy::Galaxy::wood_mao()),
            _ => Err(format!(
                "there is no Galactic model `{name}`; {}",
                suggest::among(name, &["default", "wood_mao"])
            )
            .into()),
        }
    }

    #[rhai_fn(name = "galaxy", return_raw)]
    pub fn default_changed(changes: Map) -> Fallible<galaxy::Galaxy> {
        changed(&galaxy(), changes)
    }

    #[rhai_fn(name = "galaxy", return_raw)]
    pub fn named_changed(name: &str, changes: Map) -> Fallible<galaxy::Galaxy> {
        changed(&named(name)?, changes)
    }

    /// The Galactic `l` and `b`, in degrees, of an event or of coordinates within 15 degrees of the centre.
    ///
    /// ```rhai
    /// galactic_direction("18:05:16.35 -28:53:42.0")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn galactic_direction(toward: Dynamic) -> Fallible<Dynamic> {
        direction_of(toward).map(serialized)
    }
}
