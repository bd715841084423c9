//! The distributions of a lens's masses, distance, separation and proper motion.

use super::WIDE;
use crate::galaxy::{Bin, Distribution, PhysicalParameters};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign};

const MEDIAN: Pen = Pen::solid(Colour::INK, 1.2);

/// A distribution that spans more than this factor gets a logarithmic axis.
const WIDEST_LINEAR: f64 = 30.0;

fn panel(frame: Frame, distribution: &Distribution, label: &str, is_linear: bool) -> Panel {
    let bins = &distribution.histogram;
    let edges = || bins.iter().flat_map(|bin| [bin.start, bin.end]).chain([distribution.median]);
    let x = if is_linear { Axis::linear(edges()) } else { Axis::log(edges()) }.labelled(label);
    let height = |bin: &Bin| bin.probability / (x.share(bin.end) - x.share(bin.start));
    let steps: Vec<_> =
        bins.iter().flat_map(|bin| [[bin.start, height(bin)], [bin.end, height(bin)]]).collect();
    let y = Axis::linear(steps.iter().map(|step| 1.1 * step[1]).chain([0.0])).unruled();
    let mut panel = Panel::new(frame, x.clone(), y).titled(&distribution.to_string());
    for (from, to, paleness) in
        [(f64::MIN_POSITIVE, f64::MAX, 0.82), (distribution.lower, distribution.upper, 0.5)]
    {
        let within = bins.iter().filter(|bin| bin.end > from && bin.start < to);
        let tops: Vec<_> = within
            .flat_map(|bin| [bin.start.max(from), bin.end.min(to)].map(|at| [at, height(bin)]))
            .collect();
        let feet = [tops.last(), tops.first()].into_iter().flatten().map(|top| [top[0], 0.0]);
        panel.area(tops.iter().copied().chain(feet), Colour::BLUE.paler(paleness));
    }
    panel.line(steps, Pen::solid(Colour::BLUE, 1.2));
    panel.vertical(distribution.median, MEDIAN);
    panel
}

fn keys() -> Vec<Key> {
    vec![Key::new(Sign::Line(MEDIAN), "median"), Key::new(Sign::Patch(Colour::BLUE.paler(0.5)), "68.3%")]
}

/// The probability per unit length of the axis.
pub fn distribution(distribution: &Distribution, label: &str) -> Figure {
    let ends = distribution.histogram.first().zip(distribution.histogram.last());
    let is_linear = ends.is_some_and(|(first, last)| last.end < WIDEST_LINEAR * first.start);
    let frame = Frame { left: 30.0, top: 26.0, width: 600.0, height: 340.0 };
    Figure::new("", vec![panel(frame, distribution, label, is_linear).in_terminal(0, 10)], keys())
}

pub fn physical_parameters(lens: &PhysicalParameters) -> Figure {
    histograms(&[
        (&lens.total_mass, "total mass (M☉)", false),
        (&lens.primary_mass, "primary mass (M☉)", false),
        (&lens.secondary_mass, "secondary mass (M☉)", false),
        (&lens.distance, "distance (kpc)", true),
        (&lens.separation, "projected separation (au)", false),
        (&lens.proper_motion, "proper motion (mas/yr)", false),
    ])
}

pub(crate) fn physical_parameters_of_one_mass(lens: &PhysicalParameters) -> Figure {
    histograms(&[
        (&lens.total_mass, "mass (M☉)", false),
        (&lens.distance, "distance (kpc)", true),
        (&lens.proper_motion, "proper motion (mas/yr)", false),
    ])
}

/// Each has its label, and whether its axis is linear.
fn histograms(all: &[(&Distribution, &str, bool)]) -> Figure {
    let place = |(index, &(distribution, label, is_linear)): (usize, &(&Distribution, &str, bool))| {
        let row = Frame {
            left: 30.0,
            top: 26.0 + 270.0 * (index / 3) as f64,
            width: WIDE.width + 56.0,
            height: 180.0,
        };
        panel(row.column(index % 3, 3, 36.0), distribution, label, is_linear).in_terminal(index / 3, 5)
    };
    Figure::new("Physical parameters", all.iter().enumerate().map(place).collect(), keys())
}
