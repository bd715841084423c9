#[doc(hidden)]
pub mod cli;
pub mod galaxy;
pub mod lens;
pub mod model;
pub mod photometry;
pub mod prior;
mod repl;
pub mod sampler;
pub mod search;
mod script;
#[cfg(test)]
mod testing;
