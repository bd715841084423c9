//! Reads and replaces a function's body.
//!
//! Rhai lets only its parser make one, so a new body is parsed as one word of custom syntax that carries the
//! statements.

use std::cell::Cell;
use std::sync::Arc;

use rhai::{AST, ASTNode, Dynamic, Engine, Expr, LexError, Module, Position, ScriptFuncDef, Stmt};

use super::nodes::block;
use crate::script::engine::engine;

const WORD: &str = "linked__body";

thread_local! {
    /// What the parser is to attach to the word.
    static PENDING: Cell<Option<Arc<Expr>>> = const { Cell::new(None) };
}

pub(super) fn install(engine: &mut Engine) {
    engine.register_custom_syntax_with_state_raw(
        WORD,
        |_, _, state| {
            let reserved = || LexError::UnexpectedInput(WORD.into()).into_err(Position::NONE);
            *state = Dynamic::from(PENDING.take().ok_or_else(reserved)?);
            Ok(None)
        },
        false,
        |context, _, state| {
            let body = state.read_lock::<Arc<Expr>>().expect("the parser attached a body");
            context.eval_expression_tree(&body.as_ref().into())
        },
    );
}

pub(super) fn statements_of(function: &ScriptFuncDef) -> Vec<Stmt> {
    let (mut module, mut statements) = (Module::new(), Vec::new());
    module.set_script_fn(function.clone());
    AST::new([], module).walk(&mut |path| {
        if let [ASTNode::Stmt(statement)] = path {
            statements.push(Stmt::clone(statement));
        }
        true
    });
    statements
}

pub(super) fn with_body(function: ScriptFuncDef, statements: Vec<Stmt>) -> ScriptFuncDef {
    PENDING.set(Some(Arc::new(block(statements))));
    let script = engine().compile(format!("fn f() {{ {WORD} }}")).expect("this is valid Rhai");
    let body = script.iter_fn_def().next().expect("it defines a function").body.clone();
    ScriptFuncDef { body, ..function }
}
