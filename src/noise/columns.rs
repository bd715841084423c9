//! What a trend or a variance can depend on.

use super::fitting::median;
use crate::photometry::{Condition, Dataset};

/// In standard deviations. A rare extreme must not set a slope, nor be thrown far by one.
const FARTHEST: f64 = 4.0;

/// Beyond these, a trend or the variance may rise more steeply.
const KNEES: [f64; 4] = [0.0, 1.0, 2.0, 3.0];

/// A value for each point of a dataset.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    pub values: Vec<f64>,
}

impl Column {
    /// About its mean, in its standard deviation. None if it does not vary.
    pub(super) fn standardised(&self) -> Option<Self> {
        let mean = |of: &dyn Fn(f64) -> f64| {
            self.values.iter().map(|value| of(*value)).sum::<f64>() / self.values.len() as f64
        };
        let centre = mean(&|value| value);
        let spread =
            Some(mean(&|value| (value - centre).powi(2)).sqrt()).filter(|it| *it > 1e-12 * centre.abs())?;
        Some(Self {
            name: self.name.clone(),
            values: self.values.iter().map(|value| (value - centre) / spread).collect(),
        })
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let name = if self.name == other.name {
            format!("{}²", self.name)
        } else {
            format!("{} × {}", self.name, other.name)
        };
        Self { name, values: self.values.iter().zip(&other.values).map(|(a, b)| a * b).collect() }
            .standardised()
    }
}

/// About its median, in its robust standard deviation. The moon makes the sky span a decade, so that goes by its logarithm.
fn deviates(dataset: &Dataset, condition: Condition) -> Option<Vec<Option<f64>>> {
    let given = || dataset.points.iter().map(|point| point.conditions.get(condition));
    let is_logarithmic = condition == Condition::Sky
        && 2 * given().flatten().filter(|sky| *sky > 0.0).count() > dataset.points.len();
    let known = || {
        given().map(|value| if is_logarithmic { value.filter(|sky| *sky > 0.0).map(f64::ln) } else { value })
    };
    let middle = median(known().flatten())?;
    let spread = Some(1.4826 * median(known().flatten().map(|value| (value - middle).abs()))?)
        .filter(|it| *it > 0.0)?;
    Some(known().map(|value| value.map(|value| (value - middle) / spread)).collect())
}

/// Each condition that the dataset has, with its worst values apart, since photometry fails abruptly. Trends have the products
/// of two as well, and the variance the points where one could not be measured.
pub(super) fn of_conditions(dataset: &Dataset) -> [Vec<Column>; 2] {
    let [mut plain, mut extremes, mut missing] = [const { Vec::new() }; 3];
    for condition in Condition::ALL {
        let Some(deviates) = deviates(dataset, condition) else { continue };
        let column = |what: String, value: &dyn Fn(Option<f64>) -> f64| {
            Column {
                name: format!("{}{what}", condition.name()),
                values: deviates.iter().map(|it| value(*it)).collect(),
            }
            .standardised()
        };
        plain.extend(column(String::new(), &|it| it.unwrap_or(0.0).clamp(-FARTHEST, FARTHEST)));
        missing.extend(column(" (missing)".into(), &|it| it.is_none().into()));
        for knee in KNEES {
            extremes.extend(column(format!(" (over {knee} sigma)"), &|it| {
                (it.unwrap_or(0.0) - knee).clamp(0.0, FARTHEST)
            }));
        }
    }
    let products = (0..plain.len()).flat_map(|first| {
        Vec::from_iter(plain[first..].iter().filter_map(|other| plain[first].times(other)))
    });
    [plain.iter().chain(&extremes).cloned().chain(products).collect(), [plain, missing, extremes].concat()]
}
