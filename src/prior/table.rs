//! A prior on one parameter, from a table.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Parameter, PriorError};

const MAX_FILE_BYTES: u64 = 16 << 20;

/// A density that is linear between its rows and zero beyond them, normalised to 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Table {
    parameter: Parameter,
    /// Whether `values` are base-10 logarithms of the parameter, and the densities per unit of them.
    logarithmic: bool,
    values: Vec<f64>,
    densities: Vec<f64>,
}

#[derive(Deserialize)]
struct Unchecked {
    parameter: Parameter,
    logarithmic: bool,
    values: Vec<f64>,
    densities: Vec<f64>,
}

impl TryFrom<Unchecked> for Table {
    type Error = PriorError;

    fn try_from(
        Unchecked { parameter, logarithmic, values, densities }: Unchecked,
    ) -> Result<Self, PriorError> {
        let fail = |cause: &str| Err(PriorError::Invalid(format!("a prior's table {cause}")));
        if values.len() < 2 || values.len() != densities.len() {
            return fail("needs at least two values, and a density for each");
        }
        if !values.windows(2).all(|pair| pair[0] < pair[1] && (pair[1] - pair[0]).is_finite()) {
            return fail("needs finite values in rising order");
        }
        if !densities.iter().all(|density| (0.0..f64::MAX).contains(density))
            || densities.iter().all(|d| *d == 0.0)
        {
            return fail("needs finite densities, none negative and some positive");
        }
        Ok(Self { parameter, logarithmic, values, densities })
    }
}

impl Table {
    pub fn new(
        parameter: Parameter,
        logarithmic: bool,
        values: Vec<f64>,
        densities: Vec<f64>,
    ) -> Result<Self, PriorError> {
        let mut table = Self::try_from(Unchecked { parameter, logarithmic, values, densities })?;
        let peak = table.densities.iter().copied().fold(0.0, f64::max);
        let strips = table.values.windows(2).zip(table.densities.windows(2));
        let area: f64 = strips.map(|(x, y)| 0.5 * (x[1] - x[0]) * (y[0] / peak + y[1] / peak)).sum();
        table.densities.iter_mut().for_each(|density| *density = *density / peak / area);
        Ok(table)
    }

    /// Two columns, value and density, split by blanks or a comma. Comments (#) and one heading are passed over.
    pub fn read(path: &Path, parameter: Parameter, logarithmic: bool) -> Result<Self, PriorError> {
        let fail = |cause: String| PriorError::Invalid(format!("{}: {cause}", path.display()));
        let metadata = std::fs::metadata(path).map_err(|error| fail(error.to_string()))?;
        if !metadata.is_file() || metadata.len() > MAX_FILE_BYTES {
            return Err(fail("a prior's table is an ordinary file of at most 16 MiB".into()));
        }
        let bytes = std::fs::read(path).map_err(|error| fail(error.to_string()))?;
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        let rows = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim()).enumerate();
        let (mut values, mut densities) = (Vec::new(), Vec::new());
        for (row, (line, text)) in rows.filter(|(_, text)| !text.is_empty()).enumerate() {
            let cells = text.split([',', ' ', '\t']).filter(|cell| !cell.is_empty());
            match cells.map(|cell| cell.parse().ok()).collect::<Vec<Option<f64>>>()[..] {
                [Some(value), Some(density)] => {
                    values.push(value);
                    densities.push(density);
                }
                ref heading if row == 0 && heading.iter().all(Option::is_none) => {}
                _ => {
                    return Err(fail(format!(
                        "line {} is not two numbers, a value and its density",
                        line + 1
                    )));
                }
            }
        }
        Self::new(parameter, logarithmic, values, densities).map_err(|error| fail(error.to_string()))
    }

    pub fn parameter(&self) -> Parameter {
        self.parameter
    }

    /// Per unit of the parameter itself.
    pub fn ln_density(&self, value: f64) -> f64 {
        let x = if self.logarithmic { value.log10() } else { value };
        if !(self.values[0]..=self.values[self.values.len() - 1]).contains(&x) {
            return f64::NEG_INFINITY;
        }
        let upper = self.values.partition_point(|&edge| edge < x).max(1);
        let share = (x - self.values[upper - 1]) / (self.values[upper] - self.values[upper - 1]);
        let density = (1.0 - share) * self.densities[upper - 1] + share * self.densities[upper];
        if self.logarithmic { (density / (value * std::f64::consts::LN_10)).ln() } else { density.ln() }
    }
}
