pub mod lens;
pub mod photometry;
