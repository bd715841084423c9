//! The operators that Rhai gets wrong for science, and the two array methods that it makes slow.
//!
//! Its comparisons have a tolerance, by which 1e-20 equals 0 and nothing is greater than minus infinity, and its
//! 1 / 3 is 0. It measures a whole array at each method call, so a loop of `push` takes quadratic time. The linker
//! puts nodes of custom syntax in their place, which cost less than function calls.

use rhai::{Array, CustomExpr, Dynamic, Engine, EvalContext, Expr, Expression, LexError, Map, Position};

use crate::script::Fallible;
use crate::script::output::warn_once;

const WORD: &str = "linked__operator";
/// An array that grows by small items is measured against the limits once in this many.
const PUSHES_PER_CHECK: usize = 4096;
const SMALL: usize = 64;

struct Operator {
    symbol: &'static str,
    integers: fn(i64, i64) -> Fallible<Dynamic>,
    floats: Option<fn(f64, f64) -> Dynamic>,
}

macro_rules! comparison {
    ($op:tt) => {
        Operator { symbol: stringify!($op), integers: |a, b| Ok((a $op b).into()), floats: Some(|a, b| (a $op b).into()) }
    };
}

const OPERATORS: [Operator; 9] = [
    comparison!(==),
    comparison!(!=),
    comparison!(<),
    comparison!(<=),
    comparison!(>),
    comparison!(>=),
    Operator { symbol: "/", integers: divide, floats: Some(|a, b| (a / b).into()) },
    Operator { symbol: "**", integers: power, floats: Some(|a, b| a.powf(b).into()) },
    Operator { symbol: "^", integers: exclusive_or, floats: None },
];

/// An integer if the result is one, so that it can still be an index.
fn divide(a: i64, b: i64) -> Fallible<Dynamic> {
    match a.checked_rem(b) {
        _ if b == 0 => Err(format!("{a} / 0 is a division by zero").into()),
        Some(0) => Ok((a / b).into()),
        _ => Ok((a as f64 / b as f64).into()),
    }
}

fn power(base: i64, exponent: i64) -> Fallible<Dynamic> {
    let whole = u32::try_from(exponent).ok().and_then(|exponent| base.checked_pow(exponent));
    Ok(whole.map_or_else(|| (base as f64).powf(exponent as f64).into(), Dynamic::from))
}

fn exclusive_or(a: i64, b: i64) -> Fallible<Dynamic> {
    warn_once("^", || {
        format!("{a} ^ {b} is an exclusive or, which gives {}; a power is written with **", a ^ b)
    });
    Ok((a ^ b).into())
}

