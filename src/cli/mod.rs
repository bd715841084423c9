//! The commands.

mod arguments;
mod details;
mod fit;
mod flags;
mod gallery;
mod memory;
mod recipes;
mod resume;
mod season;
mod split;
mod submission;
mod summary;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use clap::{CommandFactory, FromArgMatches};

use crate::repl;
use crate::script::{self, Failure, Outcome, STACK_BYTES, Session, Source, interrupt_flag, say};
use arguments::{Arguments, Command};

/// What a shell reports for a process ended by Ctrl-C.
const INTERRUPTED: u8 = 130;

/// The commit that the calling crate is built from. It is a macro, so that a new commit rebuilds only the caller.
#[doc(hidden)]
#[macro_export]
macro_rules! commit {
    () => {
        git_version::git_version!(args = ["--always", "--dirty", "--exclude=*"], fallback = "")
    };
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    main_at("")
}

/// The same, for a build of this commit.
pub fn main_at(commit: &str) -> ExitCode {
    ExitCode::from(run_words(commit, std::env::args_os().skip(1).collect()))
}

pub(crate) fn version(commit: &str) -> String {
    let commit = if commit.is_empty() { "unknown" } else { commit };
    format!("{} (commit {commit})", env!("CARGO_PKG_VERSION"))
}

/// `words` are those after the program's name. It gives the exit status.
pub(crate) fn run_words(commit: &str, words: Vec<OsString>) -> u8 {
    let grammar = Arguments::command().version(&*version(commit).leak());
    let matches = grammar.get_matches_from([OsString::from("caustica")].iter().chain(&words));
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        // A panic is caught, and reported like any other failure.
        std::panic::set_hook(Box::new(|_| {}));
    }
    let result =
        start_pool(arguments.threads).and_then(|()| on_large_stack(|| dispatch(arguments, &words), |_| {}));
    result.unwrap_or_else(|failure| {
        failure.report();
        if interrupt_flag().load(Ordering::Relaxed) { INTERRUPTED } else { 1 }
    })
}

fn cannot_start(cause: impl std::fmt::Display) -> Failure {
    format!("cannot start threads: {cause}; try a smaller --threads").into()
}

/// Scripts run on a thread of their own and on rayon's, and the limits on their depth assume this much stack.
pub(crate) fn start_pool(threads: Option<u16>) -> Result<(), Failure> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).stack_size(STACK_BYTES);
    pool.build_global().map_err(cannot_start)
}

/// The calling thread does `meanwhile`, which can ask whether the work has ended.
pub(crate) fn on_large_stack<T: Send>(
    work: impl FnOnce() -> Result<T, Failure> + Send,
    meanwhile: impl FnOnce(&dyn Fn() -> bool),
) -> Result<T, Failure> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work)
            .map_err(cannot_start)?;
        meanwhile(&|| thread.is_finished());
        thread.join().unwrap_or_else(|panic| Err(Failure::from_panic(panic)))
    })
}

fn dispatch(arguments: Arguments, words: &[OsString]) -> Result<u8, Failure> {
    match (arguments.command, arguments.evaluate) {
        (Some(_), Some(_)) => Err("give either -e or a command, not both".to_owned().into()),
        (Some(Command::Run { recipe, arguments }), None) => {
            run(Session::new(&arguments), recipes::find(&recipe)?)
        }
        (Some(Command::Fit { files, out, json, event, flags, workers }), None) => {
            fit::start(words, &files, out, *event, flags, json, &workers.workers(json)?)
        }
        (Some(Command::Report { folder, json, theta_star, measured, extras }), None) => {
            fit::amend(&folder, words, fit::Additions { theta_star, measured, extras }, json)
        }
        (Some(Command::Season { events, out, flags, workers }), None) => {
            season::start(&events, out, flags, &workers.workers(false)?)
        }
        (Some(Command::Resume { folder, workers }), None) => resume::resume(&folder, workers.workers(false)?),
        (Some(Command::Status { folder }), None) => print(&resume::status(&folder)?),
        (Some(Command::Recipes { name }), None) => {
            print(&name.map_or_else(|| Ok(recipes::list()), |it| recipes::text(&it))?)
        }
        (Some(Command::Submission { folders, project }), None) => submission::add(&folders, &project),
        (Some(Command::Completions { shell }), None) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "caustica", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        (Some(Command::Reference), None) => print(&script::reference()?),
        (None, Some(code)) => {
            catch_interrupts(SecondInterrupt::Quits);
            repl::evaluate_all([Source::typed("-e", code)])
        }
        (None, None) if io::stdin().is_terminal() => {
            catch_interrupts(SecondInterrupt::Waits);
            repl::prompt()
        }
        (None, None) => {
            let piped = Source::read_from("stdin".into(), io::stdin())?;
            catch_interrupts(SecondInterrupt::Quits);
            repl::evaluate_all(repl::inputs(&piped.text))
        }
    }
}

fn print(text: &str) -> Result<u8, Failure> {
    say(text.trim_end());
    Ok(0)
}

/// Runs a recipe, and returns its exit status.
fn run(mut session: Session, recipe: Source) -> Result<u8, Failure> {
    catch_interrupts(SecondInterrupt::Quits);
    Ok(match session.run(recipe)? {
        Outcome::Exited(status) => status,
        Outcome::Finished(_) if interrupt_flag().load(Ordering::Relaxed) => INTERRUPTED,
        Outcome::Finished(_) => 0,
    })
}

#[derive(PartialEq)]
enum SecondInterrupt {
    Quits,
    /// An impatient user must not lose a session's variables.
    Waits,
}

fn catch_interrupts(second: SecondInterrupt) {
    let handler = move || {
        if interrupt_flag().swap(true, Ordering::Relaxed) && second == SecondInterrupt::Quits {
            std::process::exit(INTERRUPTED.into());
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        script::warn(&format!("warning: Ctrl-C will end the program at once: {error}"));
    }
}
