//! Help, output, export and ranges of numbers.

use rand::RngExt;

use super::prelude::*;
use crate::script::language::Library;
use crate::script::limits::ARRAY_ITEMS;
use crate::script::values::{Format, Kind, Length, describe, type_name, write_file};
use crate::script::{help, say, warn};

pub(super) fn subject() -> Subject {
    let mut subject = Subject::new("Basics", exported_module!(api));
    subject.module.set_var("INFINITY", f64::INFINITY);
    subject
}

fn length_of(count: Dynamic) -> Fallible<usize> {
    let count: usize = argument("count", count)?;
    if !(1..=ARRAY_ITEMS).contains(&count) {
        return Err(format!("`count` is {count}, but must lie between 1 and {ARRAY_ITEMS}").into());
    }
    Ok(count)
}

fn spaced(first: f64, last: f64, count: Dynamic, at: impl Fn(f64) -> f64) -> Fallible<Array> {
    let count = length_of(count)?;
    if !(last - first).is_finite() {
        return Err(format!("the ends must be finite, not {first:?} and {last:?}").into());
    }
    let value = |index: usize| match index {
        0 => first,
        _ if index == count - 1 => last,
        _ => at(index as f64 / (count - 1) as f64),
    };
    Ok(array_of((0..count).map(value)))
}

#[export_module]
mod api {
    /// Lists what there is, or explains a function, a type, a module or a variable's type.
    ///
    /// ```rhai
    /// help();
    /// help(magnification);
    /// help("Event");
    /// ```
    pub fn help() {
        say(&help::overview());
    }

    #[rhai_fn(name = "help", return_raw)]
    pub fn help_on(context: NativeCallContext, topic: Dynamic) -> Fallible<()> {
        let name = match (Kind::of(&topic), topic.read_lock::<rhai::FnPtr>()) {
            (Some(kind), _) => kind.name.clone(),
            (_, Some(function)) if !function.is_anonymous() => function.fn_name().into(),
            _ if topic.is_string() => topic.to_string(),
            _ => {
                return Err(format!(
                    "the type {} is Rhai's own: https://rhai.rs/book/language/",
                    type_name(&topic)
                )
                .into());
            }
        };
        say(&help::topic(&name, &Library::of(context.global_runtime_state()))?);
        Ok(())
    }

    /// Prints a line on standard error, which is the place for progress and warnings.
    ///
    /// ```rhai
    /// eprint(`called with ${ARGS.len()} arguments`);
    /// ```
    pub fn eprint(value: Dynamic) {
        warn(&if value.is_string() { value.to_string() } else { describe(&value, Length::Whole) });
    }

    /// Numbers at equal steps, with both ends included.
    ///
    /// ```rhai
    /// linspace(5500, 5510, 11)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn linspace(first: f64, last: f64, count: Dynamic) -> Fallible<Array> {
        spaced(first, last, count, |fraction| first + (last - first) * fraction)
    }

    /// Positive numbers at equal ratios, with both ends included.
    ///
    /// ```rhai
    /// geomspace(1e-3, 1, 4)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn geomspace(first: f64, last: f64, count: Dynamic) -> Fallible<Array> {
        if !(first > 0.0 && last > 0.0) {
            return Err(format!("the ends must be positive, not {first:?} and {last:?}").into());
        }
        let (low, high) = (first.log10(), last.log10());
        spaced(first, last, count, |fraction| 10_f64.powf(low + (high - low) * fraction))
    }

    /// So many numbers drawn evenly from between 0 and 1. A seed always gives the same.
    ///
    /// ```rhai
    /// random_numbers(3, 1)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn random_numbers(count: Dynamic, seed: Dynamic) -> Fallible<Array> {
        let mut random = crate::sampler::stream(argument("seed", seed)?, 0);
        Ok(array_of((0..length_of(count)?).map(|_| random.sample::<f64, _>(rand::distr::Open01))))
    }

    /// A value as a table. An array gives a row for each item, a map of arrays a column for each key, and most
    /// objects one row. Nested fields become columns such as `bar.angle`.
    ///
    /// ```rhai
    /// print(lens(1.22, 0.08).images(0.1, 0.05).to_csv());
    /// print(#{ x: [1, 2, 3], y: [1, 4, 9] }.to_csv());
    /// ```
    #[rhai_fn(return_raw)]
    pub fn to_csv(value: Dynamic) -> Fallible<String> {
        Format::Csv.write(&value)
    }

    /// A value as JSON, on one line. NaN and the infinities become `null`.
    ///
    /// ```rhai
    /// print(#{ best: kains_model(), n_points: 199 }.to_json());
    /// ```
    #[rhai_fn(return_raw)]
    pub fn to_json(value: Dynamic) -> Fallible<String> {
        Format::Json.write(&value)
    }

    // Displaces Rhai's own, which knows nothing of objects.
    #[rhai_fn(name = "to_json", return_raw)]
    pub fn map_to_json(value: Map) -> Fallible<String> {
        Format::Json.write(&value.into())
    }

    /// A value as RON.
    ///
    /// ```rhai
    /// print(galaxy().to_ron());
    /// ```
    #[rhai_fn(return_raw)]
    pub fn to_ron(value: Dynamic) -> Fallible<String> {
        Format::Ron.write(&value)
    }

    /// Writes a value as CSV, JSON or RON, by the file's extension. A string is written as it is. A missing folder
    /// is made, and an existing file is replaced.
    ///
    /// ```rhai
    /// kains_model().save("results/model.json");
    /// "a note".save("results/note.txt");
    /// ```
    #[rhai_fn(return_raw)]
    pub fn save(value: Dynamic, path: &str) -> Fallible<()> {
        let text = if value.is_string() { value.to_string() } else { Format::of(path)?.write(&value)? };
        write_file(path, &if text.ends_with('\n') { text } else { text + "\n" })
    }
}
