//! What keeps a script from exhausting its host. docs/prompt.md states these limits.

use std::cell::Cell;

use rhai::{Array, Dynamic, Engine, FnPtr, Map};

use super::Fallible;
use super::interrupt::must_stop;

pub(super) const CALL_DEPTH: usize = 256;
pub(super) const EXPRESSION_DEPTH: usize = 256;
pub(super) const ARRAY_ITEMS: usize = 2_000_000;
pub(super) const MAP_ENTRIES: usize = 2_000_000;
pub(super) const STRING_BYTES: usize = 50_000_000;
pub(super) const SCRIPT_BYTES: usize = 10_000_000;
pub(super) const DATA_DEPTH: usize = 64;
pub(super) const IMPORT_DEPTH: usize = 32;
pub(super) const CLOSURES_HELD: usize = 10_000;

/// The stack of every thread that runs scripts. Pages that are never touched cost nothing.
pub(crate) const STACK_BYTES: usize = 256 << 20;
/// Evaluation may take this much. The rest is for copying and dropping nested data, which recurse unchecked.
const EVALUATION_STACK_BYTES: usize = STACK_BYTES / 4;

pub(super) fn impose(engine: &mut Engine) {
    engine
        .set_max_call_levels(CALL_DEPTH)
        .set_max_expr_depths(EXPRESSION_DEPTH, EXPRESSION_DEPTH)
        .set_max_array_size(ARRAY_ITEMS)
        .set_max_map_size(MAP_ENTRIES)
        .set_max_string_size(STRING_BYTES)
        .on_progress(|_| {
            let is_too_deep = stack_in_use() > EVALUATION_STACK_BYTES;
            (is_too_deep || must_stop()).then_some(Dynamic::UNIT)
        });
}

/// Counted from the shallowest point at which this thread has run a script.
fn stack_in_use() -> usize {
    thread_local!(static TOP: Cell<usize> = const { Cell::new(0) });
    let marker = 0_u8;
    let here = std::ptr::from_ref(&marker).addr();
    TOP.set(TOP.get().max(here));
    TOP.get() - here
}

pub(super) fn too_deep() -> String {
    format!("arrays, maps and closures may be nested at most {DATA_DEPTH} deep")
}

/// The closures in a value, with those that they hold in turn, which `checked` has left in their tags.
fn closures_in(value: &Dynamic, depth: usize) -> Fallible<usize> {
    if depth > DATA_DEPTH {
        return Err(too_deep().into());
    }
    let within = |item| closures_in(item, depth + 1);
    if let Some(array) = value.read_lock::<Array>() {
        array.iter().map(within).sum()
    } else if let Some(map) = value.read_lock::<Map>() {
        map.values().map(|item| closures_in(item, depth + 1)).sum()
    } else if value.is_fnptr() {
        Ok(value.read_lock::<Dynamic>().map_or(1, |closure| closure.tag().max(1) as usize))
    } else {
        Ok(0)
    }
}

/// Every new array, map and closure passes through here, so that a loop cannot nest them without end.
pub(super) fn checked(mut value: Dynamic) -> Fallible<Dynamic> {
    let count_held =
        |closure: &FnPtr| closure.iter_curry().map(|it| closures_in(it, 0)).sum::<Fallible<usize>>();
    let held = value.read_lock::<FnPtr>().map(|closure| count_held(&closure)).transpose()?;
    match held {
        None => _ = closures_in(&value, 0)?,
        Some(held @ ..=CLOSURES_HELD) => _ = value.set_tag((held + 1) as _),
        Some(_) => return Err(format!("a closure may hold at most {CLOSURES_HELD} other closures").into()),
    }
    Ok(value)
}
