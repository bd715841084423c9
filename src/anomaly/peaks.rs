//! The peaks of a light curve, by how far each stands above the valley that parts it from a higher one.

use super::align::aligned;
use crate::photometry::Event;
use crate::sorting::SortByValue;

/// A peak of the data stands this many errors above its valley.
const PROMINENT: f64 = 4.5;

pub(crate) struct Summit {
    pub index: usize,
    /// The index of that valley, or of the lowest point for the highest peak.
    pub valley: usize,
}

/// The local maxima of `values`, the most prominent by `prominence` first.
pub(crate) fn summits(values: &[f64], prominence: impl Fn(&Summit) -> f64) -> Vec<Summit> {
    let is_top = |index: &usize| {
        [index.wrapping_sub(1), index + 1]
            .iter()
            .all(|&other| values.get(other).is_none_or(|own| *own < values[*index]))
    };
    let summit = |index: usize| {
        let lowest_before_a_higher = |side: &mut dyn Iterator<Item = usize>| {
            let mut lowest = index;
            for other in side {
                if values[other] > values[index] {
                    return (true, lowest);
                }
                lowest = if values[other] < values[lowest] { other } else { lowest };
            }
            (false, lowest)
        };
        let sides = [
            lowest_before_a_higher(&mut (0..index).rev()),
            lowest_before_a_higher(&mut (index..values.len())),
        ];
        let valley = match sides {
            [(true, a), (true, b)] => {
                if values[a] > values[b] {
                    a
                } else {
                    b
                }
            }
            [(true, own), _] | [_, (true, own)] => own,
            [(_, a), (_, b)] => {
                if values[a] < values[b] {
                    a
                } else {
                    b
                }
            }
        };
        Summit { index, valley }
    };
    let mut all: Vec<Summit> = (0..values.len()).filter(is_top).map(summit).collect();
    all.sort_by_value(|own| -prominence(own));
    all
}

/// The times of the data's peaks, the most prominent first.
pub(crate) fn peaks_of(event: &Event) -> Vec<f64> {
    let curve = aligned(event).into_iter().next().unwrap_or_default();
    let prominence = |own: &Summit| {
        let (top, valley) = (curve[own.index], curve[own.valley]);
        (top.flux - valley.flux) / top.error.hypot(valley.error)
    };
    let all = summits(&Vec::from_iter(curve.iter().map(|own| own.flux - own.error)), prominence);
    all.iter().take_while(|own| prominence(own) > PROMINENT).map(|own| curve[own.index].time).collect()
}
