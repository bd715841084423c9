//! Sections of paragraphs, lists and tables, and how a terminal shows them.

use std::fmt;

use crate::plot::plain;

const COLUMNS: usize = 100;
const LONGEST_CELL: usize = 60;

/// Of a sentence that may quote users' files.
pub(super) const LONGEST_TEXT: usize = 10_000;

/// The first row is the heading, and the first column names the rows.
pub(super) struct Table(pub Vec<Vec<String>>);

pub(super) enum Block {
    Paragraph(String),
    List(Vec<String>),
    Table(Table),
    Code(String),
}

pub(super) struct Section {
    pub topic: Topic,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Topic {
    Verdict,
    Warnings,
    Forecast,
    Solutions,
    Effects,
    Source,
    Lens,
    Sensitivity,
    Search,
    Data,
    Reproduce,
}

impl Topic {
    pub fn title(self) -> &'static str {
        match self {
            Self::Verdict => "Verdict",
            Self::Warnings => "Warnings",
            Self::Forecast => "Forecast",
            Self::Solutions => "Solutions",
            Self::Effects => "Second-order effects",
            Self::Lens => "Physical parameters",
            Self::Source => "Source",
            Self::Sensitivity => "Sensitivity to planets",
            Self::Search => "Search",
            Self::Data => "Data",
            Self::Reproduce => "To reproduce",
        }
    }
}

impl Table {
    pub fn new(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self([heading.iter().map(|&name| name.into()).collect()].into_iter().chain(rows).collect())
    }

    /// Whether a column holds words, which are set to the left, rather than numbers.
    pub fn is_words(&self, column: usize) -> bool {
        column == 0 || self.0[1..].iter().all(|row| !row[column].contains(|c: char| c.is_ascii_digit()))
    }

    fn lines(&self) -> Vec<String> {
        let rows: Vec<Vec<String>> =
            self.0.iter().map(|row| row.iter().map(|cell| plain(cell, LONGEST_CELL)).collect()).collect();
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let styles: Vec<(usize, bool)> =
            (0..rows[0].len()).map(|column| (width(column), self.is_words(column))).collect();
        let padded = |(cell, &(width, is_words)): (&String, _)| {
            if is_words { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        rows.iter().map(|row| row.iter().zip(&styles).map(padded).collect::<Vec<_>>().join("  ")).collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.lines().iter().map(|line| line.trim_end())).join("\n"))
    }
}

/// The first line starts with `lead`, and the others with as many spaces.
fn wrapped(text: &str, lead: &str) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), lead.to_owned());
    for word in plain(text, LONGEST_TEXT).split_whitespace() {
        if line.len() > lead.len() && line.chars().count() + word.chars().count() + 2 > COLUMNS {
            lines.push(std::mem::replace(&mut line, " ".repeat(lead.len())));
        }
        line.extend([word, " "]);
    }
    lines.push(line);
    lines
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.topic.title())?;
        for (index, block) in self.blocks.iter().enumerate() {
            let lines = match block {
                Block::Paragraph(text) => wrapped(text, ""),
                Block::List(items) => items.iter().flat_map(|item| wrapped(item, "- ")).collect(),
                Block::Table(table) => table.lines(),
                Block::Code(code) => vec![plain(code, LONGEST_TEXT)],
            };
            if index > 0 && matches!(self.blocks[index - 1], Block::Table(_)) {
                writeln!(f)?;
            }
            lines.iter().try_for_each(|line| write!(f, "\n  {}", line.trim_end()))?;
        }
        Ok(())
    }
}
