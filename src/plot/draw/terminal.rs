//! A figure as text: braille for lines and dots, shades for contours.

use std::collections::BTreeMap;

use super::panel::Mark;
use super::text::plain;
use super::{Colour, Figure, Panel, Sign, Symbol, Xy};

const SHADES: [char; 11] = ['█', '▓', '▒', '░', '#', '*', '+', '=', '-', ':', '·'];
const BRAILLE: u32 = 0x2800;

#[derive(Clone, Copy)]
struct Cell {
    character: char,
    colour: Colour,
}

const BLANK: Cell = Cell { character: ' ', colour: Colour::INK };

struct Screen {
    columns: usize,
    lines: usize,
    cells: Vec<Cell>,
}

fn shade(band: usize, count: usize) -> char {
    SHADES[if count <= 5 { [0, 2, 3, 9, 10][band] } else { band.min(SHADES.len() - 1) }]
}

fn letter(symbol: Symbol) -> char {
    match symbol {
        Symbol::Circle { radius, .. } if radius < 5.0 => 'o',
        Symbol::Circle { .. } => '●',
        Symbol::Triangle(_) => '▲',
        Symbol::Diamond(_) => '◆',
    }
}

/// The nearest of the 216 colours that every terminal has. Ink stays the terminal's own, which may be light.
fn coloured(text: &str, colour: Colour, is_coloured: bool) -> String {
    if !is_coloured || colour == Colour::INK {
        return text.into();
    }
    let [red, green, blue] = colour.rgb().map(|level| (u16::from(level) + 25) / 51);
    format!("\x1b[38;5;{}m{text}\x1b[39m", 16 + 36 * red + 6 * green + blue)
}

impl Screen {
    /// Counted from the upper left, with `across` by `down` places in each cell.
    fn place(&self, [x, y]: Xy, across: usize, down: usize) -> [usize; 2] {
        let index = |share: f64, count: usize| ((share * count as f64) as usize).min(count - 1);
        [index(x, self.columns * across), index(1.0 - y, self.lines * down)]
    }

    fn dot(&mut self, at: Xy, colour: Colour) {
        const BITS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
        let [x, y] = self.place(at, 2, 4);
        let cell = &mut self.cells[y / 4 * self.columns + x / 2];
        let held = u32::from(cell.character).checked_sub(BRAILLE).filter(|bits| *bits < 0x100).unwrap_or(0);
        *cell =
            Cell { character: char::from_u32(BRAILLE | held | BITS[x % 2][y % 4]).unwrap_or(' '), colour };
    }

    fn line(&mut self, points: &[Xy], colour: Colour) {
        for pair in points.windows(2) {
            let ([x0, y0], [x1, y1]) = (self.place(pair[0], 2, 4), self.place(pair[1], 2, 4));
            let steps = x0.abs_diff(x1).max(y0.abs_diff(y1)).max(1);
            for share in (0..=steps).map(|step| step as f64 / steps as f64) {
                self.dot([0, 1].map(|k| pair[0][k] + share * (pair[1][k] - pair[0][k])), colour);
            }
        }
    }

    fn write(&mut self, at: Xy, skip: usize, text: &str) {
        let [x, y] = self.place(at, 1, 1);
        let start = (x + skip).min(self.columns.saturating_sub(text.chars().count()));
        let row = &mut self.cells[y * self.columns..][start..self.columns];
        row.iter_mut().zip(text.chars()).for_each(|(cell, character)| *cell = Cell { character, ..BLANK });
    }

    fn of(panel: &Panel, columns: usize, lines: usize) -> Self {
        let mut screen = Self { columns, lines, cells: vec![BLANK; columns * lines] };
        let is_shaded = panel.marks.iter().any(|mark| matches!(mark, Mark::Contours(..)));
        for mark in &panel.marks {
            match mark {
                // Hairlines and specks guide the eye in a picture, but here would hide the data.
                Mark::Line(_, pen) if pen.width < 1.0 || (is_shaded && !pen.is_dashed) => {}
                Mark::Dots { radius, .. } if *radius < 1.2 => {}
                Mark::Line(points, pen) => screen.line(points, pen.colour),
                Mark::Area(corners, colour) => screen.line(corners, *colour),
                Mark::Dots { dots, .. } => dots.iter().for_each(|dot| screen.dot(dot.at, dot.colour)),
                Mark::Contours(field, bands) => {
                    for (index, cell) in screen.cells.iter_mut().enumerate() {
                        let nodes = |k: usize, count: usize| {
                            let first = k * field.size / count;
                            (first..((k + 1) * field.size / count).max(first + 1)).map(|node| node as isize)
                        };
                        let rows = nodes(lines - 1 - index / columns, lines);
                        let values = rows.flat_map(|j| nodes(index % columns, columns).map(move |i| [i, j]));
                        let least = values.map(|node| field.at(node)).fold(f64::INFINITY, f64::min);
                        if let Some(band) = bands.iter().position(|band| least < band.top) {
                            *cell = Cell { character: shade(band, bands.len()), ..BLANK };
                        }
                    }
                }
                Mark::Symbol(at, symbol) => screen.write(*at, 0, &letter(*symbol).to_string()),
                Mark::Label(at, text) => screen.write(*at, 2, text),
                Mark::Scale(..) => {}
            }
        }
        screen
    }
}

