//! The manual as text for a terminal, and as Markdown.

use super::manual::{Entry, Section, manual, uncommented, usage};
use crate::script::language::Library;
use crate::script::suggest::did_you_mean;

const WIDTH: usize = 100;
const EXAMPLE_FENCE: &str = "```rhai";

const REFERENCE_HEAD: &str = "\
# Function reference

This page is generated from the text of `help`, and the tests run every example. [prompt.md](prompt.md) describes the
language. `f(a, b)` and `a.f(b)` are the same call. Every object prints as a summary, and has `to_csv`, `to_json`,
`to_ron` and `save`.";

fn wrapped<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() + 2 < WIDTH) {
            Some(line) => *line += &format!("  {word}"),
            None => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}

/// Markdown with its examples indented instead of fenced.
fn plain(markdown: &str) -> String {
    let mut is_code = false;
    let line = |line: &str| {
        is_code ^= line.starts_with("```");
        (!line.starts_with("```"))
            .then(|| format!("{}{line}", if is_code { "      " } else { "  " }).trim_end().to_owned())
    };
    markdown.lines().filter_map(line).collect::<Vec<_>>().join("\n")
}

impl Section {
    fn contents(&self) -> String {
        let mut names: Vec<&str> = self.entries.iter().map(|entry| entry.name.as_str()).collect();
        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(*name));
        format!("{}\n{}", self.title, wrapped(names))
    }
}

impl Entry {
    fn title(&self) -> String {
        self.owner.map_or(self.name.clone(), |owner| format!("{owner}.{}", self.name))
    }

    fn page(&self) -> String {
        if self.usages.is_empty() {
            let methods = wrapped(manual().methods(&self.name));
            return format!("{}\n\n{}\n\nMethods\n{methods}", self.name, plain(&self.text));
        }
        format!("{}\n\n{}", self.usages.join("\n"), plain(&self.text))
    }

    fn faults(&self) -> impl Iterator<Item = String> {
        let has_prose = !self.text.is_empty() && !self.text.starts_with("```");
        let unnamed = self.properties.iter().filter(|name| !self.text.contains(&format!("`{name}`")));
        (unnamed.map(|name| format!("does not mention `{name}`")))
            .chain((!has_prose).then(|| "has no description".into()))
            .chain((!self.text.contains(EXAMPLE_FENCE)).then(|| "has no example".into()))
            .map(|fault| format!("{} {fault}", self.title()))
    }
}

pub(in crate::script) fn overview() -> String {
    let sections: Vec<String> = manual().sections.iter().map(Section::contents).collect();
    format!(
        "{}\n\nhelp(name) explains a function, type, module or variable, with an example.\n\
         The language is Rhai: https://rhai.rs/book/language/",
        sections.join("\n\n")
    )
}

pub(in crate::script) fn topic(name: &str, library: &Library) -> Result<String, String> {
    let is_meant = |entry: &&Entry| {
        [entry.name.as_str(), &entry.title(), entry.name.rsplit("::").next().unwrap_or_default()]
            .contains(&name)
    };
    let own = library.functions(name).iter();
    let mut pages: Vec<String> = own
        .map(|it| {
            format!("{}\n\n{}", usage(name, &it.definition), plain(&uncommented(&it.definition.comments)))
        })
        .collect();
    if pages.is_empty() {
        pages.extend(manual().entries().filter(is_meant).map(Entry::page));
        let modules = manual().sections.iter().filter(|section| section.title == format!("Module {name}"));
        pages.extend(
            modules.map(|section| format!("{}\n\n{}", section.contents(), plain(&section.introduction))),
        );
    }
    if pages.is_empty() {
        pages.extend(
            manual().entries().filter(|entry| entry.properties.iter().any(|it| it == name)).map(Entry::page),
        );
    }
    if !pages.is_empty() {
        Ok(pages.iter().map(|page| page.trim_end()).collect::<Vec<_>>().join("\n\n"))
    } else if manual().is_rhais(name) {
        Ok(format!("{name} is one of Rhai's own functions: https://rhai.rs/book/language/"))
    } else {
        let known = manual().entries().map(|entry| entry.name.as_str()).chain(library.visible_names());
        let advice = did_you_mean(name, known).unwrap_or("help() lists what there is".into());
        Err(format!("there is no help on `{name}`; {advice}"))
    }
}

/// docs/reference.md, or else what is missing from the doc comments.
pub(crate) fn reference() -> Result<String, String> {
    let faults: Vec<String> = manual().entries().flat_map(Entry::faults).collect();
    if !faults.is_empty() {
        return Err(faults.join("\n"));
    }
    let link = |it: &Section| format!("- [{}](#{})", it.title, it.title.to_lowercase().replace(' ', "-"));
    let mut blocks =
        vec![REFERENCE_HEAD.into(), manual().sections.iter().map(link).collect::<Vec<_>>().join("\n")];
    for section in &manual().sections {
        blocks.extend([format!("## {}", section.title), section.introduction.clone()]);
        for entry in &section.entries {
            let usages: Vec<String> = entry.usages.iter().map(|usage| format!("    {usage}")).collect();
            blocks.extend([format!("### {}", entry.title()), usages.join("\n"), entry.text.clone()]);
        }
    }
    blocks.retain(|block| !block.is_empty());
    Ok(blocks.join("\n\n"))
}
