pub mod galaxy;
pub mod lens;
pub mod model;
pub mod photometry;
pub mod prior;
pub mod sampler;
pub mod search;
#[cfg(test)]
mod testing;
