//! Compiles a source, and points each name in it at a key of the library.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rhai::{
    Dynamic, EvalAltResult, Expr, FnCallExpr, FnCallHashes, FnPtr, ImmutableString, Namespace, Position,
    ScriptFuncDef, Stmt,
};

use super::body::{statements_of, with_body};
use super::guarded::{CHECK_NESTING, OPTIONAL_PROPERTY};
use super::library::{Function, Needs};
use super::nodes::{call, hash, pointer};
use super::walk::Rewrite;
use super::{Home, import, operators};
use crate::script::engine::engine;
use crate::script::{Fallible, Source, syntax};

/// Ends the name of the function that stands for `module::CONSTANT`.
pub(in crate::script) const CONSTANT_MARK: char = '=';
/// Rhai knows closures by this prefix.
const CLOSURE_PREFIX: &str = "anon$";

pub(in crate::script) struct Linked {
    pub statements: Vec<Stmt>,
    pub functions: Vec<Function>,
    pub has_imports: bool,
}

struct Linker<'a> {
    source: &'a Source,
    key_of: &'a dyn Fn(&str) -> Option<String>,
    /// The parameters of each closure not yet met, by Rhai's name for it.
    closure_arities: HashMap<ImmutableString, usize>,
    closure_positions: BTreeMap<ImmutableString, Position>,
    /// Of the function being linked. None at the top level, where a name may be an earlier input's variable.
    parameters: Option<Vec<ImmutableString>>,
    needs: Needs,
    has_imports: bool,
    error: Option<EvalAltResult>,
}

pub(in crate::script) fn link(source: &Arc<Source>, home: &Home) -> Fallible<Linked> {
    let script = engine().compile(&source.text)?;
    let (closures, named): (Vec<_>, Vec<_>) =
        script.iter_fn_def().partition(|it| it.name.starts_with(CLOSURE_PREFIX));
    let key_of = |name: &str| home.key_of(name, named.iter().any(|it| it.name == name));
    let mut linker = Linker {
        source,
        key_of: &key_of,
        closure_arities: closures.iter().map(|it| (it.name.clone(), it.params.len())).collect(),
        closure_positions: BTreeMap::new(),
        parameters: None,
        needs: Needs::default(),
        has_imports: false,
        error: None,
    };
    let mut statements = script.statements().to_vec();
    linker.statements(&mut statements);
    let bodies: Vec<_> = script.iter_fn_def().map(|it| (it.as_ref(), linker.function(it))).collect();
    let function = |(definition, (body, needs)): (&ScriptFuncDef, _)| {
        let (name, key, position) = match linker.closure_positions.get(&definition.name) {
            Some(&position) => (None, closure_key(source, &definition.name), position),
            None => (
                Some(definition.name.to_string()),
                key_of(&definition.name)?,
                definition.body.start_position(),
            ),
        };
        let definition = Arc::new(with_body(ScriptFuncDef { name: key.into(), ..definition.clone() }, body));
        Some(Function { definition, name, source: source.clone(), position, needs: Arc::new(needs) })
    };
    let functions = bodies.into_iter().filter_map(function).collect();
    linker
        .error
        .map_or(Ok(Linked { statements, functions, has_imports: linker.has_imports }), |it| Err(it.into()))
}

fn closure_key(source: &Source, name: &str) -> String {
    format!("{name}${}", source.id)
}

fn qualified(namespace: &Namespace, name: &str) -> String {
    if namespace.is_empty() { name.into() } else { format!("{namespace}::{name}") }
}

fn native_call(name: &str, arity: usize, arguments: Vec<Expr>) -> Box<FnCallExpr> {
    call(name, FnCallHashes::from_native_only(hash(name, arity)), arguments)
}

fn check_nesting(expression: &mut Expr) {
    let position = expression.position();
    *expression = Expr::FnCall(native_call(CHECK_NESTING, 1, vec![std::mem::take(expression)]), position);
}

/// A missing key is an error, except in `map.key ?? fallback`.
fn allow_missing_key(expression: &mut Expr) {
    match expression {
        Expr::Dot(pair, ..) | Expr::Index(pair, ..)
            if matches!(pair.rhs, Expr::Dot(..) | Expr::Index(..) | Expr::Property(..)) =>
        {
            allow_missing_key(&mut pair.rhs);
        }
        Expr::Property(property, position) => {
            let name = Expr::StringConstant(property.2.clone(), *position);
            *expression = Expr::MethodCall(native_call(OPTIONAL_PROPERTY, 2, vec![name]), *position);
        }
        _ => {}
    }
}

/// So that `n /= 2` does not round.
fn make_float(expression: &mut Expr) {
    let position = expression.position();
    let mut product =
        native_call("*", 2, vec![std::mem::take(expression), Expr::FloatConstant(1.0.into(), position)]);
    product.op_token = Some(rhai::Token::Multiply);
    *expression = Expr::FnCall(product, position);
}

fn root(expression: &Expr) -> &Expr {
    match expression {
        Expr::Dot(pair, ..) | Expr::Index(pair, ..) => &pair.lhs,
        _ => expression,
    }
}

