//! The command line's grammar.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::flags::{EventFlags, ExtraFlags, FitFlags, MeasuredFlags, WorkerFlags, measurement};

/// A workbench for modelling microlensing events. With no command, opens the prompt.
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
    /// Say what kind of event it is, fit it, and write a report
    #[command(
        after_help = "Exit status: 0 for a usable model, 3 if no binary lens is needed, 4 for a poor fit, 1 or 2 for an error."
    )]
    Fit {
        /// Photometry of one event: files, or folders of them
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        /// The folder for the report and the run; the same command resumes there [default: caustica-EVENT]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Print the result as one JSON object. With --slurm, wait for it
        #[arg(long, conflicts_with_all = ["shard", "dry_run"])]
        json: bool,
        #[command(flatten)]
        event: Box<EventFlags>,
        #[command(flatten)]
        flags: FitFlags,
        #[command(flatten)]
        workers: WorkerFlags,
    },
    /// Write a finished fit's report again, with what has been learnt since
    Report {
        folder: PathBuf,
        /// Print the result as one JSON object
        #[arg(long)]
        json: bool,
        /// The source's angular radius in microarcseconds, for the lens's mass
        #[arg(long, value_name = "VALUE[,ERROR]", value_parser = measurement)]
        theta_star: Option<[f64; 2]>,
        #[command(flatten)]
        measured: MeasuredFlags,
        #[command(flatten)]
        extras: ExtraFlags,
    },
    /// Fit every event in a folder or a file, and write a summary table
    Season {
        /// A folder with a subfolder or a file for each event, or one file of several events
        events: PathBuf,
        /// The folder for the table and each event's results [default: caustica-EVENTS]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        flags: FitFlags,
        #[command(flatten)]
        workers: WorkerFlags,
    },
    /// Go on with the fit, search or season in a folder, merging what shards have done
    #[command(visible_alias = "merge")]
    Resume {
        folder: PathBuf,
        #[command(flatten)]
        workers: WorkerFlags,
    },
    /// Show how far the work in a folder has come
    Status { folder: PathBuf },
    /// Run a .rhai file, or a built-in recipe by name
    Run {
        recipe: PathBuf,
        /// What the recipe finds in ARGS
        #[arg(value_name = "ARG", trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// List the built-in recipes, or print one to copy and change
    Recipes { name: Option<String> },
    /// Add finished fits to a project of microlens-submit, for the Roman data challenge
    Submission {
        /// The folders of fits, or of seasons
        #[arg(value_name = "FOLDER", required = true)]
        folders: Vec<PathBuf>,
        /// The folder that `microlens-submit init` made
        #[arg(long, value_name = "DIR")]
        project: PathBuf,
    },
    /// Print a script that completes the commands and flags in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the function reference, in Markdown
    Reference,
}
