//! Variables, functions and imports that last from one input to the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rhai::{Array, Dynamic, EvalAltResult, GlobalRuntimeState, Map, Scope};

use super::bindings::fit_constant;
use super::engine::engine;
use super::explain::explain;
use super::interrupt::is_interrupted;
use super::language::{Home, Library, define_constant, run};
use super::values::{Length, describe};
use super::{Failure, Names, Source, Workers, used};
use crate::photometry::Event;

pub(crate) enum Outcome {
    /// With the value of the last statement, if it has one.
    Finished(Option<Value>),
    /// The script called `exit`.
    Exited(u8),
}

pub(crate) struct Value(Dynamic);

impl Value {
    /// With the middle of a long array left out.
    pub(crate) fn short(&self) -> String {
        describe(&self.0, Length::Short)
    }

    /// As `to_json` sees it.
    #[cfg(feature = "python")]
    pub(crate) fn data(&self) -> impl serde::Serialize {
        super::values::as_data(&self.0)
    }

    /// As `print` gives it.
    pub(crate) fn whole(&self) -> String {
        if self.0.is_string() { self.0.to_string() } else { describe(&self.0, Length::Whole) }
    }
}

pub(crate) struct Session {
    global: GlobalRuntimeState,
    scope: Scope<'static>,
}

/// A session as it was before an input.
struct Checkpoint {
    session: Session,
    /// The variables that closures share, with what they held.
    shared: Vec<(Dynamic, Dynamic)>,
}

impl Session {
    /// Scripts find `arguments` in `ARGS`.
    pub(crate) fn new(arguments: &[String]) -> Self {
        let (mut global, mut scope) = (engine().new_global_runtime_state(), Scope::new());
        let arguments = Dynamic::from(arguments.iter().cloned().map(Dynamic::from).collect::<Array>());
        define_constant(&mut global, &Home::User, "global::ARGS", &arguments)
            .expect("a list of strings is flat");
        scope.push_constant_dynamic("ARGS", arguments);
        Self { global, scope }
    }

    /// For the recipe of `caustica fit`, which finds the event and the command's flags in `FIT`. Each of the `scripts` sees those
    /// too, and its value joins them under its key.
    pub(crate) fn for_fit(
        flags: impl serde::Serialize,
        event: Event,
        workers: &Workers,
        scripts: Vec<(&str, Source)>,
    ) -> Result<Self, Failure> {
        let with = |fit: &Map| {
            let (mut session, fit) = (Self::new(&[]), Dynamic::from(fit.clone()));
            define_constant(&mut session.global, &Home::User, "global::FIT", &fit)
                .map_err(|cause| cause.to_string())?;
            session.scope.push_constant_dynamic("FIT", fit);
            Ok::<_, Failure>(session)
        };
        let mut fit = fit_constant(flags, event, workers);
        for (key, source) in scripts {
            let Outcome::Finished(Some(Value(value))) = with(&fit)?.run(source)? else {
                return Err(format!("the script of --{key} must end with its value, and no semicolon").into());
            };
            fit.insert(key.into(), value);
        }
        with(&fit)
    }

    /// An input that fails is undone. One that is interrupted keeps what it has done.
    pub(crate) fn run(&mut self, source: Source) -> Result<Outcome, Failure> {
        used::note_input(&source);
        super::output::forget_warnings();
        let checkpoint = self.checkpoint();
        let result = catch_unwind(AssertUnwindSafe(|| self.evaluate(&Arc::new(source))));
        let is_sound = matches!(result, Ok(Ok(_))) || (result.is_ok() && is_interrupted());
        if !is_sound {
            self.restore(checkpoint);
        }
        result.unwrap_or_else(|panic| Err(Failure::from_panic(panic)))
    }

    pub(crate) fn names(&self) -> Names {
        Names::new(&self.scope, &Library::of(&self.global))
    }

    fn evaluate(&mut self, source: &Arc<Source>) -> Result<Outcome, Failure> {
        let error = match run(&mut self.global, &mut self.scope, source, &Home::User) {
            Ok(ending) => {
                return Ok(Outcome::Finished((!ending.value.is_unit()).then_some(Value(ending.value))));
            }
            Err(error) => error,
        };
        let error = match error.unwrap_inner() {
            EvalAltResult::Exit(status, _) if status.is_unit() => return Ok(Outcome::Exited(0)),
            EvalAltResult::Exit(status, position) => match status.as_int().map(u8::try_from) {
                Ok(Ok(status)) => return Ok(Outcome::Exited(status)),
                _ => &EvalAltResult::ErrorRuntime(
                    "an exit status is an integer from 0 to 255".into(),
                    *position,
                ),
            },
            _ => &error,
        };
        Err(explain(error, &Library::of(&self.global), Some(source), &self.scope))
    }

    fn checkpoint(&mut self) -> Checkpoint {
        // Variables that have been shadowed would otherwise hold their memory for good.
        self.scope = self.scope.clone_visible();
        let shared = self.scope.iter_raw().filter(|(.., value)| value.is_shared());
        Checkpoint {
            shared: shared.map(|(.., cell)| (cell.clone(), cell.flatten_clone())).collect(),
            session: Self { global: self.global.clone(), scope: self.scope.clone() },
        }
    }

    fn restore(&mut self, checkpoint: Checkpoint) {
        *self = checkpoint.session;
        for (mut cell, value) in checkpoint.shared {
            if let Some(mut held) = cell.write_lock::<Dynamic>().filter(|held| !held.is_read_only()) {
                *held = value;
            }
        }
    }
}
