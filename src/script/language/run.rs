//! Runs a source, one statement at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use rhai::{ASTFlags, Caches, Dynamic, EvalAltResult, Expr, GlobalRuntimeState, Scope, Stmt};

use super::nodes::{block, evaluator};
use super::{CONSTANT_MARK, Library, link};
use crate::script::values::snapshot;
use crate::script::{Fallible, Source};

/// Between a module's name for something and the module's number, in a key.
const MODULE_MARK: &str = "__module";

/// Whose names a source uses.
#[derive(Clone, Debug)]
pub(in crate::script) enum Home {
    /// The prompt's or the main script's, where a function can be defined again.
    User,
    Module(usize),
    /// Those that were stored with a function, and their keys.
    Stored(BTreeMap<String, String>),
}

impl Home {
    /// None if the name can only be a native function's.
    pub(super) fn key_of(&self, name: &str, is_defined_here: bool) -> Option<String> {
        match self {
            Self::User => Some(name.into()),
            Self::Module(_) => (is_defined_here || name.contains("::")).then(|| self.key(name)),
            Self::Stored(keys) => keys.get(name).cloned().or(is_defined_here.then(|| name.into())),
        }
    }

    pub(super) fn key(&self, name: &str) -> String {
        match self {
            Self::Module(id) => format!("{name}{MODULE_MARK}{id}"),
            _ => name.into(),
        }
    }

    /// A name as the user wrote it, from a key.
    pub fn name_in(key: &str) -> &str {
        key.split_once(MODULE_MARK).map_or(key, |(name, _)| name)
    }

    pub(super) fn is_users_key(key: &str) -> bool {
        !key.contains(MODULE_MARK) && !key.contains('$')
    }

    pub(super) fn owns(&self, key: &str) -> bool {
        self.key(Self::name_in(key)) == key
    }
}

pub(in crate::script) struct Ending {
    /// Of the last statement.
    pub value: Dynamic,
    /// Public functions and exported variables, as names and keys.
    pub(super) exports: Vec<(String, String)>,
}

/// Makes a variable's present value known to functions as `module::name`, and returns its key.
pub(in crate::script) fn define_constant(
    global: &mut GlobalRuntimeState,
    home: &Home,
    name: &str,
    value: &Dynamic,
) -> Fallible<String> {
    let (key, value) = (home.key(&format!("{name}{CONSTANT_MARK}")), snapshot(value)?);
    Library::change(global, |library| library.add_constant(&key, value));
    Ok(key)
}

/// Lets `help(lens)` stand for `help("lens")`.
fn quote_help_topic(statement: &mut Stmt, scope: &Scope) {
    let Stmt::Expr(expression) = statement else { return };
    let Expr::FnCall(call, position) = expression.as_mut() else { return };
    let topic = match (call.name.as_str(), call.args.as_slice()) {
        ("help", [Expr::Variable(variable, ..)]) if !scope.contains(&variable.1) => variable.1.as_str(),
        ("help", [Expr::FnCall(inner, _)]) if inner.name.ends_with(CONSTANT_MARK) => {
            inner.name.trim_end_matches(CONSTANT_MARK)
        }
        _ => return,
    };
    call.args[0] = Expr::StringConstant(topic.into(), *position);
}

pub(in crate::script) fn run(
    global: &mut GlobalRuntimeState,
    scope: &mut Scope,
    source: &Arc<Source>,
    home: &Home,
) -> Fallible<Ending> {
    let linked = link(source, home)?;
    let public = linked.functions.iter().filter(|it| it.definition.access.is_public());
    let mut exports: Vec<_> =
        public.filter_map(|it| Some((it.name.clone()?, it.definition.name.to_string()))).collect();
    if linked.has_imports || !linked.functions.is_empty() {
        Library::change(global, |library| {
            linked.functions.into_iter().for_each(|function| library.add_function(function));
            library.importers.insert(source.id, (source.clone(), home.clone()));
            if library.loading.is_empty() {
                // A module may have been edited since the last input.
                library.loaded.clear();
            }
        });
    }
    let (mut value, mut exported) = (Dynamic::UNIT, Vec::new());
    for mut statement in linked.statements {
        quote_help_topic(&mut statement, scope);
        let mut constant = None;
        match &statement {
            Stmt::Var(variable, flags, _) => {
                let name = &variable.0.name;
                constant = flags.contains(ASTFlags::CONSTANT).then(|| name.clone());
                exported.extend(flags.contains(ASTFlags::EXPORTED).then(|| (name.clone(), name.clone())));
            }
            Stmt::Export(names, _) => {
                let alias = if names.1.name.is_empty() { &names.0 } else { &names.1 };
                exported.push((names.0.name.clone(), alias.name.clone()));
            }
            _ => {}
        }
        let step = block([statement]);
        #[expect(deprecated, reason = "Rhai marks what may change as deprecated")]
        let result =
            evaluator(global, &mut Caches::new(), scope).eval_expression_tree_raw(&(&step).into(), false);
        match result.map_err(|error| *error) {
            Ok(last) => value = last,
            Err(EvalAltResult::Return(last, _)) => {
                value = last;
                break;
            }
            Err(error) => return Err(error.into()),
        }
        if let Some(name) = constant {
            define_constant(
                global,
                home,
                &format!("global::{name}"),
                scope.get(&name).unwrap_or(&Dynamic::UNIT),
            )?;
        }
    }
    for (name, alias) in exported {
        let key = define_constant(global, home, &alias, scope.get(&name).unwrap_or(&Dynamic::UNIT))?;
        exports.push((format!("{alias}{CONSTANT_MARK}"), key));
    }
    Ok(Ending { value: value.flatten(), exports })
}
