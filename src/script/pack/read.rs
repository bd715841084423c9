//! Revives a stored function.

use std::sync::Arc;

use rhai::{Array, Dynamic, FnPtr, Map};
use serde::Deserialize;

use super::{Code, Definition, FORMAT, Packed, Value, ron_options};
use crate::script::Source;
use crate::script::callable::Callable;
use crate::script::engine::engine;
use crate::script::language::{Function, Home, Library, link, pointer};
use crate::script::values::Kind;
use crate::store;

#[derive(Deserialize)]
struct Header {
    format: u32,
}

pub(in crate::script) fn unpack(text: &str) -> Result<Callable, String> {
    let damaged = |cause: String| format!("this is not a stored function, or it is damaged: {cause}");
    let packed = ron_options().from_str::<Packed>(text).map_err(|error| error.to_string());
    let format = packed
        .as_ref()
        .map(|it| it.format)
        .or_else(|_| ron_options().from_str(text).map(|it: Header| it.format));
    if let Some(format) = format.ok().filter(|format| *format != FORMAT) {
        return Err(format!(
            "the function was stored in format {format}, and this version reads format {FORMAT}"
        ));
    }
    let packed = packed.map_err(damaged)?;
    let mut global = engine().new_global_runtime_state();
    let function = Library::change(&mut global, |library| revive(library, &packed)).map_err(damaged)?;
    let function = function.try_cast().ok_or_else(|| damaged("it holds another kind of value".into()))?;
    Ok(Callable::from_parts(function, global))
}

fn key(definition: usize) -> String {
    format!("stored__{definition}")
}

fn revive(library: &mut Library, packed: &Packed) -> Result<Dynamic, String> {
    for (index, definition) in packed.definitions.iter().enumerate() {
        match definition {
            Definition::Closure(code) => compile(library, code, &key(index))?,
            Definition::Function(overloads) => {
                overloads.iter().try_for_each(|code| compile(library, code, &key(index)))?
            }
            Definition::Constant(_) => {}
        }
    }
    for (index, definition) in packed.definitions.iter().enumerate() {
        if let Definition::Constant(constant) = definition {
            library.add_constant(&key(index), value(library, constant)?);
        }
    }
    value(library, &packed.function)
}

fn compile(library: &mut Library, code: &Code, own_key: &str) -> Result<(), String> {
    // Unless a function is declared first, a closure takes its name for a variable to capture. No real one
    // has this type, so none is displaced.
    let declarations: String =
        code.pointers.iter().map(|name| format!("fn Declared.{name}() {{}} ")).collect();
    let source = Source::built_in("stored function".into(), format!("{declarations}\n{}", code.text));
    let home = Home::Stored(code.uses.iter().map(|(name, &index)| (name.clone(), key(index))).collect());
    let linked = link(&Arc::new(source.starting_at_line(0)), &home).map_err(|error| error.to_string())?;
    let mut functions: Vec<Function> =
        linked.functions.into_iter().filter(|it| it.position.line() > Some(1)).collect();
    functions.sort_by_key(|function| function.position);
    let (outermost, closures) = functions.split_first().ok_or("a definition holds no function")?;
    library.add_function(outermost.under_key(own_key));
    closures.iter().for_each(|closure| library.add_function(closure.clone()));
    Ok(())
}

fn value(library: &Library, stored: &Value) -> Result<Dynamic, String> {
    Ok(match stored {
        Value::Unit => Dynamic::UNIT,
        Value::Bool(it) => (*it).into(),
        Value::Integer(it) => (*it).into(),
        Value::Float(it) => (*it).into(),
        Value::Character(it) => (*it).into(),
        Value::Text(it) => it.clone().into(),
        Value::Range(start, end) => (*start..*end).into(),
        Value::InclusiveRange(start, end) => (*start..=*end).into(),
        Value::Array(items) => {
            items.iter().map(|item| value(library, item)).collect::<Result<Array, _>>()?.into()
        }
        Value::Map(entries) => {
            let entries = entries.iter().map(|(key, item)| Ok((key.into(), value(library, item)?)));
            entries.collect::<Result<Map, String>>()?.into()
        }
        Value::Object(name, text) => {
            let migrated = store::captured(name, text);
            let (name, text) = migrated.as_ref().map_or((name.as_str(), text), |(name, text)| (name, text));
            Kind::named(name).and_then(|kind| kind.revive).ok_or(format!("the type {name} is unknown"))?(
                text,
            )?
        }
        Value::BuiltIn(name) => FnPtr::new(name).map_err(|error| error.to_string())?.into(),
        Value::Function { definition, captured } => {
            let functions = library.functions(&key(*definition));
            let parameters = &functions.first().ok_or("a definition is missing")?.definition.params;
            let mut function = pointer(&key(*definition), parameters.len());
            for name in parameters.iter().take(captured.len()) {
                function.add_curry(value(
                    library,
                    captured.get(name.as_str()).ok_or(format!("`{name}` is missing"))?,
                )?);
            }
            function.into()
        }
    })
}
