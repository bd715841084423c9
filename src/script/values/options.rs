//! A map of options, with its keys checked.

use rhai::{Dynamic, Map};
use serde::de::DeserializeOwned;

use super::convert::object;
use super::{FromScript, argument, deserialized};
use crate::script::{Fallible, suggest};

/// A key whose value is `()` counts as absent.
pub(in crate::script) struct Options<'a> {
    function: &'a str,
    keys: &'a [&'a str],
    map: Map,
}

impl<'a> Options<'a> {
    /// Refuses any key but `keys`, and suggests the nearest.
    pub fn new(function: &'a str, map: Map, keys: &'a [&'a str]) -> Fallible<Self> {
        match map.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(key) => {
                Err(format!("`{function}` has no option `{key}`; {}", suggest::among(key, keys)).into())
            }
            None => Ok(Self { function, keys, map }),
        }
    }

    pub fn raw(&self, key: &str) -> Option<&Dynamic> {
        debug_assert!(self.keys.contains(&key), "`{key}` is not among the keys of `{}`", self.function);
        self.map.get(key).filter(|value| !value.is_unit())
    }

    pub fn get<T: FromScript>(&self, key: &str) -> Fallible<Option<T>> {
        self.raw(key).map(|value| argument(key, value.clone())).transpose()
    }

    pub fn or<T: FromScript>(&self, key: &str, default: T) -> Fallible<T> {
        Ok(self.get(key)?.unwrap_or(default))
    }

    pub fn require<T: FromScript>(&self, key: &str) -> Fallible<T> {
        self.get(key)?.ok_or_else(|| format!("`{}` needs the key `{key}`", self.function).into())
    }

    /// A registered object.
    pub fn object<T: Clone + 'static>(&self, key: &str) -> Fallible<Option<T>> {
        self.raw(key).map(|value| object(value).map_err(|fault| format!("`{key}`{fault}").into())).transpose()
    }

    /// An enum from a string, or a struct from a map, by serde.
    pub fn parse<T: DeserializeOwned>(&self, key: &str) -> Fallible<Option<T>> {
        self.raw(key).map(|value| deserialized(key, value)).transpose()
    }
}
