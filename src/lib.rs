#[doc(hidden)]
pub mod cli;
mod cluster;
pub mod galaxy;
pub mod lens;
pub mod model;
pub mod photometry;
pub mod plot;
pub mod prior;
mod repl;
pub mod report;
pub mod sampler;
mod script;
pub mod search;
pub mod store;
#[cfg(test)]
mod testing;
