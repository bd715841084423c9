//! What linked code calls, and bounded versions of Rhai's functions that could hang or exhaust memory.

use std::time::{Duration, Instant};

use rhai::{
    Array, Dynamic, Engine, EvalAltResult, FuncRegistration, ImmutableString, Map, NativeCallContext,
    Position,
};

use crate::script::Fallible;
use crate::script::interrupt::is_interrupted;
use crate::script::limits::{self, STRING_BYTES};
use crate::script::values::{Length, describe};

pub(super) const CHECK_NESTING: &str = "check nesting";
pub(super) const OPTIONAL_PROPERTY: &str = "optional property";

fn optional_property(context: NativeCallContext, owner: &mut Dynamic, name: &str) -> Fallible<Dynamic> {
    if let Some(map) = owner.read_lock::<Map>() {
        return Ok(map.get(name).cloned().unwrap_or_default());
    }
    context.call_native_fn_raw(format!("get${name}"), true, &mut [owner])
}

fn sleep(seconds: f64) -> Fallible<()> {
    let start = Instant::now();
    while start.elapsed().as_secs_f64() < seconds {
        if is_interrupted() {
            return Err(EvalAltResult::ErrorTerminated(Dynamic::UNIT, Position::NONE).into());
        }
        std::thread::sleep(Duration::from_secs_f64(seconds.min(0.02)));
    }
    Ok(())
}

fn fits(bytes: usize) -> Fallible<()> {
    let error = || EvalAltResult::ErrorDataTooLarge("Length of string".into(), Position::NONE).into();
    if bytes > STRING_BYTES { Err(error()) } else { Ok(()) }
}

fn replace(text: &mut ImmutableString, old: &str, new: &str) -> Fallible<()> {
    let count = text.matches(old).count();
    fits((text.len() - count * old.len()).saturating_add(count.saturating_mul(new.len())))?;
    *text = text.replace(old, new).into();
    Ok(())
}

fn pad(text: &mut ImmutableString, length: i64, padding: &str) -> Fallible<()> {
    let missing = usize::try_from(length).unwrap_or(0).saturating_sub(text.chars().count());
    fits(missing)?;
    text.make_mut().extend(padding.chars().cycle().take(missing));
    Ok(())
}

pub(super) fn install(engine: &mut Engine) {
    engine
        .register_fn(CHECK_NESTING, limits::checked)
        .register_fn(OPTIONAL_PROPERTY, optional_property)
        .register_fn("sleep", sleep)
        .register_fn("sleep", |seconds: i64| sleep(seconds as f64));
    let changing = |name: &str| FuncRegistration::new(name).with_purity(false);
    changing("pad").register_into_engine(engine, pad);
    changing("replace").register_into_engine(engine, replace);
    changing("replace").register_into_engine(engine, |text: &mut ImmutableString, old: char, new: &str| {
        replace(text, &old.to_string(), new)
    });
    for name in ["print", "debug", "to_string", "to_debug"] {
        engine.register_fn(name, |array: Array| describe(&array.into(), Length::Whole));
        engine.register_fn(name, |map: Map| describe(&map.into(), Length::Whole));
        engine.register_fn(name, |function: rhai::FnPtr| describe(&function.into(), Length::Whole));
    }
}
