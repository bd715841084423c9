//! The command line's grammar.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

/// A workbench for caustic-crossing binary-lens microlensing events. With no command, opens the prompt.
#[derive(Parser)]
#[command(name = "caustica", version)]
pub(super) struct Arguments {
    /// Evaluate Rhai code and print its value
    #[arg(short, long, value_name = "CODE", allow_hyphen_values = true)]
    pub evaluate: Option<String>,

    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,

    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run a .rhai file, or a built-in recipe by name
    Run {
        recipe: PathBuf,
        /// What the recipe finds in ARGS
        #[arg(value_name = "ARG", trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// List the built-in recipes, or print one to copy and change
    Recipes { name: Option<String> },
    /// Print the function reference, in Markdown
    Reference,
}
