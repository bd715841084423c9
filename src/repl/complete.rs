//! Completion of names, members and paths.

use rustyline::completion::Pair;

use crate::script::Names;
use crate::script::syntax::{Kind, is_word_character, pieces};

/// The word that ends the text, with any module in front of it.
fn last_word(text: &str) -> &str {
    let start = text.trim_end_matches(is_word_character);
    let length = start
        .strip_suffix("::")
        .map_or(0, |module| module.len() + 2 - module.trim_end_matches(is_word_character).len());
    &text[start.len() - length..]
}

/// The entries of the folder that a partial path lies in.
fn paths(partial: &str) -> Vec<String> {
    let (folder, name) = partial.split_at(partial.rfind('/').map_or(0, |slash| slash + 1));
    let entries =
        std::fs::read_dir(if folder.is_empty() { "." } else { folder }).into_iter().flatten().flatten();
    let path = |entry: std::fs::DirEntry| {
        let own = entry.file_name().into_string().ok()?;
        let is_hidden = own.starts_with('.') && !name.starts_with('.');
        let needs_escapes = own.contains(|c: char| c.is_control() || c == '"' || c == '\\');
        (!is_hidden && !needs_escapes)
            .then(|| format!("{folder}{own}{}", if entry.path().is_dir() { "/" } else { "" }))
    };
    entries.filter_map(path).collect()
}

/// Where the completed text starts, and what it could be.
pub(super) fn complete(typed: &str, names: &Names) -> (usize, Vec<Pair>) {
    let open_string =
        pieces(typed).last().filter(|it| it.kind == Kind::Text && it.is_open && it.text.starts_with('"'));
    let partial = open_string.map_or_else(|| last_word(typed), |string| &string.text[1..]);
    let start = typed.len() - partial.len();
    let before = typed[..start].trim_end_matches('"').trim_end();
    let mut candidates = match before.strip_suffix('.') {
        _ if before.ends_with("help(") && open_string.is_some() => Names::topics(),
        _ if before.ends_with("help(") => {
            [Names::topics(), names.free().into_iter().filter(|it| !it.ends_with('(')).collect()].concat()
        }
        _ if before.ends_with("import") => [Names::modules(), paths(partial)].concat(),
        _ if open_string.is_some() => paths(partial),
        Some(owner) if !owner.ends_with('.') => names.members(last_word(owner)),
        _ => names.free(),
    };
    candidates.retain(|candidate| candidate.starts_with(partial));
    candidates.sort();
    candidates.dedup();
    let folder = partial.rfind('/').map_or(0, |slash| slash + 1);
    let pair = |replacement: String| Pair {
        display: replacement[folder..].trim_end_matches('(').into(),
        replacement,
    };
    (start, candidates.into_iter().map(pair).collect())
}
