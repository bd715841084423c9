//! Which observer each dataset has: by an option, by its file, or by its name.

use std::path::Path;

use super::ephemerides::Tabled;
use super::file::Found;
use super::notes::SharedNotes;
use super::{ReadError, ReadOptions, bytes, text};
use crate::photometry::{Observer, WARNING};

/// A spacecraft that is not in orbit about the Earth.
struct Spacecraft {
    /// In lower case. Horizons calls it by one of them.
    names: &'static [&'static str],
    is_at_l2: bool,
}

const SPACECRAFT: [Spacecraft; 7] = [
    Spacecraft { names: &["spitzer", "irac"], is_at_l2: false },
    Spacecraft { names: &["kepler", "k2"], is_at_l2: false },
    Spacecraft { names: &["epoxi"], is_at_l2: false },
    Spacecraft { names: &["gaia"], is_at_l2: true },
    Spacecraft { names: &["roman", "wfirst"], is_at_l2: true },
    Spacecraft { names: &["jwst", "webb"], is_at_l2: true },
    Spacecraft { names: &["euclid"], is_at_l2: true },
];

/// The words of a label, but for the survey in an event's name such as "K2-2016-BLG-0005".
fn words(label: &str) -> Vec<String> {
    let all = Vec::from_iter(label.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase));
    let names_an_event = |index: usize| all.get(index + 2).is_some_and(|own| own == "blg");
    (0..all.len()).filter(|&index| !names_an_event(index)).map(|index| all[index].clone()).collect()
}

fn spacecraft_in(label: &str) -> Option<usize> {
    let words = words(label);
    // "Spitzer1" and "K2C9" are datasets, but "Gaia16aye" is an event.
    let is_named = |craft: &Spacecraft, name: &str, word: &str| {
        word.strip_prefix(name).is_some_and(|rest| {
            rest.is_empty() || (!craft.is_at_l2 && (name.len() > 4 || rest.starts_with('c')))
        })
    };
    SPACECRAFT
        .iter()
        .position(|craft| craft.names.iter().any(|name| words.iter().any(|word| is_named(craft, name, word))))
}

impl Observer {
    /// "earth", "L2", a site as "LATITUDE,LONGITUDE" in degrees north and east, or the path of an ephemeris.
    pub fn named(text: &str) -> Result<Self, ReadError> {
        let number = |own: &str| own.trim().parse::<f64>().ok();
        if let Some((latitude, longitude)) = text.split_once(',').and_then(|(a, b)| number(a).zip(number(b)))
        {
            return Self::site(latitude, longitude).ok_or_else(|| {
                ReadError::new(format!(
                    "{text:?} is no site: write its latitude, and then its longitude east, in degrees"
                ))
            });
        }
        match text.trim().to_lowercase().as_str() {
            "earth" => Ok(Self::Earth),
            "l2" => Ok(Self::L2),
            _ if Path::new(text).exists() => {
                Self::in_file(text.as_ref()).map_err(|error| error.in_file(text.as_ref()))
            }
            _ => Err(ReadError::new(format!(
                "an observer is earth, L2, LATITUDE,LONGITUDE or the file of an ephemeris, and {text:?} is none of them"
            ))),
        }
    }

    fn in_file(path: &Path) -> Result<Self, ReadError> {
        let member =
            bytes::members(path, &mut Vec::new())?.pop().ok_or(ReadError::new("this holds no file"))?;
        let tabled = Tabled::parse(&text::decoded(&member.bytes, None)?, path, true)?;
        tabled.map(|tabled| Self::Spacecraft(tabled.ephemeris)).ok_or(ReadError::new("this is no ephemeris"))
    }
}

/// The places of the datasets that an option's `name` means: by all of their name or their file's, or its first words.
/// Case counts only where it tells them apart.
pub(super) fn meant(option: &str, name: &str, found: &[Found]) -> Result<Vec<usize>, ReadError> {
    let matching = |fold: fn(&str) -> String| {
        let name = fold(name.trim());
        let starts = |label: &&String| {
            fold(label)
                .strip_prefix(&name)
                .is_some_and(|rest| !name.is_empty() && !rest.starts_with(char::is_alphanumeric))
        };
        let places = (0..found.len())
            .filter(|&place| [&found[place].dataset.name, &found[place].stem].iter().any(starts));
        Some(Vec::from_iter(places)).filter(|places| !places.is_empty())
    };
    matching(str::to_owned).or_else(|| matching(str::to_lowercase)).ok_or_else(|| {
        let known = Vec::from_iter(found.iter().take(30).map(|own| own.dataset.name.as_str()));
        ReadError::new(format!("{option} names {name:?}, but the datasets are {known:?}"))
    })
}

/// Leaves out what a distant spacecraft took, if it has no ephemeris and there are other data.
pub(super) fn settle(
    found: &mut Vec<Found>,
    ephemerides: &[Tabled],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<(), ReadError> {
    let given = options
        .observers
        .iter()
        .map(|(name, text)| Ok((meant("--observer", name, found)?, Observer::named(text)?)));
    let given = given.collect::<Result<Vec<_>, ReadError>>()?;
    let (mut lost, mut is_used) = (Vec::new(), vec![false; ephemerides.len()]);
    let mut said = SharedNotes::default();
    for (place, Found { dataset, stem, telescope, .. }) in found.iter_mut().enumerate() {
        // A file of several telescopes may be named for one of them.
        let label = format!(
            "{} {}",
            dataset.name,
            if dataset.name.starts_with(&*telescope) && !telescope.is_empty() { stem } else { telescope }
        );
        let craft = spacecraft_in(&label);
        let is_its = |own: &Tabled| match craft {
            Some(_) => spacecraft_in(&own.target) == craft,
            None => words(&own.target)
                .first()
                .is_some_and(|first| !first.is_empty() && words(&label).contains(first)),
        };
        let tabled = ephemerides.iter().position(is_its).inspect(|index| is_used[*index] = true);
        let asked =
            given.iter().rev().find(|(places, _)| places.contains(&place)).map(|(_, own)| own.clone());
        let observer = asked
            .or(Some(dataset.observer.clone()).filter(|in_file| !in_file.is_earth()))
            .or(tabled.map(|index| Observer::Spacecraft(ephemerides[index].ephemeris.clone())))
            .or(craft.filter(|index| SPACECRAFT[*index].is_at_l2).map(|_| Observer::L2));
        match observer {
            Some(observer) => {
                observer.check_for(dataset).map_err(ReadError::new)?;
                said.add(&dataset.name, format!("seen from {observer} (see --observer)"));
                dataset.observer = observer;
            }
            None => lost.extend(craft.map(|_| dataset.name.clone())),
        }
    }
    notes.extend(said.lines());
    for (own, _) in ephemerides.iter().zip(is_used).filter(|(_, is_used)| !is_used) {
        notes.push(format!(
            "No dataset is named for {}; give its ephemeris with --observer DATASET=FILE.",
            own.target
        ));
    }
    let is_all = lost.len() == found.len();
    for name in &lost {
        let fate =
            if is_all { "It is taken to be at the Earth, so fit no parallax" } else { "It is left out" };
        notes.push(format!(
            "{WARNING}{name} is named for a spacecraft, and has no ephemeris. {fate}. Add a table from JPL Horizons to the \
             files (observer 500@399, quantities 1 and 20), or give --observer \"{name}=FILE\"; for data from the ground, \
             --observer \"{name}=earth\"."
        ));
    }
    found.retain(|own| is_all || !lost.contains(&own.dataset.name));
    Ok(())
}