impl Linker<'_> {
    fn function(&mut self, definition: &ScriptFuncDef) -> (Vec<Stmt>, Needs) {
        let mut body = statements_of(definition);
        (self.parameters, self.needs) = (Some(definition.params.to_vec()), Needs::default());
        self.statements(&mut body);
        (body, std::mem::take(&mut self.needs))
    }

    fn refer_to(&mut self, name: &str) -> Option<String> {
        let key = (self.key_of)(name)?;
        self.needs.names.insert(name.into(), key.clone());
        Some(key)
    }

    fn call(&mut self, call: &mut FnCallExpr) {
        match (call.name.as_str(), call.args.first_mut()) {
            ("Fn", Some(Expr::StringConstant(name, _))) => {
                *name = self.refer_to(name).map_or(name.clone(), Into::into)
            }
            ("Fn", _) => self.needs.obstacle = Some("it calls `Fn` with a name that it computes"),
            _ if call.op_token.is_some() || call.hashes.is_native_only() => {}
            _ => {
                let name = qualified(&std::mem::take(&mut call.namespace), &call.name);
                let native = call.hashes.native();
                call.hashes = match self.refer_to(&name) {
                    Some(key) => FnCallHashes::from_script_and_native(hash(&key, call.args.len()), native),
                    None => FnCallHashes::from_native_only(native),
                };
                call.name = name.into();
            }
        }
    }

    /// Rhai reads `-x ** 2` as the square of -x, and every astronomer as the opposite.
    fn refuse_bare_minus(&mut self, base: &Expr, operator: Position) {
        let is_negated = match base {
            Expr::FnCall(call, _) => call.name == "-" && call.args.len() == 1,
            Expr::IntegerConstant(value, _) => *value < 0,
            Expr::FloatConstant(value, _) => **value < 0.0,
            _ => false,
        };
        let text =
            || self.source.text.get(self.source.offset(base.position())?..self.source.offset(operator)?);
        if is_negated && text().is_some_and(syntax::is_balanced) {
            let message = "`-a ** b` can be read two ways: write `-(a ** b)` or `(-a) ** b`";
            self.error = Some(EvalAltResult::ErrorRuntime(message.into(), operator));
        }
    }

    /// A name that is no variable may be a function's.
    fn free_name(&mut self, name: &mut ImmutableString) {
        let is_parameter = self.parameters.as_ref().is_some_and(|all| all.contains(name));
        if !is_parameter && let Some(key) = self.refer_to(name) {
            self.needs.pointers.insert(name.to_string());
            *name = key.into();
        }
    }

    fn closure(&mut self, value: &mut Dynamic, position: Position) {
        let Some(name) = value.read_lock::<FnPtr>().map(|it| ImmutableString::from(it.fn_name())) else {
            return;
        };
        let Some(&arity) = self.closure_arities.get(&name) else { return };
        let key = closure_key(self.source, &name);
        *value = pointer(&key, arity).into();
        self.closure_positions.insert(name, position);
        self.needs.closures.insert(key);
    }
}

impl Rewrite for Linker<'_> {
    fn rewrite_expression(&mut self, expression: &mut Expr) {
        let is_computed = !expression.is_constant();
        match expression {
            // This is how the parser attaches a closure's captured variables.
            Expr::FnCall(call, _) if call.name == "curry" => check_nesting(expression),
            Expr::FnCall(call, position) if call.name == "**" => {
                self.refuse_bare_minus(&call.args[0], *position)
            }
            Expr::FnCall(call, _) | Expr::MethodCall(call, _) => self.call(call),
            Expr::DynamicConstant(value, position) => self.closure(value, *position),
            Expr::Variable(variable, ..) if !variable.2.is_empty() => {
                let name = format!("{}{CONSTANT_MARK}", qualified(&variable.2, &variable.1));
                let hashes = FnCallHashes::from_hash(hash(&self.refer_to(&name).unwrap_or_default(), 0));
                *expression = Expr::FnCall(call(&name, hashes, Vec::new()), variable.2.position());
            }
            Expr::Variable(variable, ..) if variable.0.is_none() => self.free_name(&mut variable.1),
            Expr::Array(..) | Expr::Map(..) if is_computed => check_nesting(expression),
            Expr::Coalesce(options, _) => options.iter_mut().rev().skip(1).for_each(allow_missing_key),
            _ => {}
        }
        operators::replace(expression);
    }

    fn rewrite_statement(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::FnCall(call, _) => self.call(call),
            // A closure captures a built-in constant by value, since there is no variable to share.
            Stmt::Share(captured) => {
                captured.retain(|(variable, slot)| slot.is_some() || variable.name != "INFINITY");
                if captured.is_empty() {
                    *statement = Stmt::Noop(Position::NONE);
                }
            }
            Stmt::Import(import, _) => {
                import::address(&mut import.0, self.source, &import.1.name);
                self.has_imports = true;
                self.needs.obstacle =
                    Some("it has an `import` inside a function; move that to the top of the file");
            }
            Stmt::Assignment(assignment) => {
                if let Some((.., "/" | "**")) = assignment.0.get_op_assignment_info() {
                    make_float(&mut assignment.1.rhs);
                }
                if let Expr::FnCall(call, position) = root(&assignment.1.lhs)
                    && let Some(name) = call.name.strip_suffix(CONSTANT_MARK)
                {
                    self.error = Some(EvalAltResult::ErrorAssignmentToConstant(name.into(), *position));
                }
            }
            _ => {}
        }
    }
}
