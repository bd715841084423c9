//! A script's closure as a Rust value that any thread can call.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rhai::{Caches, Dynamic, FnPtr, GlobalRuntimeState, NativeCallContext, Scope};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::explain::explain;
use super::failure::Place;
use super::language::{Function, Library, evaluator};
use super::values::{Length, describe, number, snapshot, type_name};
use super::{Failure, Fallible, pack};

/// A closure or function, with a copy of the variables it captured and the functions defined so far.
///
/// Every call starts from that copy, so results cannot depend on the order of calls. Clones are cheap.
#[derive(Clone)]
pub(super) struct Callable(Arc<Frozen>);

struct Frozen {
    pointer: FnPtr,
    global: GlobalRuntimeState,
    /// One for each of rayon's threads, and the last for all others.
    workers: Vec<Slot>,
}

/// Aligned so that two threads never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Slot(Mutex<Option<Box<Worker>>>);

impl Slot {
    fn lock(&self) -> MutexGuard<'_, Option<Box<Worker>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What one thread keeps between calls.
struct Worker {
    global: GlobalRuntimeState,
    caches: Caches,
    captured: Vec<Dynamic>,
}

impl Worker {
    fn new(frozen: &Frozen) -> Self {
        // A table is too large to copy at each call, so it is lent instead, and must not be changed.
        let own = |value: &Dynamic| match value.is_array() || value.is_map() {
            true => value.clone().into_read_only().into_shared(),
            false => value.clone(),
        };
        let captured = frozen.pointer.iter_curry().map(own).collect();
        Self { global: frozen.global.clone(), caches: Caches::new(), captured }
    }

    fn call(&mut self, name: &str, arguments: &[Dynamic]) -> Fallible<Dynamic> {
        let mut values: Vec<Dynamic> = self.captured.iter().chain(arguments).cloned().collect();
        let mut values: Vec<&mut Dynamic> = values.iter_mut().collect();
        let mut scope = Scope::new();
        evaluator(&mut self.global, &mut self.caches, &mut scope).call_fn_raw(name, false, false, &mut values)
    }
}

impl Callable {
    /// From a closure, a function pointer or a loaded function, which must take `arity` arguments.
    pub fn new(context: &NativeCallContext, function: impl Into<Dynamic>, arity: usize) -> Fallible<Self> {
        let callable = Self::of_any_arity(context, function.into())?;
        let arities = callable.arities();
        if let Some(own) = arities.first().filter(|_| !arities.contains(&arity)) {
            return Err(format!(
                "the function must take {arity} argument{}, not {own}",
                if arity == 1 { "" } else { "s" }
            )
            .into());
        }
        Ok(callable)
    }

    /// For a function that may leave out its second argument.
    pub fn of_one_or_two(context: &NativeCallContext, function: Dynamic) -> Fallible<Self> {
        Self::new(context, function.clone(), 1).or_else(|_| Self::new(context, function, 2))
    }

    /// The arguments for such a function.
    pub fn one_or_two(&self, first: Dynamic, second: impl FnOnce() -> Dynamic) -> Vec<Dynamic> {
        if self.arities().contains(&2) { vec![first, second()] } else { vec![first] }
    }

    fn arities(&self) -> Vec<usize> {
        let held = self.0.pointer.curry().len();
        self.overloads().iter().map(|it| it.definition.params.len() - held).collect()
    }

    pub fn of_any_arity(context: &NativeCallContext, function: Dynamic) -> Fallible<Self> {
        let pointer = match function.flatten().try_cast_result::<FnPtr>() {
            Ok(pointer) => pointer,
            Err(other) => {
                return other
                    .try_cast_result()
                    .map_err(|it| format!("expected a function, not {}", type_name(&it)).into());
            }
        };
        let mut frozen = pointer.clone();
        let library = Library::of(context.global_runtime_state());
        for (index, value) in frozen.iter_curry_mut().enumerate() {
            let function = library.functions(pointer.fn_name()).first();
            let name = function.and_then(|it| it.definition.params.get(index)).map_or("", |name| name);
            *value = snapshot(value)
                .map_err(|cause| format!("cannot copy the captured variable `{name}`: {cause}"))?;
        }
        Ok(Self::from_parts(frozen, context.global_runtime_state().clone()))
    }

