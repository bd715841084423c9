//! A table of several events, of which one is read.

use std::collections::HashMap;

use super::cells::{self, Cell};
use super::names::{self, Aside};
use super::table::Table;
use super::{ReadError, ReadOptions, asides};
use crate::photometry::Coordinates;

/// A survey's several numbers for one star lie within this many arcseconds.
const SAME_STAR: f64 = 2.0;

/// The events that a message lists, and the most that a file may hold.
const MOST_SHOWN: usize = 8;
const MAX_EVENTS: usize = 100_000;

/// The rows under each name, and the order in which the names came.
#[derive(Clone, Default)]
pub(super) struct Census {
    names: Vec<String>,
    rows: HashMap<String, usize>,
    total: usize,
}

impl Census {
    pub fn add(&mut self, name: &str, rows: usize) {
        let name = name.trim();
        self.total += rows;
        if let Some(count) = self.rows.get_mut(name) {
            *count += rows;
        } else if !name.is_empty() && self.names.len() <= MAX_EVENTS {
            self.names.push(name.into());
            self.rows.insert(name.into(), rows);
        }
    }

    pub fn rows_of(&self, name: &str) -> usize {
        self.rows.get(name).copied().unwrap_or(0)
    }

    /// The event to read. None if the names are of no events: there are none, or nearly every row has its own.
    pub fn choose(&self, wanted: Option<&str>) -> Result<Option<String>, ReadError> {
        let count = self.names.len();
        if count == 0 || (count > 1 && 2 * count > self.total) {
            return Ok(None);
        }
        if count > MAX_EVENTS {
            return Err(ReadError::new(format!("the table is over the limit of {MAX_EVENTS} events")));
        }
        let found = match wanted.map(str::trim) {
            Some(wanted) => {
                let exact = self.names.iter().find(|own| *own == wanted);
                exact.or_else(|| self.names.iter().find(|own| own.eq_ignore_ascii_case(wanted)))
            }
            None => self.names.first().filter(|_| count == 1),
        };
        let more = if count > MOST_SHOWN { ", ..." } else { "" };
        let listed = format!("{}{more}", self.names[..count.min(MOST_SHOWN)].join(", "));
        match (found, wanted) {
            (Some(name), _) => Ok(Some(name.clone())),
            (None, Some(wanted)) => {
                Err(ReadError::new(format!("there is no event {wanted:?} here, only {listed}")))
            }
            (None, None) => Err(ReadError {
                events: self.names.clone(),
                ..ReadError::new(format!(
                    "this holds {count} events: {listed}. Choose one with --event, or fit them all with `caustica season`. \
                     If these are telescopes, give --columns dataset=COLUMN"
                ))
            }),
        }
    }
}

/// The column that names events, unless the user has given it another role.
pub(super) fn column(names: &[String], options: &ReadOptions) -> Option<usize> {
    let is_taken = |column: usize| {
        let given = options.columns.as_ref();
        given.is_some_and(|own| own.mentions(&names[column]) || own.mentions(&(column + 1).to_string()))
    };
    let naming =
        (0..names.len()).filter(|&own| Aside::of(&names[own]) == Some(Aside::Event) && !is_taken(own));
    // A bare "name" or "id" may be of anything, so any other comes first.
    naming.min_by_key(|&own| ["name", "id"].iter().any(|bare| names::is_called(&names[own], bare)))
}

/// Leaves in the table the rows of one event, and gives its name if the table has one.
pub(super) fn select(table: &mut Table, options: &ReadOptions) -> Result<Option<String>, ReadError> {
    let meanings = Vec::from_iter((0..table.names().len()).map(|own| table.name(own).to_owned()));
    let (named, numbered) = (column(&meanings, options), asides::column(table, Aside::Star));
    let Some(column) = named.or(numbered) else { return Ok(None) };
    let (mut census, mut stars) = (Census::default(), Vec::<(Coordinates, String)>::new());
    let place = asides::position_columns(table).filter(|_| named.is_none());
    let has_several_numbers = table.service.is_some_and(|own| own.meaning("oid").is_some());
    let mut name_of = |cells: &[Cell]| {
        let own = cells::at(cells, column).to_owned();
        let Some(at) = place.and_then(|columns| asides::position_in(cells, columns)) else {
            return if named.is_some() || !has_several_numbers { own } else { String::new() };
        };
        let is_near = |other: &Coordinates| {
            (other.direction() - at.direction()).norm().to_degrees() * 3600.0 < SAME_STAR
        };
        let known = stars.iter().find(|(other, _)| is_near(other)).map(|(_, name)| name.clone());
        stars.extend((known.is_none() && stars.len() < super::MAX_DATASETS).then(|| (at, own.clone())));
        known.unwrap_or(own)
    };
    let names: Vec<String> =
        table.rows().map(|cells| cells.map_or(String::new(), |own| name_of(&own))).collect();
    names.iter().filter(|name| !name.is_empty()).for_each(|name| census.add(name, 1));
    let Some(chosen) = census.choose(options.event.as_deref())? else { return Ok(None) };
    if census.names.len() > 1 {
        table.keep_lines(names.iter().map(|name| name.trim() == chosen))?;
    }
    Ok(Some(chosen))
}
