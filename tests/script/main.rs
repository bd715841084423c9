//! Scripts, the command line and the prompt, through the binary.

mod bindings;
mod closures;
mod commands;
mod docs;
mod language;
mod messages;
#[cfg(unix)]
mod prompt;
mod support;
