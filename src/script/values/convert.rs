//! Checked conversions from script values, and conversions to them.

use std::any::TypeId;
use std::fmt::Display;
use std::path::PathBuf;

use rhai::{Array, Dynamic, Map};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::export::Exported;
use super::{Kind, Length, describe};
use crate::script::{Fallible, suggest};

/// Turns any error into a script's: `Lens::new(d, q).or_fail()`.
pub(in crate::script) trait OrFail<T> {
    fn or_fail(self) -> Fallible<T>;
}

impl<T, E: Display> OrFail<T> for Result<T, E> {
    fn or_fail(self) -> Fallible<T> {
        self.map_err(|error| error.to_string().into())
    }
}

/// A float or an integer, but not NaN.
pub(in crate::script) fn number(value: &Dynamic) -> Option<f64> {
    value.as_float().ok().filter(|it| !it.is_nan()).or_else(|| Some(value.as_int().ok()? as f64))
}

pub(in crate::script) trait FromScript: Sized {
    /// The error completes a sentence that starts with the value's name.
    fn from_script(value: &Dynamic) -> Result<Self, String>;
}

/// Converts an argument, or says what is wrong with it: `argument::<Vec<f64>>("times", times)?`.
pub(in crate::script) fn argument<T: FromScript>(name: &str, value: impl Into<Dynamic>) -> Fallible<T> {
    T::from_script(&value.into()).map_err(|fault| format!("`{name}`{fault}").into())
}

fn must_be(wanted: &str, value: &Dynamic) -> String {
    format!(" must be {wanted}, not {}", describe(value, Length::Short))
}

pub(super) fn object<T: Clone + 'static>(value: &Dynamic) -> Result<T, String> {
    let name = || Kind::with_id(TypeId::of::<T>()).map_or("another", |kind| &kind.name);
    value.flatten_clone().try_cast().ok_or_else(|| must_be(&format!("of type {}", name()), value))
}

/// An array whose items must all be objects of one type.
pub(in crate::script) fn objects<T: Clone + 'static>(name: &str, items: &[Dynamic]) -> Fallible<Vec<T>> {
    let item = |(index, item)| object(item).map_err(|fault| format!("`{name}`[{index}]{fault}").into());
    items.iter().enumerate().map(item).collect()
}

fn whole(value: &Dynamic) -> Option<i64> {
    // So that 1e6 can be a count.
    let is_exact = |it: &f64| it.fract() == 0.0 && it.abs() < 2_f64.powi(53);
    value.as_int().ok().or_else(|| Some(value.as_float().ok().filter(is_exact)? as i64))
}

macro_rules! from_script {
    ($($type:ty, $wanted:literal, $convert:expr;)*) => {$(
        impl FromScript for $type {
            fn from_script(value: &Dynamic) -> Result<Self, String> {
                let convert: fn(&Dynamic) -> Option<Self> = $convert;
                convert(value).ok_or_else(|| must_be($wanted, value))
            }
        }
    )*};
}

from_script! {
    f64, "a number", number;
    i64, "a whole number", whole;
    u64, "a whole number, 0 or more", |value| whole(value)?.try_into().ok();
    usize, "a whole number, 0 or more", |value| whole(value)?.try_into().ok();
    bool, "true or false", |value| value.as_bool().ok();
    String, "a string", |value| value.is_string().then(|| value.to_string());
    PathBuf, "a path, as a string", |value| value.is_string().then(|| value.to_string().into());
    Map, "a map, as in #{ key: value }", |value| value.flatten_clone().try_cast();
    Dynamic, "anything", |value| Some(value.flatten_clone());
}

impl<T: FromScript> FromScript for Vec<T> {
    fn from_script(value: &Dynamic) -> Result<Self, String> {
        let items = value.read_lock::<Array>().ok_or_else(|| must_be("an array", value))?;
        let item = |(index, item)| T::from_script(item).map_err(|fault| format!("[{index}]{fault}"));
        items.iter().enumerate().map(item).collect()
    }
}

impl<T: FromScript, const N: usize> FromScript for [T; N] {
    fn from_script(value: &Dynamic) -> Result<Self, String> {
        Vec::from_script(value)?.try_into().map_err(|_| must_be(&format!("an array of {N}"), value))
    }
}

/// Reads a string as an enum, or a map as a struct, by serde. An unknown name gets a suggestion.
pub(in crate::script) fn deserialized<T: DeserializeOwned>(name: &str, value: &Dynamic) -> Fallible<T> {
    let json =
        serde_json::to_value(Exported::finite(value)).map_err(|cause| format!("in `{name}`, {cause}"))?;
    serde_json::from_value(json).map_err(|error| {
        let text = error.to_string();
        let quoted: Vec<&str> = text.split('`').skip(1).step_by(2).collect();
        match quoted.split_first().filter(|_| text.starts_with("unknown")) {
            Some((word, choices)) => {
                format!("`{word}` is unknown in `{name}`; {}", suggest::among(word, choices))
            }
            None => format!("in `{name}`, {}", text.replace("f64", "a number").replace("sequence", "array")),
        }
        .into()
    })
}

/// A struct as a map, or an enum as a string, by serde.
pub(in crate::script) fn serialized(value: impl Serialize) -> Dynamic {
    rhai::serde::to_dynamic(value).expect("plain data with names for keys")
}

/// For an object, use `Dynamic::from`.
pub(in crate::script) trait ToScript {
    fn to_script(self) -> Dynamic;
}

macro_rules! to_script {
    ($($type:ty),*) => {$(
        impl ToScript for $type {
            fn to_script(self) -> Dynamic {
                self.into()
            }
        }
    )*};
}

to_script!(f64, i64, bool, String, &str, Map, Dynamic);

impl ToScript for usize {
    fn to_script(self) -> Dynamic {
        i64::try_from(self).unwrap_or(i64::MAX).into()
    }
}

impl<T: ToScript> ToScript for Option<T> {
    fn to_script(self) -> Dynamic {
        self.map_or(Dynamic::UNIT, T::to_script)
    }
}

impl<T: ToScript> ToScript for Vec<T> {
    fn to_script(self) -> Dynamic {
        Dynamic::from_array(self.into_iter().map(T::to_script).collect())
    }
}
