//! A function as RON text, to be stored with a run and revived in another process.

mod read;
mod write;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

pub(super) use read::unpack;
pub(super) use write::pack;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Packed {
    format: u32,
    function: Value,
    /// In the order in which they are first needed.
    definitions: Vec<Definition>,
}

#[derive(Serialize, Deserialize)]
enum Definition {
    Closure(Code),
    /// The overloads of one name.
    Function(Vec<Code>),
    Constant(Value),
}

#[derive(Default, Serialize, Deserialize)]
struct Code {
    text: String,
    /// The definition that each name in the text stands for. Other names are built in.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    uses: BTreeMap<String, usize>,
    /// The names that stand for a function without calling it.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pointers: BTreeSet<String>,
}

#[derive(Serialize, Deserialize)]
enum Value {
    Unit,
    Bool(bool),
    Integer(i64),
    Float(f64),
    Character(char),
    Text(String),
    Range(i64, i64),
    InclusiveRange(i64, i64),
    Array(Vec<Value>),
    Map(BTreeMap<String, Value>),
    /// A type's name, and the object's own RON.
    Object(String, String),
    BuiltIn(String),
    Function {
        definition: usize,
        captured: BTreeMap<String, Value>,
    },
}

/// Room for data at the limit of nesting, each level of which is a few of RON's.
fn ron_options() -> ron::Options {
    ron::Options::default().with_recursion_limit(8 * super::limits::DATA_DEPTH)
}
