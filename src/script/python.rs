//! The Rhai for what a line that failed seems to say in Python.

use super::syntax::pieces;

const WORDS: [(&[&str], &str); 8] = [
    (&["def"], "a function is written `fn twice(x) { 2 * x }`"),
    (&["lambda"], "a closure is written `|x| 2 * x`"),
    (&["None"], "`None` is written `()`"),
    (&["True", "False"], "truth values are written `true` and `false`"),
    (
        &["np", "numpy", "math"],
        "there is no numpy: write `ln(x)`, `log10(x)`, `sqrt(x)`, `PI()` or `linspace(a, b, n)`, and `xs.map(|x| ...)` for arrays",
    ),
    (&["elif"], "`elif` is written `else if`"),
    (&["and", "or", "not"], "`and`, `or` and `not` are written `&&`, `||` and `!`"),
    (&["#"], "a comment starts with `//`"),
];

/// In place of a function that was not found, with such arguments or at all.
pub(super) fn function(name: &str) -> Option<String> {
    let hint = match name {
        "range" | "arange" => "a range of integers is written `0..3`, and one of floats `linspace(a, b, n)`",
        "logspace" => "`geomspace(1e-3, 1, 4)` takes the ends themselves",
        "print" => "`print` takes one value; text in backticks holds more, as in `chi2 ${fixed(x, 2)}`",
        _ => return None,
    };
    Some(format!("in Rhai, {hint}"))
}

/// `line` is where an error was found, which may be that a name is `unknown`.
pub(super) fn hint(line: &str, unknown: &str) -> Option<String> {
    let texts: Vec<&str> =
        pieces(line).map(|piece| piece.text.trim()).filter(|text| !text.is_empty()).collect();
    let is_name = |text: &str| text.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let has_word = |words: &[&str]| {
        let before = std::iter::once(&"").chain(&texts);
        let is_meant = |((before, own), index): ((&&str, &&str), usize)| {
            words.contains(own)
                && ![".", "let", "const"].contains(before)
                && !(*own == "#" && texts.get(index + 1) == Some(&"{"))
        };
        before.zip(&texts).zip(0..).any(is_meant)
    };
    let is_dictionary = |four: &[&str]| {
        !four[0].ends_with('#')
            && four[1] == "{"
            && (four[2].starts_with(['"', '\'']) || is_name(four[2]))
            && four[3] == ":"
    };
    let is_keyword_argument =
        |three: &[&str]| ["(", ","].contains(&three[0]) && is_name(three[1]) && three[2] == "=";
    let hint = if let Some((_, hint)) = WORDS.iter().find(|(words, _)| has_word(words)) {
        hint
    } else if [&[""][..], &texts].concat().windows(4).any(is_dictionary) {
        "a map is written `#{ a: 1 }`"
    } else if texts.windows(2).any(|pair| pair[0] == "f" && pair[1].starts_with(['"', '\'']))
        || line.contains("f}") && line.contains(":.")
    {
        "text in backticks holds values, as in `chi2 ${fixed(x, 2)}`"
    } else if texts.windows(3).any(is_keyword_argument) {
        "there are no keyword arguments: give a map, as in `f(x, #{ seed: 1 })`"
    } else if matches!(texts[..], [name, "=", ..] if is_name(name) && name == unknown) {
        "a new variable is made by `let`, as in `let x = 3;`"
    } else if texts.last() == Some(&":") {
        "a block stands in braces, as in `for i in 0..3 { print(i); }`"
    } else {
        return None;
    };
    Some(format!("in Rhai, {hint}"))
}
