//! A baseline that drifts from season to season, which a model with a very long tE would gladly fit.

use super::align::aligned;
use crate::model::noise_factor;
use crate::photometry::{Dataset, Event, Point, printable};

/// A gap of this many days in all datasets parts two seasons.
const SEASON_GAP: f64 = 50.0;

/// A drift is measured on at least this many seasons beside the event's, each of at least so many points.
const LEAST_SEASONS: usize = 3;
const LEAST_POINTS: usize = 5;

/// The seasons' levels drift if their chi2 per degree of freedom is above 1 by this many of its standard deviations.
const DRIFT_SIGNIFICANCE: f64 = 4.0;

/// A season is quiet if none of its parts lies further from its level than so many times their noise and the drift.
const PARTS: usize = 12;
const QUIET: f64 = 4.0;

/// The mean of points without their outliers. `noise` scales their errors.
fn level(points: &[Point], noise: f64) -> Point {
    let mut fluxes: Vec<f64> = points.iter().map(|own| own.flux).collect();
    let median = *fluxes.select_nth_unstable_by(points.len() / 2, f64::total_cmp).1;
    let kept = || points.iter().filter(|own| (own.flux - median).abs() <= QUIET * noise * own.error);
    let weight: f64 = kept().map(|own| own.error.powi(-2)).sum();
    let mean = |of: fn(&Point) -> f64| kept().map(|own| of(own) * own.error.powi(-2)).sum::<f64>() / weight;
    Point::new(mean(|own| own.time), mean(|own| own.flux), noise / weight.sqrt())
}

/// The scatter of the levels beyond their noise, and beyond the wings of a lens that peaks at `peak`.
fn drift(levels: &[Point], peak: f64) -> Option<f64> {
    let count = levels.len() as f64;
    let wing = |own: &Point| (own.time - peak).powi(-4);
    let mean = |of: &dyn Fn(&Point) -> f64| levels.iter().map(of).sum::<f64>() / count;
    let (x, y) = (mean(&wing), mean(&|own| own.flux));
    let slope =
        (mean(&|own| (wing(own) - x) * (own.flux - y)) / mean(&|own| (wing(own) - x).powi(2))).max(0.0);
    let freedom = count - 2.0;
    let variance = mean(&|own| (own.flux - y - slope * (wing(own) - x)).powi(2)) * count / freedom;
    let mut noises: Vec<f64> = levels.iter().map(|own| own.error.powi(2)).collect();
    // A short season's level is poorly known, and must neither hide a drift nor pass for one.
    let typical = *noises.select_nth_unstable_by(levels.len() / 2, f64::total_cmp).1;
    let centre =
        mean(&|own| (own.flux - slope * wing(own)) / own.error.powi(2)) / mean(&|own| own.error.powi(-2));
    let chi2 = mean(&|own| ((own.flux - slope * wing(own) - centre) / own.error).powi(2)) * count;
    (chi2 > freedom + DRIFT_SIGNIFICANCE * (2.0 * freedom).sqrt() + DRIFT_SIGNIFICANCE.powi(2))
        .then(|| (variance - typical).max(typical).sqrt())
}

/// With the note that says what was done. `starts` are the times at which seasons begin.
fn levelled(dataset: &Dataset, starts: &[f64], peak: f64) -> Option<(Vec<Point>, String)> {
    let season_of = |time: f64| starts.partition_point(|start| *start <= time);
    let seasons = || dataset.points.chunk_by(|a, b| season_of(a.time) == season_of(b.time));
    let is_aside = |points: &[Point]| season_of(points[0].time) != season_of(peak);
    let noise = noise_factor(&dataset.points)?.max(0.2);
    let is_quiet = |points: &[Point], drift: f64| {
        let whole = level(points, noise);
        let parts = points.chunks((points.len() / PARTS).max(LEAST_POINTS)).filter(|own| own.len() >= 3);
        parts
            .map(|own| level(own, noise))
            .all(|own| (own.flux - whole.flux).abs() < QUIET * own.error.hypot(drift))
    };
    let drift_of = |allowed: f64| {
        let measured =
            seasons().filter(|own| is_aside(own) && own.len() >= LEAST_POINTS && is_quiet(own, allowed));
        let levels: Vec<Point> = measured.map(|own| level(own, noise)).collect();
        (levels.len() >= LEAST_SEASONS).then(|| drift(&levels, peak)).flatten()
    };
    // A season with a brightening of its own is no measure of the drift.
    let drift = drift_of(0.5 * drift_of(f64::MAX)?)?;
    let is_reduced = |points: &[Point]| is_aside(points) && is_quiet(points, drift);
    let count = seasons().filter(|own| is_reduced(own)).count();
    // Together they give the baseline of the event's own season to within the drift, and no better.
    let reduced = |points: &[Point]| {
        let own = level(points, noise);
        vec![Point { error: own.error.hypot(drift * (count as f64).sqrt()) / noise, ..own }]
    };
    let points: Vec<Point> =
        seasons().flat_map(|own| if is_reduced(own) { reduced(own) } else { own.to_vec() }).collect();
    let note = format!(
        "{}: the baseline drifts between seasons by {drift:.3} in flux, so {count} quiet seasons of {} points count as one \
         point each, with that drift in its error.",
        printable(&dataset.name),
        dataset.points.len() + count - points.len()
    );
    Some((points, note))
}

/// Where a dataset's baseline drifts, each of its quiet seasons becomes one point. The notes say so.
pub fn allow_for_drift(event: &Event) -> Event {
    let mut times: Vec<f64> = event.datasets.iter().flat_map(|own| &own.points).map(|own| own.time).collect();
    times.sort_by(f64::total_cmp);
    let starts: Vec<f64> =
        times.windows(2).filter(|pair| pair[1] - pair[0] > SEASON_GAP).map(|pair| pair[1] - 1.0).collect();
    let mut result = event.clone();
    let curve = if starts.len() >= LEAST_SEASONS { aligned(event).into_iter().next() } else { None };
    let sure = |own: &Point| own.flux - 3.0 * own.error;
    let Some(top) = curve.into_iter().flatten().max_by(|a, b| sure(a).total_cmp(&sure(b))) else {
        return result;
    };
    for dataset in &mut result.datasets {
        if let Some((points, note)) = levelled(dataset, &starts, top.time) {
            dataset.points = points;
            result.notes.push(note);
        }
    }
    result
}
