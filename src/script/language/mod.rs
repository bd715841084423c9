//! How scripts are compiled and run.
//!
//! Rhai looks a function up among those of whoever calls, so a closure that leaves its module is lost, and
//! a user's function can displace a module's. Here every script is linked into one flat [`Library`], under
//! names that are unique in it. A library and a function pointer are then all that a call needs, on any thread.

mod body;
mod callbacks;
mod guarded;
mod import;
mod library;
mod link;
mod maths;
mod nodes;
mod operators;
mod run;
mod walk;

use rhai::Engine;

pub(super) use library::{Function, Library, Symbol};
pub(super) use link::{CONSTANT_MARK, link};
pub(super) use nodes::{evaluator, pointer};
pub(super) use run::{Home, define_constant, run};

pub(super) fn install(engine: &mut Engine) {
    maths::install(engine);
    operators::install(engine);
    body::install(engine);
    callbacks::install(engine);
    guarded::install(engine);
    engine.set_module_resolver(import::Importer);
    // Code in a string would escape the linker, and `curry` the limit on closures.
    engine.disable_symbol("eval").disable_symbol("curry");
}
