//! Values and their types as text.

use rhai::{Array, Dynamic, FnPtr, Map};

use super::Kind;
use crate::script::engine::engine;
use crate::script::language::Home;
use crate::script::limits::DATA_DEPTH;

/// A short description shows this many items at each end of a longer array.
const ITEMS_AT_EACH_END: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Length {
    Short,
    Whole,
}

/// Rhai's name for a type, in the words of the docs.
pub(in crate::script) fn plain_type_name(name: &str) -> &str {
    match name {
        "i64" => "integer",
        "f64" => "float",
        "Fn" => "function",
        _ if name.contains("ImmutableString") => "string",
        _ => engine().map_type_name(name),
    }
}

pub(in crate::script) fn type_name(value: &Dynamic) -> &'static str {
    plain_type_name(value.type_name())
}

pub(in crate::script) fn describe(value: &Dynamic, length: Length) -> String {
    at_depth(value, length, 0)
}

fn at_depth(value: &Dynamic, length: Length, depth: usize) -> String {
    let within = |item: &Dynamic| at_depth(item, length, depth + 1);
    if depth > DATA_DEPTH {
        "...".into()
    } else if let Some(array) = value.read_lock::<Array>() {
        let is_tall = array.iter().any(|item| item.is_map() || Kind::of(item).is_some());
        bracketed("[", shown(&array, length, within), "]", is_tall)
    } else if let Some(map) = value.read_lock::<Map>() {
        let entries: Vec<_> = map.iter().collect();
        let entry = |(key, item): &(&rhai::Identifier, &Dynamic)| match rhai::is_valid_identifier(key) {
            true => format!("{key}: {}", within(item)),
            false => format!("{:?}: {}", key.as_str(), within(item)),
        };
        bracketed("#{", shown(&entries, length, entry), "}", false)
    } else if let Some(function) = value.read_lock::<FnPtr>() {
        if function.is_anonymous() {
            "a closure".into()
        } else {
            format!("Fn({:?})", Home::name_in(function.fn_name()))
        }
    } else if let Some(kind) = Kind::of(value) {
        (kind.view)(value).to_string()
    } else if value.is_string() || value.is_char() || value.is_unit() {
        format!("{:?}", value.flatten_clone())
    } else {
        plain_type_name(&value.to_string()).into()
    }
}

fn shown<T>(items: &[T], length: Length, describe: impl Fn(&T) -> String) -> Vec<String> {
    if length == Length::Whole || items.len() <= 3 * ITEMS_AT_EACH_END {
        return items.iter().map(describe).collect();
    }
    let gap = format!("... {} more ...", items.len() - 2 * ITEMS_AT_EACH_END);
    let (first, last) = (&items[..ITEMS_AT_EACH_END], &items[items.len() - ITEMS_AT_EACH_END..]);
    first.iter().map(&describe).chain([gap]).chain(last.iter().map(&describe)).collect()
}

fn bracketed(open: &str, items: Vec<String>, close: &str, is_tall: bool) -> String {
    if !is_tall && !items.iter().any(|item| item.contains('\n')) {
        return format!("{open}{}{close}", items.join(", "));
    }
    format!("{open}\n  {}\n{close}", items.join(",\n").replace('\n', "\n  "))
}
