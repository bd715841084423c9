//! Finding, listing and printing recipes.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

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
    } else if name == "fit" {
        return Err("the recipe `fit` is run by `caustica fit FILE...`".to_owned().into());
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

/// A user's script for `fit`, as it was when the command was given.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Recipe {
    path: PathBuf,
    text: String,
}

impl Recipe {
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = Source::read(path)?.text;
        Ok(Self { path: std::path::absolute(path).map_err(|error| error.to_string())?, text })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The built-in recipe where there is none.
    pub fn source(own: Option<&Self>) -> Result<Source, String> {
        let own = own.map(|own| Source::copy_of(&own.path, own.text.clone()));
        own.or_else(|| recipe("fit")).ok_or_else(|| "this build lacks the recipe `fit`".into())
    }
}
