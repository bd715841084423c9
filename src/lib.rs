//! A workbench for caustic-crossing binary-lens microlensing events.

pub mod photometry;

pub mod galaxy;
