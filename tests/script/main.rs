//! Scripts, the command line and the prompt, through the binary.

mod bindings;
mod closures;
mod commands;
mod docs;
mod faults;
mod fit;
mod follow_up;
mod language;
mod messages;
mod modelling;
mod models;
mod noise;
mod observers;
mod pictures;
mod priors;
#[cfg(unix)]
mod prompt;
mod recipes;
mod release;
mod searches;
mod season;
#[cfg(unix)]
mod slurm;
mod stored;
mod support;
mod tiling;
mod traps;
mod xallarap;
