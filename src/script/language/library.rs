//! Every function and constant that scripts have defined, each under a key of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use rhai::{Dynamic, GlobalRuntimeState, Module, Position, ScriptFuncDef};

use super::nodes::returning;
use super::run::Home;
use crate::script::{Source, syntax};

/// What a function's body refers to.
#[derive(Clone, Debug, Default)]
pub(in crate::script) struct Needs {
    /// Names as written, with their keys. A key that no symbol has belongs to a native function.
    pub names: BTreeMap<String, String>,
    /// The names that stand for a function without calling it.
    pub pointers: BTreeSet<String>,
    /// The keys of the closures written in it.
    pub closures: BTreeSet<String>,
    /// Why the above may be incomplete.
    pub obstacle: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub(in crate::script) struct Function {
    /// Its name is the key.
    pub definition: Arc<ScriptFuncDef>,
    /// As written. None for a closure.
    pub name: Option<String>,
    pub source: Arc<Source>,
    /// Of a closure's first bar, or a function's body.
    pub position: Position,
    pub needs: Arc<Needs>,
}

impl Function {
    pub fn extent(&self) -> Option<Range<usize>> {
        let find = if self.name.is_some() { syntax::function_around } else { syntax::closure_at };
        find(&self.source.text, self.source.offset(self.position)?)
    }

    pub fn text(&self) -> Option<&str> {
        Some(&self.source.text[self.extent()?])
    }

    pub fn under_key(&self, key: &str) -> Self {
        let definition =
            Arc::new(ScriptFuncDef { name: key.into(), ..ScriptFuncDef::clone(&self.definition) });
        Self { definition, ..self.clone() }
    }
}

#[derive(Clone, Debug)]
pub(in crate::script) enum Symbol {
    /// Overloads of one name.
    Functions(Vec<Function>),
    Constant {
        value: Arc<Dynamic>,
        getter: Arc<ScriptFuncDef>,
    },
}

/// Never changed once shared, so a failed input is undone by going back to the one before.
#[derive(Clone, Debug, Default)]
pub(in crate::script) struct Library {
    pub symbols: BTreeMap<String, Symbol>,
    /// The sources that have an `import`, by their id.
    pub(super) importers: BTreeMap<usize, (Arc<Source>, Home)>,
    /// The exports of the modules that this input has loaded, by file, as names and keys.
    pub(super) loaded: BTreeMap<String, Vec<(String, String)>>,
    /// The files being imported, outermost first.
    pub(super) loading: Vec<String>,
}

impl Library {
    /// The library travels in the tag of Rhai's state, where bindings can reach it.
    pub fn of(global: &GlobalRuntimeState) -> Arc<Self> {
        global.tag.clone().try_cast().unwrap_or_default()
    }

    pub fn change<R>(global: &mut GlobalRuntimeState, change: impl FnOnce(&mut Self) -> R) -> R {
        let mut library = Self::clone(&Self::of(global));
        let result = change(&mut library);
        let mut module = Module::new();
        for symbol in library.symbols.values() {
            match symbol {
                Symbol::Functions(all) => {
                    all.iter().for_each(|it| _ = module.set_script_fn(it.definition.clone()))
                }
                Symbol::Constant { getter, .. } => _ = module.set_script_fn(getter.clone()),
            }
        }
        global.lib.clear();
        global.lib.push(module.into());
        global.tag = Dynamic::from(Arc::new(library));
        result
    }

    pub fn functions(&self, key: &str) -> &[Function] {
        match self.symbols.get(key) {
            Some(Symbol::Functions(functions)) => functions,
            _ => &[],
        }
    }

    /// Replaces the function of the same key and parameters.
    pub fn add_function(&mut self, function: Function) {
        let new = function.definition.clone();
        let mut overloads = self.functions(&new.name).to_vec();
        overloads.retain(|old| {
            old.definition.params.len() != new.params.len() || old.definition.this_type != new.this_type
        });
        overloads.push(function);
        self.symbols.insert(new.name.to_string(), Symbol::Functions(overloads));
    }

    /// The value must hold nothing shared.
    pub fn add_constant(&mut self, key: &str, value: Dynamic) {
        let getter = Arc::new(returning(key, value.clone()));
        self.symbols.insert(key.into(), Symbol::Constant { value: Arc::new(value), getter });
    }

    /// What the user's own code can name, such as `f` and `priors::wood_mao`.
    pub fn visible_names(&self) -> impl Iterator<Item = &str> {
        let keys = self.symbols.keys().filter(|key| Home::is_users_key(key));
        keys.map(|key| key.trim_end_matches(super::CONSTANT_MARK))
    }
}
