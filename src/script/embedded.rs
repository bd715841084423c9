//! The recipes and the standard library, built into the binary.

use rust_embed::Embed;

use super::Source;

#[derive(Embed)]
#[folder = "scripts/"]
struct Recipes;

#[derive(Embed)]
#[folder = "stdlib/"]
struct Stdlib;

fn names<E: Embed>() -> Vec<String> {
    let mut names: Vec<_> =
        E::iter().filter_map(|file| Some(file.strip_suffix(".rhai")?.to_owned())).collect();
    names.sort();
    names
}

fn source<E: Embed>(folder: &str, name: &str) -> Option<Source> {
    let file = format!("{}.rhai", name.strip_suffix(".rhai").unwrap_or(name));
    let text = String::from_utf8_lossy(&E::get(&file)?.data).into_owned();
    Some(Source::built_in(format!("{folder}/{file}"), text))
}

pub(crate) fn recipes() -> Vec<String> {
    names::<Recipes>()
}

pub(crate) fn recipe(name: &str) -> Option<Source> {
    source::<Recipes>("scripts", name)
}

pub(super) fn modules() -> Vec<String> {
    names::<Stdlib>()
}

pub(super) fn module(name: &str) -> Option<Source> {
    source::<Stdlib>("stdlib", name)
}
