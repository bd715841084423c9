//! The prompt, and input that is piped to it.

mod complete;
mod editor;
mod highlight;

use std::sync::atomic::Ordering;

use rustyline::error::ReadlineError;

use crate::script::syntax::{continues, is_unfinished};
use crate::script::{Failure, Outcome, Session, Source, interrupt_flag, say};
use editor::LineEditor;

/// Lets a lone `help`, `exit` or `quit` do what it says.
fn with_commands(input: &str) -> &str {
    match input.trim().trim_end_matches(';') {
        "help" | "?" => "help()",
        "exit" | "quit" | "quit()" => "exit()",
        _ => input,
    }
}

/// Reads and evaluates until the user leaves, and returns the exit status.
pub(crate) fn prompt() -> Result<u8, Failure> {
    let unusable = |error: ReadlineError| Failure::from(format!("cannot use the terminal: {error}"));
    let (mut editor, mut session) = (LineEditor::new().map_err(unusable)?, Session::new(&[]));
    say(&format!(
        "caustica {}. Type help to see what there is, and Ctrl-D to leave.",
        env!("CARGO_PKG_VERSION")
    ));
    let mut count = 0;
    loop {
        let input = match editor.read(session.names()) {
            Ok(input) if input.trim().is_empty() => continue,
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(0),
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                Failure::from("the input is not UTF-8 text".to_owned()).report();
                continue;
            }
            Err(error) => return Err(unusable(error)),
        };
        count += 1;
        interrupt_flag().store(false, Ordering::Relaxed);
        match session.run(Source::typed(format!("input {count}"), with_commands(&input))) {
            Ok(Outcome::Finished(value)) => value.iter().for_each(|value| say(&value.short())),
            Ok(Outcome::Exited(status)) => return Ok(status),
            Err(failure) => failure.report(),
        }
    }
}

/// Cuts text into the inputs that it would be at the prompt.
pub(crate) fn inputs(text: &str) -> impl Iterator<Item = Source> {
    let mut lines = text.split_inclusive('\n').enumerate().peekable();
    std::iter::from_fn(move || {
        let (index, first) = lines.next()?;
        let mut input = with_commands(first).to_owned();
        while let Some((_, line)) = lines.next_if(|(_, next)| continues(next) || is_unfinished(&input)) {
            input += line;
        }
        Some(Source::typed("stdin", input).starting_at_line(index + 1))
    })
}

/// Prints the value of each input in full, and stops at the first that fails.
pub(crate) fn evaluate_all(inputs: impl IntoIterator<Item = Source>) -> Result<u8, Failure> {
    let mut session = Session::new(&[]);
    for input in inputs {
        match session.run(input)? {
            Outcome::Finished(value) => value.iter().for_each(|value| say(&value.whole())),
            Outcome::Exited(status) => return Ok(status),
        }
        if interrupt_flag().load(Ordering::Relaxed) {
            return Err("interrupted".to_owned().into());
        }
    }
    Ok(0)
}
