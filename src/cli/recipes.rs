//! Finding, listing and printing recipes.

use std::path::Path;

use crate::script::{Failure, Source, did_you_mean, recipe, recipes};

fn unknown(message: String, name: &str) -> Failure {
    let advice = did_you_mean(name, recipes()).unwrap_or("`caustica recipes` lists the built-in ones".into());
    Failure::from(message).with_note(advice)
}

/// A file, or else a built-in recipe. A name that ends in .rhai is always a file's.
pub(super) fn find(path: &Path) -> Result<Source, Failure> {
    let name = path.to_string_lossy();
    if path.extension().is_some() || (path.exists() && !path.is_dir()) {
        return Ok(Source::read(path)?);
    }
    recipe(&name).ok_or_else(|| unknown(format!("`{name}` is neither a file nor a built-in recipe"), &name))
}

pub(super) fn text(name: &str) -> Result<String, Failure> {
    recipe(name)
        .map(|it| it.text)
        .ok_or_else(|| unknown(format!("there is no built-in recipe `{name}`"), name))
}

pub(super) fn list() -> String {
    let names = recipes();
    let width = names.iter().map(String::len).max().unwrap_or(0);
    names.iter().filter_map(|name| Some(format!("{name:width$}  {}\n", recipe(name)?.summary()))).collect()
}
