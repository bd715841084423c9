//! Which column holds what.

use super::calibration::Calibration;
use super::cells::{self, Cell};
use super::error::excerpt;
use super::names::{self, MEASUREMENT, Role};
use super::options::Selection;
use super::table::Table;
use super::{ReadError, ReadOptions, positional, scale, time};
use crate::photometry::Scale;

pub(super) struct Layout {
    pub time: usize,
    pub value: usize,
    /// Absent only where the service has errors to assume.
    pub error: Option<usize>,
    pub scale: Option<Scale>,
    /// The columns that together name a dataset.
    pub dataset: Vec<usize>,
    pub band: Option<usize>,
    /// Where a flux is read in place of the magnitudes beside it.
    pub calibration: Option<Calibration>,
}

/// A role, and the column that has it.
pub(super) type Assignment = (Role, usize);

impl Layout {
    /// One for each band that has columns of its own, or else one.
    pub fn all(
        table: &Table,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Self>, ReadError> {
        let layout = match options.columns.as_ref().map(|columns| &columns.0) {
            Some(Selection::Keyed(pairs)) => keyed(table, pairs, options, notes),
            Some(Selection::List(items)) => listed(table, items, options, notes),
            None => unaided(table, &[], options, notes),
        };
        layout.map_err(|doubt| {
            let names: Vec<&str> = table.names().iter().take(30).map(|name| names::label(name)).collect();
            let known = if names.is_empty() {
                String::new()
            } else {
                format!(" (the header has {})", names.join(", "))
            };
            let remedy =
                "Say which to read with --columns, as in \"time,mag,err\" or \"time=1,flux=4,err=5\"";
            ReadError::at(table.top_line(), format!("{doubt}{known}. {remedy}"))
        })
    }

    /// The header supplies the scale, dataset and band where `given` does not.
    fn assemble(table: &Table, given: &[Assignment]) -> Result<Self, String> {
        let [time, value, error] = MEASUREMENT.map(|role| columns_like(given, role));
        let (&[time], &[value], &[error]) = (&time[..], &value[..], &error[..]) else {
            return Err("one column each is needed for the time, the value and the error".into());
        };
        if time == value || time == error || value == error {
            return Err("the time, the value and the error need different columns".into());
        }
        let mut from_header = header_roles(table);
        let scale = given.iter().chain(&from_header).find_map(|&(role, column)| match role {
            Role::Value(scale) if column == value => scale,
            Role::Error(scale) if column == error => scale,
            _ => None,
        });
        let scale = scale.or_else(|| names::scale_of_unit(table.name(value)));
        from_header.retain(|&(_, column)| {
            // "obs" may be an observatory or an observation.
            let names_frames = || {
                names::words(table.name(column)).iter().any(|word| word == "obs") && table.is_unique(column)
            };
            given.iter().all(|(_, taken)| *taken != column) && !names_frames()
        });
        let labels = |role| match columns_like(given, role) {
            columns if columns.is_empty() => columns_like(&from_header, role),
            columns => columns,
        };
        Ok(Self {
            time,
            value,
            error: Some(error),
            scale,
            dataset: labels(Role::Dataset),
            band: labels(Role::Band).first().copied(),
            calibration: None,
        })
    }

    pub fn in_order(table: &Table, columns: &[usize]) -> Result<Self, String> {
        let roles = MEASUREMENT.into_iter().chain([Role::Dataset, Role::Band]);
        Self::assemble(table, &roles.zip(columns.iter().copied()).collect::<Vec<_>>())
    }
}

pub(super) fn columns_like(assignments: &[Assignment], wanted: Role) -> Vec<usize> {
    assignments.iter().filter(|(role, _)| role.is_like(wanted)).map(|&(_, column)| column).collect()
}

/// The roles of the named columns, leaving out measurements that the rows do not hold.
pub(super) fn header_roles(table: &Table) -> Vec<Assignment> {
    let roles = (0..table.names().len()).filter_map(|column| Some((Role::of(table.name(column))?, column)));
    roles
        .filter(|&(role, column)| matches!(role, Role::Dataset | Role::Band) || table.has_numbers(column))
        .collect()
}

/// A column by its number from 1, or by its name.
fn locate(table: &Table, item: &str) -> Result<usize, String> {
    if let Ok(number) = item.parse::<usize>() {
        let exists = (1..=table.width.max(table.names().len())).contains(&number);
        return exists
            .then(|| number - 1)
            .ok_or(format!("there is no column {number}; they count from 1 to {}", table.width));
    }
    let exact = table.names().iter().position(|name| name == item);
    let loose = || table.names().iter().position(|name| names::is_called(name, item));
    exact.or_else(loose).ok_or_else(|| format!("there is no column {}", excerpt(item)))
}

/// `labels` are columns that the user has named for the telescope or the band.
fn unaided(
    table: &Table,
    labels: &[usize],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Layout>, String> {
    let own = named(table, options.scale, notes)?;
    if own.is_empty() { Ok(vec![positional::guess(table, labels, notes)?]) } else { Ok(own) }
}

fn keyed(
    table: &Table,
    pairs: &[(Role, String)],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Layout>, String> {
    let located =
        pairs.iter().filter(|(_, item)| item != "none").map(|(role, item)| Ok((*role, locate(table, item)?)));
    let given = located.collect::<Result<Vec<_>, String>>()?;
    let [dataset, band] = [Role::Dataset, Role::Band].map(|role| columns_like(&given, role));
    let mut layouts = if dataset.len() + band.len() < given.len() {
        vec![Layout::assemble(table, &given)?]
    } else {
        unaided(table, &[&dataset[..], &band].concat(), options, notes)?
    };
    let is_set = |role| pairs.iter().any(|(own, _)| *own == role);
    for layout in &mut layouts {
        layout.dataset = if is_set(Role::Dataset) { dataset.clone() } else { layout.dataset.clone() };
        layout.band = if is_set(Role::Band) { band.first().copied() } else { layout.band };
    }
    Ok(layouts)
}

fn listed(
    table: &Table,
    items: &[String],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Layout>, String> {
    let with_roles = |columns: &mut dyn Iterator<Item = usize>| {
        let given: Vec<_> =
            items.iter().zip(columns).filter_map(|(item, at)| Some((Role::of(item)?, at))).collect();
        Layout::assemble(table, &given)
    };
    match items.iter().map(|item| locate(table, item)).collect::<Result<Vec<_>, _>>() {
        Ok(columns) => with_roles(&mut columns.iter().copied())
            .or_else(|_| Layout::in_order(table, &columns))
            .map(|own| vec![own]),
        Err(absent) => {
            let is_plain = |item: &String| match Role::of(item) {
                Some(Role::Value(_) | Role::Error(_)) => {
                    names::qualifiers(item).iter().all(|word| word == "value")
                }
                Some(_) => true,
                None => ["", "_", "-", "skip"].contains(&item.as_str()),
            };
            if !items.iter().all(is_plain) {
                return Err(absent);
            }
            // One option serves all files, and a list of roles is meant for those without a header.
            let layout = with_roles(&mut (0..))?;
            let own = named(table, layout.scale.or(options.scale), notes).unwrap_or_default();
            if own.is_empty() {
                return Ok(vec![layout]);
            }
            notes.push(
                "read by its own header; to overrule that, write --columns as \"time=1,mag=2,err=3\"".into(),
            );
            Ok(own)
        }
    }
}

/// The layouts that the header gives, if it names a time, a value and its error.
fn named(table: &Table, wanted: Option<Scale>, notes: &mut Vec<String>) -> Result<Vec<Layout>, String> {
    let roles = header_roles(table);
    let mut bands =
        Vec::from_iter(measurements(table, &roles).into_iter().map(|(value, _)| table.band(value)));
    bands.sort_unstable();
    bands.dedup();
    if bands.len() < 2 || bands.contains(&None) {
        return Ok(Vec::from_iter(named_among(table, &roles, wanted, notes)?));
    }
    let of_band = |band: Option<&str>| {
        let own = roles.iter().filter(|(_, column)| [None, band].contains(&table.band(*column)));
        named_among(table, &Vec::from_iter(own.copied()), wanted, notes).transpose()
    };
    bands.into_iter().filter_map(of_band).collect()
}

/// Each value's column, with its error's.
fn measurements(table: &Table, roles: &[Assignment]) -> Vec<(usize, Option<usize>)> {
    let [_, values, errors] = MEASUREMENT.map(|role| columns_like(roles, role));
    let needs_none = table.service.is_some_and(|own| own.assumed_error.is_some());
    let pairs = values.iter().map(|&value| (value, error_of(table, value, &values, &errors)));
    pairs.filter(|(_, error)| error.is_some() || needs_none).collect()
}

fn named_among(
    table: &Table,
    roles: &[Assignment],
    wanted: Option<Scale>,
    notes: &mut Vec<String>,
) -> Result<Option<Layout>, String> {
    let (times, pairs) = (columns_like(roles, Role::Time), measurements(table, roles));
    if times.is_empty() || pairs.is_empty() {
        return Ok(None);
    }
    let best = sole_best(table, &times, |column| names::time_rank(table.name(column)))?;
    let time = fullest_time(table, best, &times);
    let preferred = Role::Value(wanted.or(Some(Scale::Magnitude)));
    let candidates: Vec<usize> = pairs.iter().map(|&(value, _)| value).collect();
    let value = sole_best(table, &candidates, |column| {
        let name = table.name(column);
        (Role::of(name) != Some(preferred), !names::qualifiers(name).is_empty())
    })?;
    let Some(error) = pairs.iter().find(|pair| pair.0 == value).and_then(|pair| pair.1) else {
        return Ok(Some(Layout {
            time,
            value,
            error: None,
            scale: Some(Scale::Magnitude),
            dataset: Vec::new(),
            band: None,
            calibration: None,
        }));
    };
    let flux = flux_in_place(table, [value, error], &pairs).filter(|_| wanted != Some(Scale::Flux));
    let ([value, error], calibration) = flux.unwrap_or(([value, error], None));
    if pairs.len() > 1 || times.len() > 1 {
        let [time, value, error] =
            [time, value, error].map(|column| table.names().get(column).map_or("", |own| names::label(own)));
        notes.push(format!("read the columns {time}, {value} and {error}; --columns picks others"));
    }
    Ok(Some(Layout { calibration, ..Layout::in_order(table, &[time, value, error])? }))
}

/// The `best` column of times, unless another Julian date is there in more rows.
fn fullest_time(table: &Table, best: usize, times: &[usize]) -> usize {
    let mut dates = Vec::from_iter(
        times
            .iter()
            .copied()
            .filter(|&column| column == best || time::clock_of(table.name(column)).is_some()),
    );
    if dates.len() > 1 {
        dates.sort_by_cached_key(|&column| {
            let dated = table.count_rows(|row| table.number(row, column).is_normal());
            (std::cmp::Reverse(dated), names::time_rank(table.name(column)))
        });
    }
    dates[0]
}

/// The flux beside chosen magnitudes, with its error and its calibration, if they were made from it and it has more
/// rows. A service that measures in flux is always read in it.
fn flux_in_place(
    table: &Table,
    [value, error]: [usize; 2],
    pairs: &[(usize, Option<usize>)],
) -> Option<([usize; 2], Option<Calibration>)> {
    let is_on = |scale, column: usize| Role::of(table.name(column)) == Some(Role::Value(Some(scale)));
    let fluxes = pairs.iter().filter(|(flux, _)| is_on(Scale::Magnitude, value) && is_on(Scale::Flux, *flux));
    let is_measured_in_flux = table.service.is_some_and(|service| service.is_inverted);
    fluxes.filter_map(|&(flux, error)| Some([flux, error?])).find_map(|columns @ [flux, flux_error]| {
        let calibration = Calibration::between(table, [flux, flux_error, value]);
        let lacks_magnitude = |row: &[Cell]| {
            // A limit is a service's word that nothing was detected.
            let is_limit = cells::is_limit(cells::at(row, value));
            let [flux, flux_error, value, error] =
                [flux, flux_error, value, error].map(|column| table.number(row, column));
            flux.is_finite() && flux_error > 0.0 && !scale::is_magnitude(value, error) && !is_limit
        };
        (is_measured_in_flux || (calibration.is_some() && table.count_rows(lacks_magnitude) > 0))
            .then_some((columns, calibration))
    })
}

fn sole_best<K: Ord>(table: &Table, columns: &[usize], rank: impl Fn(usize) -> K) -> Result<usize, String> {
    let mut columns = columns.to_vec();
    columns.sort_by_cached_key(|&column| rank(column));
    match columns[..] {
        [first, second, ..] if rank(first) == rank(second) => Err(format!(
            "either {} or {} could be meant",
            excerpt(table.name(first)),
            excerpt(table.name(second))
        )),
        _ => Ok(columns[0]),
    }
}

/// The error column named after a value; else the only one that fits, or the one beside it.
fn error_of(table: &Table, value: usize, values: &[usize], errors: &[usize]) -> Option<usize> {
    let name = table.name(value);
    let Some(Role::Value(scale)) = Role::of(name) else { return None };
    let has_scale = |column: usize, scale| Role::of(table.name(column)) == Some(Role::Error(scale));
    let fitting = errors
        .iter()
        .copied()
        .filter(|&column| scale.is_none() || has_scale(column, scale) || has_scale(column, None));
    let fitting: Vec<usize> = fitting.collect();
    let is_namesake = |&column: &usize| {
        has_scale(column, scale)
            && table.band(column) == table.band(value)
            && names::qualifiers(table.name(column)) == names::qualifiers(name)
    };
    let namesakes: Vec<usize> = fitting.iter().copied().filter(is_namesake).collect();
    match (&namesakes[..], &fitting[..]) {
        ([only], _) => Some(*only),
        (_, [only]) if values.len() == 1 => Some(*only),
        _ if fitting.contains(&(value + 1)) => Some(value + 1),
        // "dmag" is an error beside "mag", though alone it is a difference.
        _ if names::is_called(table.name(value + 1), &format!("d{name}")) => Some(value + 1),
        // A plain "Magnitude" has the plain "Uncertainty", wherever they stand among those of comparison stars.
        (_, [only]) => {
            let is_plain = |column: &&usize| names::qualifiers(table.name(**column)).is_empty();
            values.iter().filter(is_plain).eq([&value]).then_some(*only)
        }
        _ => None,
    }
}
