//! The commands.

mod arguments;
mod fit;
mod flags;
mod gallery;
mod recipes;
mod resume;
mod season;
mod summary;

use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use clap::Parser;

use crate::repl;
use crate::script::{self, Failure, Outcome, STACK_BYTES, Session, Source, interrupt_flag, say};
use arguments::{Arguments, Command};

/// What a shell reports for a process ended by Ctrl-C.
const INTERRUPTED: u8 = 130;

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        // A panic is caught, and reported like any other failure.
        std::panic::set_hook(Box::new(|_| {}));
    }
    let result = with_large_stacks(arguments.threads, || dispatch(arguments));
    ExitCode::from(result.unwrap_or_else(|failure| {
        failure.report();
        if interrupt_flag().load(Ordering::Relaxed) { INTERRUPTED } else { 1 }
    }))
}

/// Scripts run on the main thread and on rayon's, and the limits on their depth assume this much stack.
fn with_large_stacks(
    threads: Option<u16>,
    work: impl FnOnce() -> Result<u8, Failure> + Send,
) -> Result<u8, Failure> {
    let cannot_start = |cause: String| format!("cannot start threads: {cause}; try a smaller --threads");
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).stack_size(STACK_BYTES);
    pool.build_global().map_err(|error| cannot_start(error.to_string()))?;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let ending = thread.map_err(|error| cannot_start(error.to_string()))?.join();
        ending.unwrap_or_else(|panic| Err(Failure::from_panic(panic)))
    })
}

fn dispatch(arguments: Arguments) -> Result<u8, Failure> {
    match (arguments.command, arguments.evaluate) {
        (Some(_), Some(_)) => Err("give either -e or a command, not both".to_owned().into()),
        (Some(Command::Run { recipe, arguments }), None) => {
            run(Session::new(&arguments), recipes::find(&recipe)?)
        }
        (Some(Command::Fit { files, out, json, event, flags, workers }), None) => {
            fit::start(&files, out, event, flags, json, &workers.workers(json)?)
        }
        (Some(Command::Season { events, out, flags, workers }), None) => {
            season::start(&events, out, flags, &workers.workers(false)?)
        }
        (Some(Command::Resume { folder, workers }), None) => resume::resume(&folder, workers.workers(false)?),
        (Some(Command::Status { folder }), None) => print(&resume::status(&folder)?),
        (Some(Command::Recipes { name }), None) => {
            print(&name.map_or_else(|| Ok(recipes::list()), |it| recipes::text(&it))?)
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
