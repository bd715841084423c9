//! `caustica submission`: finished fits into a project of microlens-submit.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::season::EVENTS;
use crate::plot::write_atomically;
use crate::report::{RESULT, SUBMITTED_PREFIX, submitted_solutions};
use crate::script::{Failure, say, warn};

fn failed(verb: &str, path: &Path) -> impl FnOnce(std::io::Error) -> String {
    let start = format!("cannot {verb} {}", path.display());
    move |cause| format!("{start}: {cause}")
}

fn listing(folder: &Path) -> Result<Vec<PathBuf>, String> {
    crate::photometry::listing(folder).map_err(failed("read", folder))
}

/// The result of a fit's folder, or each of a season's.
fn results(folder: &Path) -> Result<Vec<Value>, String> {
    let is_season = !folder.join(RESULT).is_file() && folder.join(EVENTS).is_dir();
    let mut files = Vec::from_iter(
        (if is_season { listing(&folder.join(EVENTS))? } else { vec![folder.into()] })
            .iter()
            .map(|own| own.join(RESULT)),
    );
    for unfinished in files.extract_if(.., |own| is_season && !own.is_file()) {
        warn(&format!("warning: left out an event with no {}", unfinished.display()));
    }
    let read = |path: &PathBuf| {
        let result: Option<Value> =
            serde_json::from_slice(&fs::read(path).map_err(failed("read", path))?).ok();
        result
            .filter(|own| own["event"].is_string())
            .ok_or(format!("{} is no result of a fit", path.display()))
    };
    files.iter().map(read).collect()
}

/// Solutions that an earlier call added for the same event are replaced, and all others stay.
pub(super) fn add(folders: &[PathBuf], project: &Path) -> Result<u8, Failure> {
    if !project.join("submission.json").is_file() {
        return Err(
            format!("{} is no project; make one with `microlens-submit init`", project.display()).into()
        );
    }
    let results = folders.iter().map(|own| results(own)).collect::<Result<Vec<_>, _>>()?.concat();
    let names = Vec::from_iter(results.iter().map(|own| own["event"].as_str().unwrap_or_default()));
    for (index, name) in names.iter().enumerate() {
        if name.starts_with('.')
            || name.is_empty()
            || !name.chars().all(|c| c.is_alphanumeric() || "_-+. ".contains(c))
        {
            return Err(format!(
                "the event {name:?} cannot name a folder; fit it under the challenge's name"
            )
            .into());
        } else if names[..index].contains(name) {
            return Err(format!("two of the fits are of the event {name:?}").into());
        }
    }
    let write = |path: PathBuf, value: &Value| {
        write_atomically(&path, format!("{value:#}\n").as_bytes()).map_err(failed("write", &path))
    };
    for (name, result) in names.iter().zip(&results) {
        let solutions = submitted_solutions(result);
        if solutions.is_empty() {
            warn(&format!("warning: left out {name}, which has no usable model"));
            continue;
        }
        let event = project.join("events").join(name);
        let folder = event.join("solutions");
        fs::create_dir_all(&folder).map_err(failed("make", &folder))?;
        let is_ours = |path: &PathBuf| {
            path.file_name().is_some_and(|own| own.to_string_lossy().starts_with(SUBMITTED_PREFIX))
        };
        listing(&folder)?
            .into_iter()
            .filter(is_ours)
            .try_for_each(|old| fs::remove_file(&old).map_err(failed("remove", &old)))?;
        write(event.join("event.json"), &json!({ "event_id": name }))?;
        for own in &solutions {
            write(folder.join(format!("{}.json", own["solution_id"].as_str().unwrap_or_default())), own)?;
        }
        let kind = solutions[0]["model_type"].as_str().unwrap_or_default();
        say(&format!("{name}: {} of type {kind}", solutions.len()));
    }
    Ok(0)
}
