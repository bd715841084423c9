//! The report as one page that needs no other file.

use super::Report;
use super::document::{Block, LONGEST_TEXT, Section, Table};
use super::pictures::{Destination, Picture};
use crate::plot::plain;
use crate::search::{Reason, Status};

/// Nothing on the page may run or be fetched, whatever a name holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub(crate) const STYLE: &str = include_str!("style.css");

pub(crate) fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(plain(text, LONGEST_TEXT), |text, (sign, entity)| text.replace(sign, entity))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escaped(text))
}

fn table(table: &Table) -> String {
    let class = |column| if table.is_words(column) { " class=\"words\"" } else { "" };
    let classes: Vec<&str> = (0..table.0[0].len()).map(class).collect();
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cell = |(text, class): (&String, &&str)| format!("<{tag}{class}>{}</{tag}>", escaped(text));
        format!("<tr>{}</tr>\n", cells.iter().zip(&classes).map(cell).collect::<String>())
    };
    format!(
        "<div class=\"table\"><table>\n{}</table></div>\n",
        table.0.iter().enumerate().map(row).collect::<String>()
    )
}

fn block(block: &Block) -> String {
    match block {
        Block::Paragraph(text) => element("p", text),
        Block::List(items) => {
            format!("<ul>\n{}</ul>\n", items.iter().map(|item| element("li", item)).collect::<String>())
        }
        Block::Table(own) => table(own),
        Block::Code(code) => element("pre", code),
    }
}

fn picture(picture: &Picture) -> String {
    match &picture.svg {
        Err(cause) => element("p", &format!("A picture is missing ({}): {cause}", picture.caption)),
        Ok(svg) if picture.is_folded => {
            format!("<details>{}{svg}</details>\n", element("summary", &picture.caption))
        }
        Ok(svg) => {
            format!("<figure>{svg}{}</figure>\n", element("figcaption", &picture.caption))
        }
    }
}

fn anchor(section: &Section) -> String {
    section.topic.title().to_lowercase().replace(' ', "-")
}

impl Report {
    pub fn to_html(&self) -> String {
        self.page(&self.pictures(Destination::Page))
    }

    pub(super) fn page(&self, pictures: &[Picture]) -> String {
        let sections = self.sections(true);
        let link =
            |section: &Section| format!("<a href=\"#{}\">{}</a>", anchor(section), section.topic.title());
        let written = |section: &Section| {
            let pictures = pictures.iter().filter(|own| own.topic == section.topic).map(picture);
            let content: String = section.blocks.iter().map(block).chain(pictures).collect();
            format!(
                "<section id=\"{}\">\n{}{content}</section>\n",
                anchor(section),
                element("h2", section.topic.title())
            )
        };
        let class = match self.analysis.verdict.status {
            Status::Good => "good",
            Status::NoCrossing
                if self.is_endorsed() && !self.analysis.verdict.reasons.iter().any(Reason::is_doubt) =>
            {
                "good"
            }
            Status::Imperfect | Status::NoCrossing => "doubtful",
            Status::PoorFit | Status::Unfinished => "bad",
        };
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             {title}<style>\n{style}</style>\n</head>\n<body>\n\
             <header>\n{name}<span class=\"status {class}\">{status}</span>\n<nav>{links}</nav>\n</header>\n\
             {sections}</body>\n</html>\n",
            title = element("title", &self.headline()),
            style = STYLE,
            name = element("h1", &plain(&self.analysis.event.name, 200)),
            status = escaped(&self.status()),
            links = sections.iter().map(link).collect::<String>(),
            sections = sections.iter().map(written).collect::<String>(),
        )
    }
}
