//! Closures on all threads, and in files.

use std::sync::Mutex;

use rayon::prelude::*;

use super::prelude::*;
use crate::script::Source;
use crate::script::callable::Callable;
use crate::script::values::{snapshot, write_file};

pub(super) fn subject() -> Subject {
    Subject::new("Functions as values", exported_module!(api)).portable::<api::StoredFunction>()
}

#[export_module]
mod api {
    /// A function read from a file. It serves wherever a built-in function takes a closure.
    ///
    /// ```rhai
    /// save_function(|x| x * x, "square.ron");
    /// print(load_function("square.ron"));
    /// ```
    pub type StoredFunction = Callable;

    /// Calls a function on each item, on all threads, and returns the results in order. The function gets a copy of
    /// the variables it captures, as it does in a search. Of several failures, that of the first item is reported.
    ///
    /// ```rhai
    /// let q = 0.01;
    /// linspace(0.5, 2, 4).parallel_map(|d| lens(d, q).caustic("central").perimeter)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn parallel_map(context: NativeCallContext, items: Array, function: Dynamic) -> Fallible<Array> {
        let function = Callable::new(&context, function, 1)?;
        let mut items: Array = snapshot(&items.into())?.cast();
        let failures = Mutex::new(Vec::new());
        let fails = |(index, item): (usize, &mut Dynamic)| {
            let result = function.call(std::slice::from_ref(item)).map(|result| *item = result);
            result.map_err(|failure| failures.lock().map(|mut all| all.push((index, failure)))).is_err()
        };
        items.par_iter_mut().enumerate().position_first(fails);
        match failures.into_inner().or_fail()?.into_iter().min_by_key(|(index, _)| *index) {
            Some((_, failure)) => Err(failure.into()),
            None => Ok(items),
        }
    }

    /// Writes a function as RON, with the functions it calls and the values it has captured.
    ///
    /// ```rhai
    /// let peak = 25;
    /// save_function(|tE| -0.5 * (log(tE / peak) / 0.4) ** 2, "prior.ron");
    /// ```
    #[rhai_fn(return_raw)]
    pub fn save_function(context: NativeCallContext, function: Dynamic, path: &str) -> Fallible<()> {
        write_file(path, &Callable::of_any_arity(&context, function)?.pack()?)
    }

    /// Reads what `save_function` wrote. It needs none of the scripts that made the function.
    ///
    /// ```rhai
    /// save_function(|x| x * x, "square.ron");
    /// [1, 2, 3].parallel_map(load_function("square.ron"))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_function(path: &str) -> Fallible<Callable> {
        Callable::unpack(&Source::read(path.as_ref())?.text)
            .map_err(|cause| format!("{path}: {cause}").into())
    }

    /// Calls a stored function with an array of arguments.
    ///
    /// ```rhai
    /// save_function(|x, y| x * y, "product.ron");
    /// load_function("product.ron").apply([6, 7])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn apply(function: Callable, arguments: Array) -> Fallible<Dynamic> {
        Ok(function.call(&arguments)?)
    }
}
