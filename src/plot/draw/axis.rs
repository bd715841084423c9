//! The scale along one side of a panel, and its ticks.

use super::text::{plain, power_of_ten};
use crate::plot::error::{Result, invalid};

/// Keeps the differences of values finite.
const LARGEST: f64 = 1e300;

const LONGEST_NAME: usize = 40;

#[derive(Clone, Debug)]
pub struct Axis {
    /// Logarithms to base 10, on a logarithmic axis.
    ends: [f64; 2],
    is_log: bool,
    label: String,
    pub(super) is_numbered: bool,
    has_ticks: bool,
    /// Longer numbers are shown from an offset.
    digits: i32,
    /// In place of numbers, at 0, 1 and so on.
    names: Vec<String>,
}

pub(super) struct Tick {
    pub share: f64,
    /// Empty for a minor tick.
    pub text: String,
}

pub(super) struct Ruler {
    pub ticks: Vec<Tick>,
    /// With any offset and factor of the numbers.
    pub label: String,
}

impl Axis {
    /// Just the finite values.
    pub fn linear(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let [low, high] = finite
            .map(|value| [value.clamp(-LARGEST, LARGEST); 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([0.0, 1.0]);
        let is_point = high - low <= (1e-12 * high.abs()).max(1.0 / LARGEST);
        let room = if !is_point {
            0.0
        } else if high.abs() > 1e-280 {
            (0.1 * high.abs()).min(0.5f64.max(1e-6 * high.abs()))
        } else {
            0.5
        };
        Self {
            ends: [low - room, high + room],
            is_log: false,
            label: String::new(),
            is_numbered: true,
            has_ticks: true,
            digits: 7,
            names: Vec::new(),
        }
    }

    /// Just the positive values.
    pub fn log(values: impl IntoIterator<Item = f64>) -> Self {
        let positive = values.into_iter().filter(|value| *value > 0.0 && value.is_finite());
        Self { is_log: true, ..Self::linear(positive.map(|value| value.log10().clamp(-250.0, 250.0))) }
    }

    /// With a place for each name.
    pub fn of_names(names: Vec<String>) -> Self {
        Self { ends: [-0.5, names.len() as f64 - 0.5], names, ..Self::linear([]) }
    }

    /// From one of these ends to the other, in the direction that it had; or as it is, without them.
    pub fn within(self, ends: Option<[f64; 2]>) -> Result<Self> {
        let Some([from, to]) = ends else { return Ok(self) };
        if !((to - from).is_normal() && from.abs().max(to.abs()) < LARGEST)
            || (self.is_log && from.min(to) <= 0.0)
        {
            return invalid(format!(
                "an axis cannot go from {from} to {to}: its ends must differ, and be positive if it is logarithmic"
            ));
        }
        let own = if self.is_log { Self::log([from, to]) } else { Self::linear([from, to]) };
        Ok(Self { ends: own.reversed(self.ends[1] < self.ends[0]).ends, ..self })
    }

    /// Longer at each end by this share.
    pub fn padded(self, share: f64) -> Self {
        let [from, to] = self.ends;
        Self { ends: [from - share * (to - from), to + share * (to - from)], ..self }
    }

    pub fn reversed(self, is_reversed: bool) -> Self {
        Self { ends: if is_reversed { [self.ends[1], self.ends[0]] } else { self.ends }, ..self }
    }

    pub fn labelled(self, label: &str) -> Self {
        Self { label: plain(label, 120), ..self }
    }

    /// Without numbers or label if `is_bare`, for a panel that shares its neighbour's.
    pub fn bare(self, is_bare: bool) -> Self {
        Self { is_numbered: !is_bare, ..self }
    }

    /// Without ticks too, where the scale means nothing.
    pub fn unruled(self) -> Self {
        Self { has_ticks: false, ..self.bare(true) }
    }

    /// With short numbers, for a small panel.
    pub fn compact(self) -> Self {
        Self { digits: 4, ..self }
    }

    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_log { value.log10() } else { value };
        (value - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    pub fn value(&self, share: f64) -> f64 {
        let value = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        if self.is_log { 10f64.powf(value) } else { value }
    }

    /// The closest ticks whose numbers, which each take `room`, do not collide along this length.
    pub(super) fn ruler(&self, length: f64, room: impl Fn(&str) -> f64) -> Ruler {
        if !self.names.is_empty() {
            let tick = |(place, name): (usize, &String)| {
                let mut cuts = (1..=LONGEST_NAME).rev().map(|most| plain(name, most));
                let text = cuts.find(|cut| room(cut) <= length / self.names.len() as f64).unwrap_or_default();
                Tick { share: self.share(place as f64), text }
            };
            return Ruler {
                ticks: self.names.iter().enumerate().map(tick).collect(),
                label: self.label.clone(),
            };
        }
        let fits = |ruler: &Ruler| {
            let major: Vec<&Tick> = ruler.ticks.iter().filter(|tick| !tick.text.is_empty()).collect();
            major.windows(2).all(|pair| {
                (pair[1].share - pair[0].share).abs() * length >= room(&pair[0].text).max(room(&pair[1].text))
            })
        };
        let is_by_decades = self.is_log && (self.ends[1] - self.ends[0]).abs() > 0.8;
        let candidate = |step| if is_by_decades { self.by_decades(step) } else { self.by_steps(step) };
        (0..12).map(candidate).find(fits).unwrap_or_else(|| candidate(12))
    }

    fn on_axis(&self, ticks: impl Iterator<Item = (f64, String)>) -> Vec<Tick> {
        let ticks =
            ticks.map(|(value, text)| Tick { share: self.share(value), text: text.replace('-', "−") });
        ticks.filter(|tick| self.has_ticks && (-1e-9..=1.0 + 1e-9).contains(&tick.share)).collect()
    }

    fn by_decades(&self, coarseness: i32) -> Ruler {
        let (low, high) = (self.ends[0].min(self.ends[1]), self.ends[0].max(self.ends[1]));
        let numbered: &[i32] = match coarseness {
            0 if high - low < 1.5 => &[1, 2, 3, 5],
            0 | 1 if high - low < 2.5 => &[1, 2, 5],
            2 if high - low < 2.5 => &[1, 3],
            _ => &[1],
        };
        let stride = 1 << (coarseness - 3).max(0);
        let is_plain = low > -3.01 && high < 5.0;
        let tick = |decade: i32, digit: i32| {
            let value = f64::from(digit) * 10f64.powi(decade);
            let text = match digit {
                _ if !numbered.contains(&digit) || decade % stride != 0 => String::new(),
                _ if is_plain || (0..2).contains(&decade) => format!("{value:.*}", (-decade).max(0) as usize),
                1 => power_of_ten(decade),
                _ => format!("{digit}×{}", power_of_ten(decade)),
            };
            (value, text)
        };
        let digits = if high - low < 10.0 { 1..10 } else { 1..2 };
        let decades = low.floor() as i32..=high.ceil() as i32;
        let ticks = decades.flat_map(|decade| digits.clone().map(move |digit| tick(decade, digit)));
        Ruler { ticks: self.on_axis(ticks), label: self.label.clone() }
    }

    fn by_steps(&self, coarseness: i32) -> Ruler {
        let (from, to) = (self.value(0.0), self.value(1.0));
        let (low, high) = (from.min(to), from.max(to));
        let rung = (3.0 * ((high - low) / 10.0).log10()).ceil().clamp(-900.0, 900.0) as i32 + coarseness;
        let (decade, lead) = (rung.div_euclid(3), [1, 2, 5][rung.rem_euclid(3) as usize]);
        let (step, parts) = (f64::from(lead) * 10f64.powi(decade), if lead == 2 { 4 } else { 5 });
        let magnitude = |value: f64| value.max(step).log10().floor() as i32;
        let (mut label, mut offset, mut power) = (self.label.clone(), 0.0, 0);
        if magnitude(low.abs().max(high.abs())) - decade >= self.digits {
            let round = magnitude(high - low) + 1;
            offset = (0.5 * (low + high) / 10f64.powi(round)).round() * 10f64.powi(round);
            let size = match round {
                -12..=6 => format!("{:.*}", (-round).max(0) as usize, offset.abs()),
                _ => format!("{:e}", offset.abs()),
            };
            label = format!("{label} {} {size}", if offset < 0.0 { '+' } else { '−' });
        }
        let largest = magnitude((low - offset).abs().max((high - offset).abs()));
        if largest >= 6 || (largest < -2 && -decade >= self.digits.min(5)) {
            power = largest;
            label = format!("{label}  [{}]", power_of_ten(power));
        }
        let minor = step / parts as f64;
        let (first, last) =
            (((low - offset) / minor).floor() as i64, ((high - offset) / minor).ceil() as i64);
        let tick = |count: i64| {
            let value = count as f64 * minor;
            let number = || format!("{:.*}", (power - decade).max(0) as usize, value / 10f64.powi(power));
            (offset + value, if count % parts == 0 { number() } else { String::new() })
        };
        Ruler { ticks: self.on_axis((first..=last).take(200).map(tick)), label }
    }
}
