//! The array methods that call a closure, without Rhai's habit of passing over what it does not expect.
//!
//! Its `sort` takes a float, or an error, for "equal", and its `filter` takes any number for "false".

use rhai::{Array, Dynamic, Engine, FnPtr, FuncRegistration, NativeCallContext};

use crate::script::Fallible;
use crate::script::values::{Length, describe, number};

fn wrong<T>(context: &NativeCallContext, value: &Dynamic, wanted: &str) -> Fallible<T> {
    let value = describe(value, Length::Short);
    Err(format!("the closure of `{}` returned {value}, where {wanted} is needed", context.fn_name()).into())
}

/// An `if` without an `else` gives (), which has always counted as false.
fn truth(context: &NativeCallContext, value: &Dynamic) -> Fallible<bool> {
    value
        .as_bool()
        .or_else(|_| if value.is_unit() { Ok(false) } else { wrong(context, value, "true or false") })
}

/// The closure takes the item, or has it as `this`, and may take its index.
fn passes(context: &NativeCallContext, test: &FnPtr, index: usize, item: &mut Dynamic) -> Fallible<bool> {
    let index = [Dynamic::from_int(index as i64)];
    truth(
        context,
        &test.call_raw_with_extra_args(context.fn_name(), context, Some(item), [], index, Some(0))?,
    )
}

/// The index of the first item whose answer is `wanted`.
fn first(
    context: &NativeCallContext,
    items: &mut Array,
    test: &FnPtr,
    wanted: bool,
) -> Fallible<Option<usize>> {
    for (index, item) in items.iter_mut().enumerate() {
        if passes(context, test, index, item)? == wanted {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

/// Those that fail, and those that pass.
fn parted(context: &NativeCallContext, items: &mut Array, test: &FnPtr) -> Fallible<[Array; 2]> {
    let mut parts = [Array::new(), Array::new()];
    for (index, item) in items.iter_mut().enumerate() {
        parts[usize::from(passes(context, test, index, item)?)].push(item.clone());
    }
    Ok(parts)
}

/// A stable merge sort, which unlike the library's can fail.
fn merge_sorted(
    items: &[Dynamic],
    precedes: &dyn Fn(&Dynamic, &Dynamic) -> Fallible<bool>,
) -> Fallible<Array> {
    if items.len() < 2 {
        return Ok(items.to_vec());
    }
    let (left, right) = items.split_at(items.len() / 2);
    let (mut left, mut merged) = (merge_sorted(left, precedes)?.into_iter().peekable(), Array::new());
    for later in merge_sorted(right, precedes)? {
        while let Some(earlier) = left.peek()
            && !precedes(&later, earlier)?
        {
            merged.extend(left.next());
        }
        merged.push(later);
    }
    merged.extend(left);
    Ok(merged)
}

fn sorted(context: &NativeCallContext, items: &[Dynamic], comparer: &FnPtr) -> Fallible<Array> {
    let precedes = |a: &Dynamic, b: &Dynamic| {
        let answer = comparer.call_raw(context, None, [a.clone(), b.clone()])?;
        let is_before = answer.as_bool().ok().or(number(&answer).map(|own| own < 0.0));
        is_before.map_or_else(|| wrong(context, &answer, "a number, or true or false"), Ok)
    };
    let sorted = merge_sorted(items, &precedes)?;
    for pair in sorted.windows(2) {
        if precedes(&pair[1], &pair[0])? && !precedes(&pair[0], &pair[1])? {
            return Err("the comparer gives no consistent order".into());
        }
    }
    Ok(sorted)
}

fn dedup(context: NativeCallContext, items: &mut Array, is_same: FnPtr) -> Fallible<()> {
    let mut kept = Array::new();
    for item in items.iter() {
        let answer = kept.last().map(|last| is_same.call_raw(&context, None, [last.clone(), item.clone()]));
        if !answer.map_or(Ok(false), |answer| truth(&context, &answer?))? {
            kept.push(item.clone());
        }
    }
    *items = kept;
    Ok(())
}

pub(super) fn install(engine: &mut Engine) {
    let changing = |name: &str| FuncRegistration::new(name).with_purity(false);
    let reading = |name: &str| FuncRegistration::new(name).with_purity(true);
    for name in ["sort", "sort_by"] {
        changing(name).register_into_engine(
            engine,
            |context: NativeCallContext, items: &mut Array, by: FnPtr| {
                sorted(&context, items, &by).map(|sorted| *items = sorted)
            },
        );
    }
    for name in ["order", "order_by"] {
        reading(name)
            .register_into_engine(engine, |context: NativeCallContext, items: &mut Array, by: FnPtr| {
                sorted(&context, items, &by)
            });
    }
    changing("dedup").register_into_engine(engine, dedup);
    for (name, kept) in [("drain", 0), ("retain", 1)] {
        changing(name).register_into_engine(
            engine,
            move |context: NativeCallContext, items: &mut Array, test: FnPtr| {
                let mut parts = parted(&context, items, &test)?;
                *items = std::mem::take(&mut parts[kept]);
                Fallible::Ok(parts.concat())
            },
        );
    }
    type Query = fn(&NativeCallContext, &mut Array, &FnPtr) -> Fallible<Dynamic>;
    let queries: [(&str, Query); 5] = [
        ("filter", |context, items, test| parted(context, items, test).map(|[_, passed]| passed.into())),
        ("some", |context, items, test| Ok(first(context, items, test, true)?.is_some().into())),
        ("all", |context, items, test| Ok(first(context, items, test, false)?.is_none().into())),
        ("find", |context, items, test| {
            Ok(first(context, items, test, true)?.map_or(Dynamic::UNIT, |index| items[index].clone()))
        }),
        ("index_of", |context, items, test| {
            Ok(first(context, items, test, true)?.map_or(-1, |index| index as i64).into())
        }),
    ];
    for (name, query) in queries {
        reading(name).register_into_engine(
            engine,
            move |context: NativeCallContext, items: &mut Array, test: FnPtr| query(&context, items, &test),
        );
    }
}
