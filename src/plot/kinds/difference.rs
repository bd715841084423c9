//! Where in time, and in which dataset, one model gains over another.

use std::ops::RangeInclusive;

use super::light_curve::{BINARY, time_axis, window};
use super::{Drawn, WIDE};
use crate::photometry::Event;
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Xy};
use crate::plot::error::Result;
use crate::plot::significant;
use crate::sorting::SortByValue;

/// The running sum of `gains`, which are [time, gain] in order, as steps from one end of `times` to the other.
fn steps(gains: &[Xy], times: &RangeInclusive<f64>) -> Vec<Xy> {
    let mut sum: f64 = gains.iter().filter(|[time, _]| time < times.start()).map(|[_, gain]| gain).sum();
    let mut corners = vec![[*times.start(), sum]];
    for &[time, gain] in gains.iter().filter(|[time, _]| times.contains(time)) {
        corners.extend([[time, sum], [time, sum + gain]]);
        sum += gain;
    }
    corners.push([*times.end(), sum]);
    corners
}

/// The cumulative chi2 of `other` less that of `model`, which rises where `model` is the better. It sums from the
/// first point whatever times are shown, and its legend has the sums to the last.
pub(crate) fn chi2_difference(
    event: &Event,
    [model, other]: [&Drawn; 2],
    times: Option<&RangeInclusive<f64>>,
    y_range: Option<[f64; 2]>,
) -> Result<Figure> {
    let times = window(event, Some(model), times)?;
    let [own, others] =
        [model, other].map(|own| own.terms.observations(event).whitened_residuals(&own.model));
    let (mut lines, mut all) = (Vec::new(), Vec::new());
    for (index, (dataset, (own, others))) in
        event.datasets.iter().zip(own?.into_iter().zip(others?)).enumerate()
    {
        let gain = |place: usize| [dataset.points[place].time, others[place].powi(2) - own[place].powi(2)];
        let gains: Vec<Xy> = (0..own.len()).map(gain).collect();
        all.extend(&gains);
        lines.push((crate::plot::plain(&dataset.name, 30), gains, Pen::solid(Colour::nth(index), 1.4)));
    }
    all.sort_by_value(|own: &Xy| own[0]);
    if lines.len() > 1 {
        lines.insert(0, ("all".into(), all, Pen { width: 2.0, ..BINARY }));
    }
    let drawn: Vec<Vec<Xy>> = lines.iter().map(|(_, gains, _)| steps(gains, &times)).collect();
    let y = Axis::linear(drawn.iter().flatten().map(|own| own[1]).chain([0.0]))
        .padded(0.06)
        .labelled("cumulative Δχ²");
    let mut panel =
        Panel::new(Frame { height: 340.0, ..WIDE }, time_axis(&times), y.within(y_range)?).in_terminal(0, 16);
    panel.horizontal(0.0, Pen::dashed(Colour::GREY, 0.9));
    drawn.into_iter().zip(&lines).for_each(|(corners, (.., pen))| panel.line(corners, *pen));
    let key = |(name, gains, pen): &(String, Vec<Xy>, Pen)| {
        Key::new(
            Sign::Line(*pen),
            &format!("{name}: {}", significant(gains.iter().map(|own| own[1]).sum(), 3)),
        )
    };
    let sense = Key::new(
        Sign::Blank,
        &format!("{} − {}", crate::plot::plain(&other.name, 22), crate::plot::plain(&model.name, 22)),
    );
    Ok(Figure::new(&event.name, vec![panel], [sense].into_iter().chain(lines.iter().map(key)).collect()))
}
