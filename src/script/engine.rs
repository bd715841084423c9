//! The one engine that every thread shares. It holds no script's state.

use std::any::TypeId;
use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use rhai::{Dynamic, Engine, FuncInfo, FuncRegistration, Module, NativeCallContext, RhaiFunc};

use super::{Failure, bindings, language, limits, output};

pub(super) fn engine() -> &'static Engine {
    static ENGINE: LazyLock<Engine> = LazyLock::new(build);
    &ENGINE
}

fn build() -> Engine {
    let mut engine = Engine::new();
    let mut natives = Module::new();
    for subject in bindings::subjects() {
        natives.combine(subject.module.clone());
        for kind in &subject.kinds {
            engine.register_type_with_name_raw(kind.rust_name, kind.name.as_str());
        }
    }
    engine.register_global_module(natives.into());
    accept_integers(&mut engine);
    language::install(&mut engine);
    limits::impose(&mut engine);
    engine
        .register_type_with_name::<Failure>("error")
        .register_fn("to_string", |failure: Failure| failure.to_string())
        .on_print(output::say)
        .on_debug(|text, _, _| output::warn(text))
        .set_fail_on_invalid_map_property(true)
        // The interner sits behind a lock, on which threads would sleep.
        .set_max_strings_interned(0);
    engine
}

/// Gives every binding that takes floats a twin for each way of writing some of them as integers.
fn accept_integers(engine: &mut Engine) {
    let signature = |info: FuncInfo| {
        let by_reference = info.metadata.params_info.first().is_some_and(|first| first.contains("&mut"));
        Some((info.metadata.name.to_string(), info.metadata.param_types.to_vec(), by_reference))
    };
    let bindings = engine.collect_fn_metadata(None, signature, false);
    let mut taken: HashSet<_> =
        bindings.iter().map(|(name, types, _)| (name.clone(), types.clone())).collect();
    let mut twins = Module::new();
    for (name, types, by_reference) in bindings {
        let floats: Vec<usize> = (0..types.len()).filter(|&at| types[at] == TypeId::of::<f64>()).collect();
        for choice in 1..1_usize << floats.len() {
            let chosen = floats.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1);
            let places: Vec<usize> = chosen.map(|(_, &at)| at).collect();
            let mut twin = types.clone();
            places.iter().for_each(|&at| twin[at] = TypeId::of::<i64>());
            if taken.insert((name.clone(), twin.clone())) {
                let twin_function = twin_of(places, by_reference);
                FuncRegistration::new(name.as_str()).set_into_module_raw(&mut twins, twin, twin_function);
            }
        }
    }
    engine.register_global_module(twins.into());
}

/// Converts the arguments at some places, and calls the function of its own name again.
fn twin_of(places: Vec<usize>, by_reference: bool) -> RhaiFunc {
    let func = Arc::new(move |context: Option<NativeCallContext>, arguments: &mut [&mut Dynamic]| {
        let context = context.expect("the twin asks for its context");
        for &at in &places {
            *arguments[at] = Dynamic::from_float(arguments[at].as_int()? as f64);
        }
        context.call_native_fn_raw(context.fn_name(), by_reference, arguments)
    });
    // Only a method is given the caller's own variable, and not a copy.
    match by_reference {
        true => RhaiFunc::Method { func, has_context: true, is_pure: true, is_volatile: true },
        false => RhaiFunc::Pure { func, has_context: true, is_pure: true, is_volatile: true },
    }
}
