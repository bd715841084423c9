//! Clipping to a panel, and dropping what could not be seen there.

use super::{Dot, Frame, Xy};
use crate::sorting::SortByValue;

/// The part of a segment inside the unit square (Liang & Barsky 1984).
fn clipped(from: Xy, to: Xy) -> Option<[Xy; 2]> {
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for axis in 0..2 {
        let change = to[axis] - from[axis];
        if !change.is_finite() || (change == 0.0 && !(0.0..=1.0).contains(&from[axis])) {
            return None;
        }
        if change != 0.0 {
            let (a, b) = (-from[axis] / change, (1.0 - from[axis]) / change);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
    }
    let at = |t: f64| [0, 1].map(|axis| (from[axis] * (1.0 - t) + to[axis] * t).clamp(0.0, 1.0));
    (enter <= leave).then(|| [at(enter), at(leave)])
}

/// The pieces of a line inside the unit square. A point that is not finite breaks it.
pub(super) fn pieces(points: &[Xy]) -> Vec<Vec<Xy>> {
    let mut pieces: Vec<Vec<Xy>> = Vec::new();
    for [from, to] in points.windows(2).filter_map(|pair| clipped(pair[0], pair[1])) {
        match pieces.last_mut().filter(|piece| piece.last() == Some(&from)) {
            Some(piece) => piece.push(to),
            None => pieces.push(vec![from, to]),
        }
    }
    pieces
}

/// Of each run within one of `columns`, the ends and the extremes, which leaves the drawn line as it was.
pub(super) fn envelope(points: &[Xy], columns: f64) -> Vec<Xy> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| (a[0] * columns) as i64 == (b[0] * columns) as i64) {
        let by_height = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let extremes = [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)];
        let mut chosen: Vec<usize> = extremes.into_iter().flatten().chain([0, run.len() - 1]).collect();
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().map(|index| run[index]));
    }
    kept
}

/// At most `most` dots. Half are an even sample, which shows where they crowd. The rest are the most precise in each
/// square of a mesh that is as fine as that allows, so lone points stay, and with them outliers and crossings.
pub(super) fn sparse(mut dots: Vec<Dot>, frame: Frame, most: usize) -> Vec<Dot> {
    let length = |dot: &Dot| (dot.bar[1] - dot.bar[0]).abs();
    let is_crowded = dots.len() > most;
    let sample: Vec<Dot> =
        dots.iter().step_by(dots.len().div_ceil(most / 2).max(1)).filter(|_| is_crowded).copied().collect();
    let mut side = 1.0;
    while dots.len() + sample.len() > most {
        let [columns, rows] = [frame.width, frame.height].map(|length| (length / side) as usize + 1);
        let mut squares: Vec<Option<Dot>> = vec![None; columns * rows];
        for dot in dots {
            let [x, y] = [dot.at[0] * frame.width, dot.at[1].clamp(0.0, 1.0) * frame.height];
            let square = &mut squares[(x / side) as usize * rows + (y / side) as usize];
            if square.is_none_or(|held| length(&dot) < length(&held)) {
                *square = Some(dot);
            }
        }
        dots = squares.into_iter().flatten().collect();
        side *= 1.25;
    }
    dots.extend(sample);
    // The precise ones are drawn last, on top.
    dots.sort_by_value(|own| -length(own));
    dots
}