/// A title, the screen within its axes, and the numbers and label below: each line `width` columns wide.
fn framed(panel: &Panel, width: usize, lines: usize, is_coloured: bool) -> Vec<String> {
    let vertical = panel.y.ruler(lines as f64, |_| 2.0);
    let margin = if panel.y.is_numbered { 9 } else { 1 };
    let columns = width.saturating_sub(margin + 1).max(4);
    let screen = Screen::of(panel, columns, lines);
    let mut numbers = vec![""; lines];
    for tick in vertical.ticks.iter().filter(|tick| panel.y.is_numbered && !tick.text.is_empty()) {
        numbers[screen.place([0.0, tick.share], 1, 1)[1]] = &tick.text;
    }
    let centred = |text: &str| format!("{:^width$}", plain(text, width));
    let heading = if panel.title.is_empty() && panel.y.is_numbered { &vertical.label } else { &panel.title };
    let mut text = vec![format!("{:margin$} {:columns$}", "", plain(heading, columns))];
    for (row, number) in screen.cells.chunks(columns).zip(numbers) {
        let paint = |run: &[Cell]| {
            coloured(&run.iter().map(|cell| cell.character).collect::<String>(), run[0].colour, is_coloured)
        };
        let cells: String = row.chunk_by(|a, b| a.colour == b.colour).map(paint).collect();
        text.push(format!(
            "{:>margin$}{}{cells}",
            plain(number, margin),
            if number.is_empty() { '│' } else { '┤' }
        ));
    }
    let horizontal = panel.x.ruler(columns as f64, |number| number.chars().count() as f64 + 3.0);
    let (mut rule, mut below) = (vec!['─'; columns], vec![' '; margin + 1 + columns]);
    for tick in horizontal.ticks.iter().filter(|tick| !tick.text.is_empty()) {
        let (column, length) = (screen.place([tick.share, 0.0], 1, 1)[0], tick.text.chars().count());
        rule[column] = '┬';
        let start = (margin + 1 + column).saturating_sub(length / 2).min(below.len().saturating_sub(length));
        below[start..].iter_mut().zip(tick.text.chars()).for_each(|(place, character)| *place = character);
    }
    text.push(format!("{:margin$}└{}", "", String::from_iter(rule)));
    if panel.x.is_numbered || !panel.title.is_empty() {
        text.extend([String::from_iter(below), centred(&horizontal.label)]);
    }
    text
}

fn legend(figure: &Figure, columns: usize, is_coloured: bool) -> Vec<String> {
    let mut entries: Vec<(String, Colour)> = Vec::new();
    for key in &figure.legend {
        match key.sign {
            Sign::Symbol(symbol) => entries.push((format!("{} {}", letter(symbol), key.text), Colour::INK)),
            Sign::Dot(colour) | Sign::Patch(colour) if is_coloured => {
                entries.push((format!("⣿ {}", key.text), colour))
            }
            Sign::Series(index) if is_coloured => {
                entries.push((format!("⣿ {}", key.text), Colour::nth(index)))
            }
            Sign::Line(pen) if is_coloured => entries.push((format!("⠤ {}", key.text), pen.colour)),
            _ => {}
        }
    }
    if let Some(bar) = &figure.colour_bar {
        entries.push((format!("{}:", bar.label), Colour::INK));
        let named = bar.bands.iter().enumerate().filter(|(_, band)| !band.label.is_empty());
        entries.extend(
            named.map(|(k, band)| (format!("{} {}", shade(k, bar.bands.len()), band.label), Colour::INK)),
        );
    }
    let (mut lines, mut used) = (Vec::<String>::new(), columns);
    for (entry, colour) in entries {
        let entry = plain(&entry, columns - 2);
        let length = entry.chars().count() + 2;
        if used + length > columns {
            lines.push(String::new());
            used = 0;
        }
        used += length;
        lines
            .last_mut()
            .into_iter()
            .for_each(|line| *line += &(coloured(&entry, colour, is_coloured) + "  "));
    }
    lines
}

pub(super) fn text(figure: &Figure, columns: usize, is_coloured: bool) -> String {
    let mut rows = BTreeMap::<usize, Vec<(&Panel, usize)>>::new();
    for (panel, glance) in figure.panels.iter().filter_map(|panel| Some((panel, panel.glance?))) {
        rows.entry(glance.row).or_default().push((panel, glance.lines));
    }
    let mut lines: Vec<String> =
        Some(plain(&figure.title, columns)).filter(|t| !t.is_empty()).into_iter().collect();
    for row in rows.values().flat_map(|row| row.chunks(row.len().min(columns / 26))) {
        let width = columns / row.len();
        let blocks: Vec<Vec<String>> =
            row.iter().map(|(panel, lines)| framed(panel, width - 1, *lines, is_coloured)).collect();
        let joined = |index: usize| -> Vec<&str> {
            blocks.iter().map(|block| block.get(index).map_or("", String::as_str)).collect()
        };
        lines.extend((0..blocks[0].len()).map(|index| joined(index).join(" ")));
    }
    lines.extend(legend(figure, columns, is_coloured));
    lines.iter().map(|line| line.trim_end()).filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}
