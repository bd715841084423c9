//! A copy of a value that shares nothing with the original.

use rhai::{Array, Dynamic, FnPtr, Map};

use crate::script::limits::{ARRAY_ITEMS, DATA_DEPTH, too_deep};

/// Closures can hold one array many times over, and each gets a copy.
const MOST_VALUES: usize = 5 * ARRAY_ITEMS;

pub(in crate::script) fn snapshot(value: &Dynamic) -> Result<Dynamic, String> {
    let mut copy = value.clone();
    detach(&mut copy, 0, &mut 0)?;
    Ok(copy)
}

fn detach(value: &mut Dynamic, depth: usize, count: &mut usize) -> Result<(), String> {
    *count += 1;
    if depth > DATA_DEPTH {
        return Err(format!("{}, and none may hold itself", too_deep()));
    } else if *count > MOST_VALUES {
        return Err(format!("it holds more than {MOST_VALUES} values"));
    }
    if value.is_shared() {
        let held =
            value.read_lock::<Dynamic>().ok_or("it is in use by the call that needs the copy")?.clone();
        *value = held;
    }
    let within = |item: &mut Dynamic| detach(item, depth + 1, count);
    if let Some(mut array) = value.write_lock::<Array>() {
        return array.iter_mut().try_for_each(within);
    }
    if let Some(mut map) = value.write_lock::<Map>() {
        return map.values_mut().try_for_each(within);
    }
    value.write_lock::<FnPtr>().map_or(Ok(()), |mut closure| closure.iter_curry_mut().try_for_each(within))
}
