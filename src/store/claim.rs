//! What a folder was made from, and how something else differs from that.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::kains::Settings;
use crate::photometry::{Dataset, Event, Point};

/// Longer values are not quoted.
const LONGEST_QUOTE: usize = 80;

/// An input that a folder is bound to for good.
pub(crate) trait Claim: Serialize + DeserializeOwned + Clone + Send + Sync + 'static {
    /// Completes "made with other".
    const WHAT: &'static str;
    /// How many levels of its RON are spread over lines.
    const DEPTH: usize = 2;

    fn difference(&self, stored: &Self) -> Option<String> {
        first_difference(self, stored)
    }
}

impl Claim for Settings {
    const WHAT: &'static str = "settings";
}

/// The name and the notes do not count, since they depend on where the files were.
impl Claim for Event {
    const WHAT: &'static str = "data";
    const DEPTH: usize = 4;

    fn difference(&self, stored: &Self) -> Option<String> {
        let names = |event: &Self| event.datasets.iter().map(|set| set.name.clone()).collect::<Vec<_>>();
        if names(self) != names(stored) {
            return Some(format!("the datasets are {:?} there and {:?} here", names(stored), names(self)));
        }
        let mut pairs = self.datasets.iter().zip(&stored.datasets);
        pairs
            .find_map(|(own, old)| Some(format!("in {:?}, {}", own.name, dataset_difference(own, old)?)))
            .or_else(|| walk("coordinates", &tree(&self.coordinates), &tree(&stored.coordinates)))
    }
}

fn dataset_difference(own: &Dataset, stored: &Dataset) -> Option<String> {
    if own.points.len() != stored.points.len() {
        return Some(format!("{} points are there and {} here", stored.points.len(), own.points.len()));
    }
    // Format 1 has no conditions.
    let as_stored = |(own, old): (&Point, &Point)| {
        (if old.conditions.are_unknown() { Point { conditions: old.conditions, ..*own } } else { *own }, *old)
    };
    if let Some((own, old)) =
        own.points.iter().zip(&stored.points).map(as_stored).find(|(own, old)| own != old)
    {
        return Some(format!("at {}, the {}", old.time, first_difference(&own, &old)?));
    }
    let bare = |dataset: &Dataset| dataset.with_points(Vec::new());
    first_difference(&bare(own), &bare(stored))
}

fn tree(value: &dyn erased_serde::Serialize) -> Value {
    serde_json::to_value(value).expect("what is stored has names for keys")
}

/// Names the first field that differs, as in "sampler.burn_in is 400 there and 500 here".
fn first_difference<T: Serialize>(own: &T, stored: &T) -> Option<String> {
    walk("", &tree(own), &tree(stored))
}

fn walk(path: &str, own: &Value, stored: &Value) -> Option<String> {
    let within = |key: &str| if path.is_empty() { key.into() } else { format!("{path}.{key}") };
    match (own, stored) {
        _ if own == stored => None,
        (Value::Object(own), Value::Object(stored)) if own.keys().eq(stored.keys()) => {
            own.iter().find_map(|(key, value)| walk(&within(key), value, &stored[key]))
        }
        (Value::Array(own), Value::Array(stored)) if own.len() != stored.len() => {
            Some(format!("{path} has {} items there and {} here", stored.len(), own.len()))
        }
        (Value::Array(own), Value::Array(stored)) => {
            let mut pairs = own.iter().zip(stored).enumerate();
            pairs.find_map(|(index, (own, stored))| walk(&format!("{path}[{index}]"), own, stored))
        }
        _ => Some(match [stored, own].map(quote) {
            [Some(there), Some(here)] => format!("{path} is {there} there and {here} here"),
            _ => format!("{path} differs"),
        }),
    }
}

fn quote(value: &Value) -> Option<String> {
    let text = if value.is_null() { "unset".into() } else { value.to_string() };
    (text.len() <= LONGEST_QUOTE).then_some(text)
}
