//! One job, and its script.

use std::path::Path;

use super::{ClusterError, Launcher, Result};

/// The shards of a job array that are to run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tasks {
    /// Rising, from 1.
    pub indices: Vec<usize>,
    pub of: usize,
}

impl Tasks {
    /// The shards, of `of`, that own these tasks.
    pub fn owning(tasks: impl IntoIterator<Item = usize>, of: usize) -> Self {
        let indices: std::collections::BTreeSet<usize> =
            tasks.into_iter().map(|task| task % of + 1).collect();
        Self { indices: indices.into_iter().collect(), of }
    }

    pub(super) fn all(of: usize) -> Self {
        Self::owning(0..of, of)
    }

    /// As "1-3,7".
    pub(super) fn ranges(&self) -> String {
        let runs = self.indices.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        runs.collect::<Vec<_>>().join(",")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Job {
    pub name: &'static str,
    /// Those of caustica. Each task of an array also gets its `--shard`.
    pub arguments: Vec<String>,
    pub array: Option<Tasks>,
    /// Whether it runs even if the job before it failed.
    pub runs_regardless: bool,
}

/// A word that a POSIX shell takes literally.
pub(crate) fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=:,+@%".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

pub(super) fn text_of(path: &Path) -> Result<&str> {
    let unfit = || ClusterError::Invalid(format!("the path {path:?} cannot stand in a job script"));
    path.to_str().filter(|text| !text.contains(char::is_control)).ok_or_else(unfit)
}

impl Job {
    /// `caustica resume FOLDER`.
    pub fn resuming(name: &'static str, folder: &Path, array: Option<Tasks>) -> Result<Self> {
        Ok(Self {
            name,
            arguments: vec!["resume".into(), text_of(folder)?.into()],
            array,
            runs_regardless: false,
        })
    }

    /// For the part of the work that cannot be shared.
    pub fn gathering(mut self) -> Self {
        self.arguments.push("--shard=0/1".into());
        self
    }

    pub(super) fn script(&self, launcher: &Launcher, working_folder: &Path) -> Result<String> {
        let mut words = vec![quoted(text_of(&launcher.program)?)];
        words.extend(launcher.words.iter().map(|word| quoted(word)));
        words.push(r#"--threads "${SLURM_CPUS_PER_TASK:-1}""#.into());
        words.extend(self.arguments.iter().map(|word| quoted(word)));
        words.extend(
            self.array.as_ref().map(|tasks| format!(r#"--shard "$SLURM_ARRAY_TASK_ID/{}""#, tasks.of)),
        );
        Ok(format!("#!/bin/sh\ncd {}\nexec {}\n", quoted(text_of(working_folder)?), words.join(" ")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shards_of_missing_tasks_are_written_as_ranges() {
        assert_eq!(Tasks::owning([0, 1, 2, 6, 10, 18, 19], 10).ranges(), "1-3,7,9-10");
    }

    #[cfg(unix)]
    #[test]
    fn a_shell_takes_every_word_literally() {
        let words =
            ["a b", "it's", "$(echo x)", "`echo x`", "", "*", "~", "a;b", "\\", "\"", "#x", "é", "{a,b}"];
        let line = format!("printf '%s\\n' {}", words.map(quoted).join(" "));
        let output = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap().lines().collect::<Vec<_>>(), words);
    }
}
