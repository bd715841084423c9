//! Rhai's mathematical functions, for integers too.

use rhai::Engine;

type Unary = fn(f64) -> f64;

const FUNCTIONS: [(&str, Unary); 19] = [
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::log10),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("asinh", f64::asinh),
    ("acosh", f64::acosh),
    ("atanh", f64::atanh),
    ("to_radians", f64::to_radians),
    ("to_degrees", f64::to_degrees),
];

pub(super) fn install(engine: &mut Engine) {
    for (name, function) in
        [("log", f64::log as fn(f64, f64) -> f64), ("atan", f64::atan2), ("hypot", f64::hypot)]
    {
        engine.register_fn(name, move |a: f64, b: i64| function(a, b as f64));
        engine.register_fn(name, move |a: i64, b: f64| function(a as f64, b));
        engine.register_fn(name, move |a: i64, b: i64| function(a as f64, b as f64));
    }
    for (name, function) in FUNCTIONS {
        engine.register_fn(name, function).register_fn(name, move |x: i64| function(x as f64));
    }
    for name in ["floor", "ceiling", "round", "int"] {
        engine.register_fn(name, |x: i64| x).register_get(name, |x: &mut i64| *x);
    }
    engine.register_fn("fraction", |_: i64| 0.0).register_get("fraction", |_: &mut i64| 0.0);
    for (name, answer) in [("is_nan", false), ("is_infinite", false), ("is_finite", true)] {
        engine.register_fn(name, move |_: i64| answer).register_get(name, move |_: &mut i64| answer);
    }
}
