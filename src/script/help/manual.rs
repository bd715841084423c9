//! Everything that is documented, gathered on first use.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use rhai::{Engine, FuncInfo, FuncMetadata, ScriptFuncDef};

use crate::script::engine::engine;
use crate::script::values::{Kind, Subject};
use crate::script::{bindings, embedded};

/// What every object has.
const COMMON_METHODS: [&str; 4] = ["save", "to_csv", "to_json", "to_ron"];
/// Registered for each object, and documented by Rhai.
const PRINTERS: [&str; 4] = ["print", "debug", "to_string", "to_debug"];

/// A type, or the overloads of a function on one type.
#[derive(Default)]
pub(super) struct Entry {
    pub name: String,
    /// The type of object that a method belongs to.
    pub owner: Option<&'static str>,
    /// Empty for a type.
    pub usages: Vec<String>,
    pub properties: Vec<String>,
    /// Markdown, with examples in `rhai` fences.
    pub text: String,
}

pub(super) struct Section {
    pub title: String,
    pub introduction: String,
    pub entries: Vec<Entry>,
}

pub(in crate::script) struct Manual {
    pub(super) sections: Vec<Section>,
    /// The names of Rhai's own functions.
    rhais: BTreeSet<String>,
}

pub(in crate::script) fn manual() -> &'static Manual {
    static MANUAL: LazyLock<Manual> = LazyLock::new(|| {
        let natives = bindings::subjects().iter().map(native_section);
        let sections: Vec<_> =
            natives.chain(embedded::modules().iter().filter_map(|name| stdlib_section(name))).collect();
        let name = |info: FuncInfo| {
            Some(info.metadata.name.to_string()).filter(|name| rhai::is_valid_identifier(name))
        };
        let mut rhais: BTreeSet<String> =
            engine().collect_fn_metadata(None, name, true).into_iter().collect();
        sections.iter().flat_map(|section| &section.entries).for_each(|entry| _ = rhais.remove(&entry.name));
        rhais.insert("type_of".into());
        Manual { sections, rhais }
    });
    &MANUAL
}

pub(super) fn uncommented(comments: &[impl AsRef<str>]) -> String {
    let lines = comments.iter().flat_map(|comment| comment.as_ref().lines());
    let bare = lines.map(|line| line.trim_start().trim_start_matches("///").trim_start_matches("//!"));
    bare.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

pub(in crate::script) fn usage(name: &str, definition: &ScriptFuncDef) -> String {
    format!("{name}({})", definition.params.iter().map(|it| it.as_str()).collect::<Vec<_>>().join(", "))
}

fn add(entries: &mut Vec<Entry>, new: Entry) {
    let Some(entry) = entries.iter_mut().find(|it| it.name == new.name && it.owner == new.owner) else {
        return entries.push(new);
    };
    entry.usages.extend(new.usages);
    entry.usages.sort_by_key(|usage| (usage.matches(',').count(), usage.len(), usage.clone()));
    entry.usages.dedup();
    entry.text = [entry.text.as_str(), &new.text].join("\n\n").trim().into();
}

fn owner(function: &FuncMetadata) -> Option<&'static str> {
    Some(&Kind::with_id(*function.param_types.first()?)?.name)
}

fn functions_of(subject: &Subject) -> Vec<FuncMetadata> {
    let mut alone = Engine::new_raw();
    alone.register_global_module(subject.module.clone().into());
    let mut functions = alone.collect_fn_metadata(None, |info| Some(info.metadata.clone()), true);
    functions.sort_by_key(|it| (owner(it), it.name.clone(), it.num_params, it.params_info.clone()));
    functions
}

fn native_entry(function: &FuncMetadata) -> Entry {
    let (name, owner) = (function.name.to_string(), owner(function));
    let parameters: Vec<&str> = function.params_info.iter().filter_map(|it| it.split(':').next()).collect();
    let usage = match parameters.split_first().filter(|_| owner.is_some()) {
        Some((receiver, rest)) => format!("{receiver}.{name}({})", rest.join(", ")),
        None => format!("{name}({})", parameters.join(", ")),
    };
    Entry { name, owner, usages: vec![usage], text: uncommented(&function.comments), ..Entry::default() }
}

fn native_section(subject: &Subject) -> Section {
    static ALL: LazyLock<Vec<FuncMetadata>> =
        LazyLock::new(|| bindings::subjects().iter().flat_map(functions_of).collect());
    let mut entries = Vec::new();
    let is_listed =
        |it: &&FuncMetadata| rhai::is_valid_identifier(&it.name) && !PRINTERS.contains(&it.name.as_str());
    functions_of(subject)
        .iter()
        .filter(is_listed)
        .for_each(|function| add(&mut entries, native_entry(function)));
    entries.extend(subject.kinds.iter().map(|kind| {
        let own = ALL.iter().filter(|it| owner(it) == Some(&kind.name));
        let properties = own.filter_map(|it| Some(it.name.strip_prefix("get$")?.to_owned())).collect();
        Entry { name: kind.name.clone(), properties, text: uncommented(&kind.comments), ..Entry::default() }
    }));
    // Functions first, then each type with its methods.
    entries.sort_by_cached_key(|entry| {
        let kind = if entry.usages.is_empty() { Some(entry.name.as_str()) } else { entry.owner };
        (kind.map(|name| subject.kinds.iter().position(|kind| kind.name == name)), !entry.usages.is_empty())
    });
    Section { title: subject.title.into(), introduction: String::new(), entries }
}

fn stdlib_section(module: &str) -> Option<Section> {
    let script = engine().compile(&embedded::module(module)?.text).ok()?;
    let is_listed =
        |it: &&std::sync::Arc<ScriptFuncDef>| it.access.is_public() && rhai::is_valid_identifier(&it.name);
    let mut functions: Vec<_> = script.iter_fn_def().filter(is_listed).collect();
    functions.sort_by_key(|it| (it.name.clone(), it.params.len()));
    let mut entries = Vec::new();
    for function in functions {
        let name = format!("{module}::{}", function.name);
        let usages = vec![usage(&name, function)];
        add(&mut entries, Entry { name, usages, text: uncommented(&function.comments), ..Entry::default() });
    }
    Some(Section { title: format!("Module {module}"), introduction: uncommented(&[script.doc()]), entries })
}

impl Manual {
    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.sections.iter().flat_map(|section| &section.entries)
    }

    pub fn usages(&self, name: &str) -> impl Iterator<Item = &String> {
        self.entries()
            .filter(move |entry| entry.name == name && !name.contains("::"))
            .flat_map(|entry| &entry.usages)
    }

    pub fn is_rhais(&self, name: &str) -> bool {
        self.rhais.contains(name)
    }

    /// Of every function that needs no import.
    pub fn function_names(&self) -> impl Iterator<Item = &str> {
        let own = self.entries().filter(|entry| !entry.usages.is_empty() && !entry.name.contains("::"));
        own.map(|entry| &entry.name).chain(&self.rhais).map(String::as_str)
    }

    pub fn properties(&self, kind: &str) -> &[String] {
        self.entries().find(|entry| entry.name == kind).map_or(&[], |entry| &entry.properties)
    }

    pub fn methods(&self, kind: &str) -> Vec<&str> {
        let own = self.entries().filter(|entry| entry.owner == Some(kind)).map(|entry| entry.name.as_str());
        own.chain(Kind::named(kind).into_iter().flat_map(|_| COMMON_METHODS)).collect()
    }

    /// Properties and methods.
    pub fn members(&self, kind: &str) -> Vec<&str> {
        self.properties(kind).iter().map(String::as_str).chain(self.methods(kind)).collect()
    }
}
