pub mod galaxy;
pub mod lens;
pub mod model;
pub mod photometry;
