//! Line editing, with history that lasts between sessions.

use std::borrow::Cow;
use std::env;
use std::path::PathBuf;

use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor, Helper, Result};

use super::complete::complete;
use super::highlight::highlight;
use crate::script::Names;
use crate::script::syntax::is_unfinished;

const PROMPT: &str = ">> ";
const HISTORY_LENGTH: usize = 5000;

pub(super) struct LineEditor {
    editor: Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
}

fn history_file() -> Option<PathBuf> {
    let chosen = env::var_os("CAUSTICA_HISTORY").map(PathBuf::from);
    chosen
        .or_else(|| Some(env::home_dir()?.join(".caustica_history")))
        .filter(|it| !it.as_os_str().is_empty())
}

impl LineEditor {
    pub fn new() -> Result<Self> {
        let colours =
            if env::var_os("NO_COLOR").is_some() { ColorMode::Disabled } else { ColorMode::Enabled };
        let config = Config::builder().completion_type(CompletionType::List).color_mode(colours);
        let mut editor = Editor::with_config(config.max_history_size(HISTORY_LENGTH)?.build())?;
        let history = history_file();
        // The prompt is still of use where the history is missing or cannot be written.
        let _ = history.as_ref().map(|file| editor.load_history(file));
        Ok(Self { editor, history })
    }

    pub fn read(&mut self, names: Names) -> Result<String> {
        self.editor.set_helper(Some(Assistant { names }));
        let input = self.editor.readline(PROMPT)?;
        if self.editor.add_history_entry(input.trim_end())? {
            let _ = self.history.as_ref().map(|file| self.editor.append_history(file));
        }
        Ok(input)
    }
}

struct Assistant {
    names: Names,
}

impl Helper for Assistant {}

impl Hinter for Assistant {
    type Hint = String;
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> Result<(usize, Vec<Pair>)> {
        Ok(complete(&line[..cursor], &self.names))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        highlight(line).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> Result<ValidationResult> {
        // Two empty lines are the way out of a bracket that was opened by mistake.
        let waits =
            context.input() != "?" && is_unfinished(context.input()) && !context.input().ends_with("\n\n");
        Ok(if waits { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}