    /// The pointer must hold nothing shared.
    pub(super) fn from_parts(pointer: FnPtr, global: GlobalRuntimeState) -> Self {
        let workers = (0..=rayon::current_num_threads()).map(|_| Slot::default()).collect();
        Self(Arc::new(Frozen { pointer, global, workers }))
    }

    /// A failure quotes the line at fault and the arguments.
    pub fn call(&self, arguments: &[Dynamic]) -> Result<Dynamic, Failure> {
        let last = self.0.workers.len() - 1;
        let slot = &self.0.workers[rayon::current_thread_index().map_or(last, |index| index.min(last))];
        // The worker is out of its slot during the call, in which rayon may run another on this thread.
        let idle = slot.lock().take();
        let mut worker = idle.unwrap_or_else(|| Box::new(Worker::new(&self.0)));
        let result = worker.call(self.0.pointer.fn_name(), arguments);
        *slot.lock() = Some(worker);
        result.map(Dynamic::flatten).map_err(|error| {
            let mut scope = Scope::new();
            arguments.iter().for_each(|argument| _ = scope.push_dynamic("", argument.clone()));
            self.blame(explain(&error, &Library::of(&self.0.global), None, &scope), arguments)
        })
    }

    /// As `call`, for a function that must return a number. Infinities pass, and NaN does not.
    pub fn number(&self, arguments: &[Dynamic]) -> Result<f64, Failure> {
        let value = self.call(arguments)?;
        number(&value).ok_or_else(|| self.bad_result(&value, "a number", arguments))
    }

    /// The failure for a result that is not what the caller `wanted`, such as "true or false".
    pub fn bad_result(&self, value: &Dynamic, wanted: &str, arguments: &[Dynamic]) -> Failure {
        let message =
            format!("the function returned {}, where {wanted} is needed", describe(value, Length::Short));
        self.blame(message.into(), arguments)
    }

    /// RON text that holds the source and the values of all that the function uses, and nothing else.
    /// It is the same in every process, whatever surrounds those functions in their files.
    pub fn pack(&self) -> Result<String, String> {
        pack::pack(&self.0.pointer, &Library::of(&self.0.global))
    }

    /// Compiles the stored functions, and runs nothing.
    pub fn unpack(text: &str) -> Result<Self, String> {
        pack::unpack(text)
    }

    fn overloads(&self) -> Vec<Function> {
        Library::of(&self.0.global).functions(self.0.pointer.fn_name()).to_vec()
    }

    /// Points a failure that has no place at the whole function, and adds the arguments.
    pub fn blame(&self, mut failure: Failure, arguments: &[Dynamic]) -> Failure {
        if failure.places.is_empty() {
            let whole = |it: &Function| Some(Place { source: it.source.clone(), range: it.extent()? });
            failure.places.extend(self.overloads().last().and_then(whole));
        }
        let given: Vec<String> = arguments.iter().map(|it| describe(it, Length::Short)).collect();
        // When such calls are nested, the innermost tells most.
        let is_first = !failure.notes.iter().any(|note| note.starts_with(GIVEN));
        failure.with_note((is_first && !given.is_empty()).then(|| format!("{GIVEN} {}", given.join(", "))))
    }
}

const GIVEN: &str = "the function was given";

impl Failure {
    /// For a caller that names the arguments itself.
    pub(super) fn without_arguments(mut self) -> Self {
        self.notes.retain(|note| !note.starts_with(GIVEN));
        self
    }
}

/// The function's source.
impl fmt::Display for Callable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.overloads().last().and_then(Function::text).unwrap_or(self.0.pointer.fn_name()))
    }
}

impl fmt::Debug for Callable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Callable({self})")
    }
}

impl Serialize for Callable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.pack().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Callable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::unpack(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
