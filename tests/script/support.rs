//! A temporary folder in which to run the binary.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(self, name: &str, text: &str) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = binary(self.0.path(), arguments);
        command.env("CAUSTICA_HISTORY", self.path("history"));
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.pipe(arguments, "")
    }

    pub fn pipe(&self, arguments: &[&str], input: &str) -> Ran {
        finish(self.command(arguments), input)
    }

    /// What the code prints. It must succeed.
    pub fn eval(&self, code: &str) -> String {
        let ran = self.run(&["-e", code]);
        assert_eq!(ran.status, Some(0), "{code}\n{}", ran.err);
        ran.out.trim_end().into()
    }

    pub fn refuses(&self, code: &str, cause: &str) {
        let ran = self.pipe(&[], code);
        assert!(ran.status == Some(1) && ran.err.contains(cause), "{code:.200}\n{ran:?}");
    }
}

pub fn binary(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_caustica"));
    command.current_dir(folder).args(arguments).env_remove("RUST_BACKTRACE").env_remove("NO_COLOR");
    command
}

pub fn finish(command: Command, input: &str) -> Ran {
    let output = assert_cmd::Command::from_std(command).write_stdin(input).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

pub fn eval(code: &str) -> String {
    Folder::new().eval(code)
}

pub fn json(code: &str) -> Value {
    serde_json::from_str(&eval(&format!("to_json({{ {code} }})"))).unwrap()
}

pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Compares text with a file, which `CAUSTICA_BLESS=1` rewrites instead.
pub fn assert_current(file: &Path, text: &str) {
    if std::env::var_os("CAUSTICA_BLESS").is_some() {
        std::fs::write(file, text).unwrap();
    }
    let stored = std::fs::read_to_string(file).unwrap_or_default();
    let difference = stored.lines().zip(text.lines()).find(|(old, new)| old != new);
    assert!(stored == text, "{} differs at {difference:?}; CAUSTICA_BLESS=1 rewrites it", file.display());
}

pub fn numbers(array: &Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|item| item.as_f64().unwrap()).collect()
}
