//! Writing to standard output and error, which may be closed or be a terminal.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, PoisonError};

/// What a shell reports for a process ended by SIGPIPE.
const BROKEN_PIPE_STATUS: i32 = 141;

/// Text that cannot steer a terminal. Byte offsets stay the same.
pub(crate) fn printable(text: &str) -> String {
    let harmless = |c: char| match c {
        '\n' | '\t' => c,
        '\r' => ' ',
        _ if c.is_ascii_control() => '?',
        _ if c.is_control() => '¿',
        _ => c,
    };
    text.chars().map(harmless).collect()
}

/// Prints a line, and ends the process if the output is closed or full.
pub(crate) fn say(text: &str) {
    static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
    write_line(&if *IS_TERMINAL { printable(text) } else { text.to_owned() });
}

/// As `say`, for text whose only control codes are our own colours.
pub(super) fn say_in_colour(text: &str) {
    write_line(text);
}

fn write_line(text: &str) {
    match writeln!(io::stdout(), "{text}") {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::BrokenPipe => std::process::exit(BROKEN_PIPE_STATUS),
        Err(error) => {
            warn(&format!("error: cannot write to standard output: {error}"));
            std::process::exit(1)
        }
    }
}

static WARNED: Mutex<Vec<&str>> = Mutex::new(Vec::new());

/// Warns of a `topic` once in an input, since its cause may stand in a loop.
pub(super) fn warn_once(topic: &'static str, text: impl FnOnce() -> String) {
    let mut warned = WARNED.lock().unwrap_or_else(PoisonError::into_inner);
    if !warned.contains(&topic) {
        warned.push(topic);
        warn(&format!("warning: {}", text()));
    }
}

pub(super) fn forget_warnings() {
    WARNED.lock().unwrap_or_else(PoisonError::into_inner).clear();
}

/// Prints a line on standard error.
pub(crate) fn warn(text: &str) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{}", printable(text));
}
