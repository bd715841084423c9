//! Runs on disk.

use super::event::ScriptEvent;
use super::hooks::revive;
use super::placement::Workers;
use super::prelude::*;
use super::run::ScriptRun;
use super::solutions::ScriptSolutions;
use crate::photometry::Event;
use crate::script::values::serialized;
use crate::store::Folder;

pub(super) fn subject() -> Subject {
    Subject::new("Stored runs", exported_module!(api))
}

/// What the recipe of `caustica fit` finds in `FIT`: the fields of `flags`, the event, and who does the search.
pub(in crate::script) fn fit_constant(
    flags: impl serde::Serialize,
    event: Event,
    workers: &Workers,
) -> Dynamic {
    let mut all: Map = serialized(flags).cast();
    all.insert("event".into(), Dynamic::from(ScriptEvent::from(event)));
    all.extend(workers.options());
    all.into()
}

pub(super) fn solutions_in(path: &str) -> Fallible<ScriptSolutions> {
    let solutions = Folder::open(path).or_fail()?.latest_solutions(revive).or_fail()?;
    Ok(solutions.ok_or_else(|| format!("the run in {path} has not been refined"))?.into())
}

#[export_module]
mod api {
    /// The run that `search` or `caustica fit` left in a folder, with its data and any functions of its prior and
    /// strategy. What `refine` and `refit` do with it is recorded there too, unless the folder is read-only.
    ///
    /// ```rhai
    /// let small = kains_run();
    /// search(small.event, small.settings + #{ folder: "kains" });
    /// load_run("kains").best("bayes").tE
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_run(path: &str) -> Fallible<ScriptRun> {
        let folder = Folder::open(path).or_fail()?;
        let run =
            ScriptRun::from(folder.run(revive).or_fail()?).starting_from(folder.first_models().or_fail()?);
        Ok(if folder.is_writable() { run.stored_in(folder) } else { run })
    }

    /// The solutions that `refine` last gave for the run in a folder, under that run's own prior.
    ///
    /// ```rhai
    /// let small = kains_run();
    /// search(small.event, small.settings + #{ folder: "kains" }).refine(#{ candidates: 2, chains: 0 });
    /// load_solutions("kains")[0].q
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_solutions(path: &str) -> Fallible<ScriptSolutions> {
        solutions_in(path)
    }
}
