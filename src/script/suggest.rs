//! The nearest name to a mistyped one.

/// Longer words are not names, and would be slow to compare.
const LONGEST: usize = 64;

pub(super) fn nearest<S: AsRef<str>>(word: &str, names: impl IntoIterator<Item = S>) -> Option<String> {
    let lower = word.to_lowercase();
    let score = |name: S| {
        let (name, other) = (name.as_ref(), name.as_ref().to_lowercase());
        if name == word || name.len().max(word.len()) > LONGEST {
            return None;
        }
        let edits = strsim::osa_distance(&lower, &other);
        let is_near = edits <= (word.len() + 1) / 3;
        let is_part =
            word.len().min(name.len()) >= 3 && (other.contains(&lower) || lower.starts_with(&other));
        let likeness = (1e3 * strsim::jaro_winkler(word, name)) as i32;
        (is_near || is_part).then(|| (!is_near, edits, -likeness, name.to_owned()))
    };
    names.into_iter().filter_map(score).min().map(|(.., name)| name)
}

pub(crate) fn did_you_mean<S: AsRef<str>>(word: &str, names: impl IntoIterator<Item = S>) -> Option<String> {
    nearest(word, names).map(|name| format!("did you mean `{name}`?"))
}

/// The nearest of a few choices, or else all of them.
pub(super) fn among<S: AsRef<str>>(word: &str, choices: &[S]) -> String {
    did_you_mean(word, choices).unwrap_or_else(|| {
        let quoted: Vec<String> = choices.iter().map(|choice| format!("`{}`", choice.as_ref())).collect();
        format!("the choices are {}", quoted.join(", "))
    })
}
