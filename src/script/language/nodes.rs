//! Pieces of syntax tree, and the few things that Rhai keeps private, got through its public interface.

use std::sync::LazyLock;

use rhai::{
    AST, Caches, Dynamic, Engine, EvalContext, Expr, FnCallExpr, FnCallHashes, FnPtr, GlobalRuntimeState,
    Module, Namespace, Position, Scope, ScriptFuncDef, Stmt, StmtBlock,
};

use super::body::with_body;
use crate::script::engine::engine;

pub(in crate::script) fn evaluator<'a, 's, 'g, 'c>(
    global: &'g mut GlobalRuntimeState,
    caches: &'c mut Caches,
    scope: &'s mut Scope<'a>,
) -> EvalContext<'static, 's, 'a, 'g, 'c, 'static> {
    EvalContext::new(engine(), global, caches, scope, None)
}

pub(super) fn block(statements: impl IntoIterator<Item = Stmt>) -> Expr {
    Expr::Stmt(StmtBlock::new(statements, Position::NONE, Position::NONE).into())
}

/// A function that does nothing.
fn stub(name: &str, arity: usize) -> ScriptFuncDef {
    static SCRIPT: LazyLock<AST> =
        LazyLock::new(|| Engine::RAW.compile("fn f() {}").expect("this is valid Rhai"));
    let empty = SCRIPT.iter_fn_def().next().expect("it defines a function");
    ScriptFuncDef {
        name: name.into(),
        params: std::iter::repeat_n("_".into(), arity).collect(),
        ..ScriptFuncDef::clone(empty)
    }
}

pub(super) fn returning(name: &str, value: Dynamic) -> ScriptFuncDef {
    with_body(stub(name, 0), vec![Stmt::Expr(Expr::DynamicConstant(value.into(), Position::NONE).into())])
}

/// What Rhai finds a function by.
pub(super) fn hash(name: &str, arity: usize) -> u64 {
    Module::new().set_script_fn(stub(name, arity))
}

/// A pointer that goes straight to the script function of this name, as those from the parser do.
pub(in crate::script) fn pointer(name: &str, arity: usize) -> FnPtr {
    let mut module = Module::new();
    module.set_script_fn(stub(name, arity));
    let variable = Expr::Variable((None, name.into(), Namespace::NONE, 0).into(), None, Position::NONE);
    let script = AST::new([Stmt::Expr(variable.into())], module);
    Engine::RAW.eval_ast(&script).expect("a function's name evaluates to a pointer")
}

pub(super) fn call(name: &str, hashes: FnCallHashes, arguments: Vec<Expr>) -> Box<FnCallExpr> {
    Box::new(FnCallExpr {
        namespace: Namespace::NONE,
        name: name.into(),
        hashes,
        args: arguments.into_iter().collect(),
        capture_parent_scope: false,
        op_token: None,
    })
}
