//! Turns Rhai's errors into failures that point into the right source and suggest a remedy.

use std::sync::Arc;

use rhai::{EvalAltResult as Error, Map, ParseErrorType, Scope};

use super::failure::Place;
use super::help::{self, manual};
use super::interrupt::is_interrupted;
use super::language::{CONSTANT_MARK, Function, Home, Library};
use super::limits::{ARRAY_ITEMS, CALL_DEPTH, EXPRESSION_DEPTH, MAP_ENTRIES, STRING_BYTES};
use super::suggest::{among, did_you_mean};
use super::values::{Length, describe, plain_type_name};
use super::{Failure, Source, embedded, python, syntax};

/// The newest overload that holds the position of an error.
fn function_of<'a>(library: &'a Library, key: &str, inner: &Error) -> Option<&'a Function> {
    let overloads = library.functions(key);
    let holds = |function: &&Function| {
        let offset = function.source.offset(inner.position());
        function.extent().zip(offset).is_some_and(|(extent, offset)| extent.contains(&offset))
    };
    if let [only] = overloads { Some(only) } else { overloads.iter().rfind(holds).or(overloads.last()) }
}

/// `source` is where the outermost call stands, if a script made it.
pub(super) fn explain<'a>(
    mut error: &Error,
    library: &'a Library,
    mut source: Option<&'a Arc<Source>>,
    scope: &Scope,
) -> Failure {
    let (mut trail, mut function) = (Vec::new(), None);
    loop {
        trail.extend(source.map(|source| (source, error.position())));
        let Error::ErrorInFunctionCall(key, _, inner, _) = error else { break };
        if let Some(called) = function_of(library, key, inner) {
            (function, source) = (Some(called), Some(&called.source));
        }
        error = inner;
    }
    trail.dedup_by_key(|(source, position)| (source.id, *position));
    let text = source.map_or("", |source| &source.text);
    let mut failure = Surroundings { library, scope, text, function }.describe(error);
    if matches!(error, Error::ErrorParsing(..) | Error::ErrorVariableNotFound(..)) {
        let offset = source.and_then(|source| source.offset(error.position())).unwrap_or(text.len());
        let start = text[..offset.min(text.trim_end().len())].rfind('\n').map_or(0, |end| end + 1);
        let unknown = if let Error::ErrorVariableNotFound(name, _) = error { name } else { "" };
        failure.notes.extend(text[start..].lines().next().and_then(|line| python::hint(line, unknown)));
    }
    let places = trail.into_iter().rev().filter_map(|(source, position)| Place::at(source, position));
    places.for_each(|place| failure.add_place(place));
    failure
}

/// What could have been meant where an error happened.
struct Surroundings<'a> {
    library: &'a Library,
    scope: &'a Scope<'a>,
    text: &'a str,
    function: Option<&'a Function>,
}

/// How the error of an index that names no parameter starts.
pub(super) const NO_PARAMETER: &str = "the model has no";

fn say(message: impl Into<String>) -> Failure {
    Failure::from(message.into())
}

/// Rhai's wording, without the position.
fn in_rhais_words(text: String) -> Failure {
    let text = text.rsplit_once(" (line ").map_or(text.as_str(), |(start, _)| start);
    let mut characters = text.chars();
    say(characters.next().into_iter().flat_map(char::to_lowercase).chain(characters).collect::<String>())
}

fn too_large(what: &str) -> Failure {
    match what {
        _ if what.contains("string") => say(format!("a value may hold at most {STRING_BYTES} bytes of text")),
        _ if what.contains("map") => say(format!("a value may hold at most {MAP_ENTRIES} entries of maps")),
        _ => say(format!("a value may hold at most {ARRAY_ITEMS} items of arrays")),
    }
}

