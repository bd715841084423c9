//! Gathers what a function needs.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use rhai::{Array, Dynamic, FnPtr, Map};
use ron::ser::PrettyConfig;

use super::{Code, Definition, FORMAT, Packed, Value, ron_options, unpack};
use crate::script::language::{CONSTANT_MARK, Function, Home, Library, Symbol};
use crate::script::values::{Kind, type_name};

struct Packer<'a> {
    library: &'a Library,
    /// The keys of the definitions, in order.
    keys: Vec<&'a str>,
    places: HashMap<&'a str, usize>,
}

pub(in crate::script) fn pack(pointer: &FnPtr, library: &Library) -> Result<String, String> {
    let mut packer = Packer { library, keys: Vec::new(), places: HashMap::new() };
    let text = packer.packed(pointer).and_then(|packed| {
        let layout = PrettyConfig::new().new_line("\n").depth_limit(4).escape_strings(false);
        ron_options().to_string_pretty(&packed, layout).map_err(|error| error.to_string())
    });
    // Whatever could not be revived is refused now, and not on a cluster.
    let checked = text.and_then(|text| unpack(&text).map(|_| text + "\n"));
    checked.map_err(|cause| format!("the function cannot be stored: {cause}"))
}

impl<'a> Packer<'a> {
    fn packed(&mut self, pointer: &FnPtr) -> Result<Packed, String> {
        let function = self.pointer(pointer)?;
        let mut definitions = Vec::new();
        while let Some(&key) = self.keys.get(definitions.len()) {
            definitions.push(self.definition(key)?);
        }
        Ok(Packed { format: FORMAT, function, definitions })
    }

    /// None for a native function.
    fn place(&mut self, key: &str) -> Option<usize> {
        let (key, _) = self.library.symbols.get_key_value(key)?;
        Some(*self.places.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() - 1
        }))
    }

    fn definition(&mut self, key: &str) -> Result<Definition, String> {
        match &self.library.symbols[key] {
            Symbol::Constant { value, .. } => {
                let name = Home::name_in(key).trim_end_matches(CONSTANT_MARK);
                self.value(value)
                    .map(Definition::Constant)
                    .map_err(|cause| format!("in the constant `{name}`, {cause}"))
            }
            Symbol::Functions(functions) if functions[0].name.is_none() => {
                self.code(&functions[0]).map(Definition::Closure)
            }
            Symbol::Functions(functions) => {
                let mut overloads: Vec<&Function> = functions.iter().collect();
                overloads.sort_by_key(|it| (it.definition.params.len(), it.definition.this_type.clone()));
                overloads
                    .into_iter()
                    .map(|it| self.code(it))
                    .collect::<Result<_, _>>()
                    .map(Definition::Function)
            }
        }
    }

    fn code(&mut self, function: &'a Function) -> Result<Code, String> {
        let text = function.text().ok_or("it lies beyond line or column 65,535 of its file")?;
        let mut code = Code { text: text.replace("\r\n", "\n"), ..Code::default() };
        let (mut parts, mut names) = (vec![function], std::collections::BTreeMap::new());
        while let Some(part) = parts.pop() {
            part.needs.obstacle.map_or(Ok(()), Err)?;
            parts.extend(part.needs.closures.iter().flat_map(|key| self.library.functions(key)));
            names.extend(&part.needs.names);
            code.pointers.extend(part.needs.pointers.iter().cloned());
        }
        code.uses =
            names.into_iter().filter_map(|(name, key)| Some((name.clone(), self.place(key)?))).collect();
        code.pointers.retain(|name| code.uses.contains_key(name));
        Ok(code)
    }

    fn pointer(&mut self, pointer: &FnPtr) -> Result<Value, String> {
        let Some(definition) = self.place(pointer.fn_name()) else {
            return Ok(Value::BuiltIn(pointer.fn_name().into()));
        };
        let names = self.library.functions(pointer.fn_name()).iter().flat_map(|it| &it.definition.params);
        let captured = names.zip(pointer.iter_curry()).map(|(name, value)| {
            let value =
                self.value(value).map_err(|cause| format!("in the captured variable `{name}`, {cause}"))?;
            Ok((name.to_string(), value))
        });
        Ok(Value::Function { definition, captured: captured.collect::<Result<_, String>>()? })
    }

    /// Snapshots are of bounded depth.
    fn value(&mut self, value: &Dynamic) -> Result<Value, String> {
        if let Some(array) = value.read_lock::<Array>() {
            array.iter().map(|item| self.value(item)).collect::<Result<_, _>>().map(Value::Array)
        } else if let Some(map) = value.read_lock::<Map>() {
            map.iter()
                .map(|(key, item)| Ok((key.to_string(), self.value(item)?)))
                .collect::<Result<_, _>>()
                .map(Value::Map)
        } else if let Some(pointer) = value.read_lock::<FnPtr>() {
            self.pointer(&pointer)
        } else if let Some(kind) =
            Kind::of(value).filter(|kind| kind.revive.is_some() && (kind.is_portable)(value))
        {
            let text = ron::to_string(&(kind.view)(value)).map_err(|error| error.to_string())?;
            Ok(Value::Object(kind.name.clone(), text))
        } else {
            plain(value)
                .ok_or_else(|| format!("a value of type {} cannot leave this process", type_name(value)))
        }
    }
}

fn plain(value: &Dynamic) -> Option<Value> {
    (value.as_unit().ok().map(|()| Value::Unit))
        .or_else(|| value.as_bool().ok().map(Value::Bool))
        .or_else(|| value.as_int().ok().map(Value::Integer))
        .or_else(|| value.as_float().ok().map(Value::Float))
        .or_else(|| value.as_char().ok().map(Value::Character))
        .or_else(|| value.is_string().then(|| Value::Text(value.to_string())))
        .or_else(|| value.read_lock::<Range<i64>>().map(|it| Value::Range(it.start, it.end)))
        .or_else(|| {
            value.read_lock::<RangeInclusive<i64>>().map(|it| Value::InclusiveRange(*it.start(), *it.end()))
        })
}