#[derive(Clone)]
enum Node {
    /// Its inputs are the operands.
    Binary(&'static Operator, Position),
    /// Their inputs are the original call, for when this variable is no array, and the item.
    Length(String),
    Push(String),
}

fn custom(node: Node, inputs: impl IntoIterator<Item = Expr>, position: Position) -> Expr {
    let custom = CustomExpr {
        inputs: inputs.into_iter().collect(),
        tokens: [WORD.into()].into_iter().collect(),
        state: Dynamic::from(node),
        scope_may_be_changed: false,
        self_terminated: false,
    };
    Expr::Custom(custom.into(), position)
}

/// Replaces an expression if it is one of those handled here.
pub(super) fn replace(expression: &mut Expr) {
    match expression {
        Expr::FnCall(call, position) if call.args.len() == 2 => {
            if let Some(operator) = OPERATORS.iter().find(|operator| call.name == operator.symbol) {
                *expression = custom(Node::Binary(operator, *position), call.args.drain(..), *position);
            }
        }
        Expr::Dot(pair, ..) => {
            let Expr::Variable(variable, ..) = &pair.lhs else { return };
            let Expr::MethodCall(call, position) = &pair.rhs else { return };
            let (name, position, item) = (variable.1.to_string(), *position, call.args.first().cloned());
            // An item is copied into the node, so nested pushes would double the tree at each level.
            let holds_push =
                |item: &Expr| !item.walk(&mut Vec::new(), &mut |path| !path.last().is_some_and(is_push));
            let node = match (call.name.as_str(), call.args.as_slice()) {
                ("len", []) => Node::Length(name),
                ("push", [item]) if !holds_push(item) => Node::Push(name),
                _ => return,
            };
            *expression = custom(node, [std::mem::take(expression)].into_iter().chain(item), position);
        }
        _ => {}
    }
}

fn is_push(node: &rhai::ASTNode) -> bool {
    matches!(node, rhai::ASTNode::Expr(Expr::MethodCall(call, _)) if call.name == "push")
}

fn binary(context: &mut EvalContext, operator: &Operator, inputs: &[Expression]) -> Fallible<Dynamic> {
    let mut a = context.eval_expression_tree(&inputs[0])?.flatten();
    let mut b = context.eval_expression_tree(&inputs[1])?.flatten();
    let float = |value: &Dynamic| value.as_float().or_else(|_| value.as_int().map(|it| it as f64));
    if let (Ok(a), Ok(b)) = (a.as_int(), b.as_int()) {
        (operator.integers)(a, b)
    } else if let (Ok(a), Ok(b), Some(floats)) = (float(&a), float(&b), operator.floats) {
        Ok(floats(a, b))
    } else {
        context.call_native_fn_raw(operator.symbol, false, &mut [&mut a, &mut b])
    }
}

fn is_small(item: &Dynamic) -> bool {
    let is_atom = |it: &Dynamic| {
        !it.is_array()
            && !it.is_map()
            && !it.is_blob()
            && it.as_immutable_string_ref().map_or(true, |text| text.len() <= SMALL)
    };
    is_atom(item)
        || item.read_lock::<Array>().is_some_and(|all| all.len() <= SMALL && all.iter().all(is_atom))
        || item.read_lock::<Map>().is_some_and(|all| all.len() <= SMALL && all.values().all(is_atom))
}

fn push(context: &mut EvalContext, name: &str, inputs: &[Expression]) -> Fallible<Dynamic> {
    if !context.scope().get(name).is_some_and(|it| it.is_array() && !it.is_read_only()) {
        return context.eval_expression_tree(&inputs[0]);
    }
    let (item, engine) = (context.eval_expression_tree(&inputs[1])?.flatten(), context.engine());
    let in_use = || format!("cannot push to `{name}` while it is in use");
    let variable = context.scope_mut().get_mut(name).ok_or_else(in_use)?;
    let mut array = variable.write_lock::<Array>().ok_or_else(in_use)?;
    let needs_check = array.len() % PUSHES_PER_CHECK == 0 || !is_small(&item);
    array.push(item);
    drop(array);
    if needs_check {
        engine.ensure_data_size_within_limits(variable)?;
    }
    Ok(Dynamic::UNIT)
}

fn evaluate(context: &mut EvalContext, inputs: &[Expression], state: &Dynamic) -> Fallible<Dynamic> {
    let node = state.read_lock::<Node>().expect("the linker attached a node");
    let (result, position) = match &*node {
        Node::Binary(operator, position) => (binary(context, operator, inputs), *position),
        Node::Push(name) => (push(context, name, inputs), inputs[0].position()),
        Node::Length(name) => {
            let length = context.scope().get(name).and_then(|it| Some(it.read_lock::<Array>()?.len() as i64));
            return length
                .map_or_else(|| context.eval_expression_tree(&inputs[0]), |length| Ok(length.into()));
        }
    };
    result.map_err(|mut error| {
        error.set_position(error.position().or_else(position));
        error
    })
}

pub(super) fn install(engine: &mut Engine) {
    let refuse =
        |_: &[_], _: &str, _: &mut _| Err(LexError::UnexpectedInput(WORD.into()).into_err(Position::NONE));
    engine.register_custom_syntax_with_state_raw(WORD, refuse, false, evaluate);
    // This is the one that `contains` and the comparison of arrays use.
    engine.register_fn("==", |a: f64, b: f64| a == b);
}