impl Surroundings<'_> {
    fn describe(&self, error: &Error) -> Failure {
        match error {
            // A search says what it has kept.
            Error::ErrorRuntime(value, _) if is_interrupted() && value.is::<Failure>() => {
                let notes = value.clone_cast::<Failure>().without_arguments().notes;
                Failure { notes, ..Failure::interrupted() }
            }
            _ if is_interrupted() => Failure::interrupted(),
            Error::ErrorRuntime(value, _) => {
                value.clone().try_cast().unwrap_or_else(|| match value.is_string() {
                    true => say(value.to_string()),
                    false => say(format!("the script threw {}", describe(value, Length::Short))),
                })
            }
            Error::ErrorVariableNotFound(name, _) => self.unknown_variable(name),
            Error::ErrorFunctionNotFound(signature, _) => self.unknown_function(signature),
            Error::ErrorPropertyNotFound(key, _) => self.unknown_key(key),
            Error::ErrorDotExpr(text, _) if text.contains("not registered") => unknown_property(text),
            Error::ErrorIndexingType(text, _) if text.starts_with(NO_PARAMETER) => say(text),
            Error::ErrorStackOverflow(_) => say(format!("calls may be nested at most {CALL_DEPTH} deep"))
                .with_note("does a function call itself without end?".to_owned()),
            Error::ErrorTerminated(..) => say("calls and expressions are nested too deeply for the stack"),
            Error::ErrorDataTooLarge(what, _) => too_large(what),
            Error::ErrorMismatchDataType(wanted, given, _)
            | Error::ErrorMismatchOutputType(wanted, given, _) => {
                say(format!("expected {}, not {}", plain_type_name(wanted), plain_type_name(given)))
            }
            Error::ErrorAssignmentToConstant(name, _) => say(format!("`{name}` is read-only here")),
            Error::ErrorNonPureMethodCallOnConstant(name, _) => say(format!(
                "`{}` would change a value that is read-only here",
                name.trim_start_matches("set$")
            )),
            Error::ErrorParsing(ParseErrorType::ExprTooDeep, _) => {
                say(format!("expressions may be nested at most {EXPRESSION_DEPTH} deep"))
            }
            Error::ErrorParsing(cause, _) => in_rhais_words(cause.to_string()),
            _ => in_rhais_words(error.to_string()),
        }
    }

    /// The words that follow one of some others in the text.
    fn words_after(&self, leaders: &[&str]) -> Vec<&str> {
        let words: Vec<&str> = syntax::words(self.text).collect();
        words.windows(2).filter(|pair| leaders.contains(&pair[0])).map(|pair| pair[1]).collect()
    }

    fn unknown_variable(&self, name: &str) -> Failure {
        let mut known = self.words_after(&["let", "const", "for"]);
        known.extend(self.scope.iter_raw().map(|(name, ..)| name));
        known.extend(
            self.function.iter().flat_map(|it| it.definition.params.iter().map(|name| name.as_str())),
        );
        let note = if self.function.is_some_and(|it| it.name.is_some()) && self.scope.contains(name) {
            Some(format!("a `fn` sees only its parameters, and constants written as `global::{name}`"))
        } else if !self.library.functions(name).is_empty() {
            Some(format!("to point at that function, write Fn(\"{name}\")"))
        } else if manual().usages(name).next().is_some() {
            Some(format!("`{name}` is a function; see help(\"{name}\")"))
        } else {
            did_you_mean(name, known)
        };
        say(format!("there is no variable `{name}`")).with_note(note)
    }

    fn unknown_member(&self, module: &str, name: &str) -> Failure {
        let prefix = format!("{module}::");
        let names = self.library.symbols.keys().map(|key| Home::name_in(key).trim_end_matches(CONSTANT_MARK));
        let mut members: Vec<&str> = names.filter_map(|name| name.strip_prefix(&prefix)).collect();
        members.dedup();
        if members.is_empty() && module != "global" {
            let import =
                embedded::module(module).map(|_| format!("first write: import \"{module}\" as {module};"));
            let aliases = self.library.visible_names().filter_map(|name| Some(name.split_once("::")?.0));
            return say(format!("no module is imported as `{module}`"))
                .with_note(import.or(did_you_mean(module, aliases)));
        } else if members.contains(&name) {
            return say(format!(
                "`{prefix}{name}` is used wrongly: a function needs its arguments, and a constant takes none"
            ));
        }
        say(format!("`{module}` has no `{name}`"))
            .with_note((!members.is_empty()).then(|| among(name, &members)))
    }

    fn unknown_function(&self, signature: &str) -> Failure {
        let (key, types) = signature.split_once(" (").unwrap_or((signature, ")"));
        let types: Vec<&str> =
            types.strip_suffix(')').unwrap_or(types).split(", ").map(plain_type_name).collect();
        let (name, given) = (Home::name_in(key), types.join(", "));
        if key.contains('$') {
            return say("a closure was called with the wrong number of arguments");
        }
        let own = self.library.symbols.keys().filter(|key| Home::name_in(key) == name);
        let own = own.flat_map(|key| self.library.functions(key)).map(|it| help::usage(name, &it.definition));
        let usages: Vec<String> = own.chain(manual().usages(name).cloned()).collect();
        let is_operator = !name.starts_with(syntax::is_word_character);
        if is_operator {
            let note = (name == "^").then(|| "a power is written with **".to_owned());
            say(format!("`{name}` cannot be applied to {}", types.join(" and "))).with_note(note)
        } else if let Some(hint) = python::function(name) {
            say(format!("`{name}` cannot be called with ({given})")).with_note(hint)
        } else if !usages.is_empty() || manual().is_rhais(name) {
            let note = (!usages.is_empty())
                .then(|| format!("it is called as {}", usages.join("\n             or ")));
            say(format!("`{name}` cannot be called with ({given})")).with_note(note)
        } else if let Some((module, name)) = name.trim_end_matches(CONSTANT_MARK).rsplit_once("::") {
            self.unknown_member(module, name)
        } else {
            say(format!("there is no function `{name}`")).with_note(self.instead_of_function(name, types[0]))
        }
    }

    fn instead_of_function(&self, name: &str, first_type: &str) -> Option<String> {
        if manual().properties(first_type).iter().any(|property| property == name) {
            return Some(format!("`{name}` is a property: leave out the parentheses"));
        } else if self.scope.get(name).is_some_and(|it| it.is_fnptr()) {
            return Some(format!("a closure is called as `{name}.call(...)`"));
        }
        let own = self.library.visible_names().chain(self.words_after(&["fn"]));
        did_you_mean(name, manual().members(first_type))
            .or_else(|| did_you_mean(name, own.chain(manual().function_names())))
    }

    fn unknown_key(&self, key: &str) -> Failure {
        let maps = self.scope.iter_raw().filter_map(|(.., value)| value.read_lock::<Map>());
        let held: Vec<String> =
            maps.flat_map(|map| map.keys().map(|key| key.to_string()).collect::<Vec<_>>()).collect();
        let note = did_you_mean(key, held).or_else(|| did_you_mean(key, syntax::words(self.text)));
        say(format!("the map has no key `{key}`")).with_note(note)
    }
}

/// From Rhai's text, which quotes the property, the type and, in an assignment, the new value's type.
fn unknown_property(text: &str) -> Failure {
    let quoted: Vec<&str> = text.split('\'').skip(1).step_by(2).collect();
    let [name, owner, ref assigned @ ..] = quoted[..] else { return in_rhais_words(text.into()) };
    let (owner, properties) = (plain_type_name(owner), manual().properties(owner));
    let members = manual().members(owner);
    let note = match assigned {
        [_] if properties.iter().any(|it| it == name) => {
            return say(format!("`{name}` of {owner} can be read, but not set"));
        }
        _ if owner == "Solutions" && manual().members("Solution").contains(&name) => {
            Some(format!("each of them has its own: the best one's is `[0].{name}`"))
        }
        _ if members.contains(&name) => Some(format!("`{name}` is a function: write `{name}(...)`")),
        _ => did_you_mean(name, members).or((!properties.is_empty()).then(|| among(name, properties))),
    };
    say(format!("{owner} has no property `{name}`")).with_note(note)
}
