pub mod galaxy;
pub mod lens;
pub mod photometry;
