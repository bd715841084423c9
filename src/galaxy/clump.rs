//! The red clump in a catalogue of field stars.

use super::error::{GalaxyError, Result};
use super::measurement::Measurement;
use super::sampling::normal_density;
use super::source_radius::Photometry;

/// In V - I and in I: half the sides of the box that is counted, and the step between boxes.
const BOX: [f64; 2] = [0.15, 0.3];
const STEP: f64 = 0.05;
/// The giant branch is counted this much brighter and fainter.
const ASIDE: f64 = 0.9;
/// A clump stands this many times as high as the branch, and this many errors above it.
const CONTRAST: f64 = 1.5;
const SIGNIFICANCE: f64 = 4.5;

/// The fit takes the stars this near in V - I and in I.
const WINDOW: [f64; 2] = [0.35, 1.5];
/// The giants' numbers rise by about this in the logarithm for each magnitude (Nataf et al. 2013).
const BRANCH_SLOPE: f64 = 0.6;
const WIDTHS: [f64; 2] = [0.1, 0.45];
const ITERATIONS: usize = 60;
/// No star lies beyond these, in V - I and in I.
const COLOURS: [f64; 2] = [-3.0, 9.0];
const MAGNITUDES: [f64; 2] = [5.0, 28.0];

/// The brightest peak that stands out along the magnitudes. The turn-off is a higher one, but fainter.
fn first_guess(stars: &[[f64; 2]]) -> Option<[f64; 2]> {
    let cell = |value: f64, ends: [f64; 2]| ((value - ends[0]) / STEP) as usize;
    let mut counts = vec![vec![0.0; cell(COLOURS[1], COLOURS) + 1]; cell(MAGNITUDES[1], MAGNITUDES) + 1];
    stars
        .iter()
        .for_each(|[colour, magnitude]| counts[cell(*magnitude, MAGNITUDES)][cell(*colour, COLOURS)] += 1.0);
    let [wide, high, aside] = [BOX[0], BOX[1], ASIDE].map(|length| (length / STEP).round() as usize);
    let within = |row: usize, column: usize| -> f64 {
        counts[row - high..row + high].iter().flat_map(|row| &row[column - wide..column + wide]).sum()
    };
    let mut peaks = Vec::new();
    for row in high + aside..counts.len() - high - aside {
        for column in wide..counts[0].len() - wide {
            let (here, brighter, fainter) =
                (within(row, column), within(row - aside, column), within(row + aside, column));
            let significance =
                (here - 0.5 * (brighter + fainter)) / (here + 0.25 * (brighter + fainter)).sqrt();
            if significance > SIGNIFICANCE && here > CONTRAST * brighter.max(fainter) {
                peaks.push((
                    significance,
                    [COLOURS[0] + STEP * column as f64, MAGNITUDES[0] + STEP * row as f64],
                ));
            }
        }
    }
    let brightest = peaks.first()?.1[1];
    peaks
        .into_iter()
        .filter(|(_, at)| at[1] < brightest + ASIDE)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, at)| at)
}

impl Photometry {
    /// Of stars given as V - I and I. In magnitude it is a Gaussian on an exponential branch of giants.
    pub fn of_clump_among(stars: &[[f64; 2]]) -> Result<Self> {
        let is_star = |[colour, magnitude]: &&[f64; 2]| {
            (COLOURS[0]..COLOURS[1]).contains(colour) && (MAGNITUDES[0]..MAGNITUDES[1]).contains(magnitude)
        };
        let stars = Vec::from_iter(stars.iter().filter(is_star).copied());
        let missing =
            || GalaxyError::Invalid(format!("no red clump stands out among the {} field stars", stars.len()));
        let first = first_guess(&stars).ok_or_else(missing)?;
        let near = Vec::from_iter(
            stars.iter().filter(|star| (0..2).all(|axis| (star[axis] - first[axis]).abs() < WINDOW[axis])),
        );
        let of_branch = |magnitude: f64| {
            0.5 * BRANCH_SLOPE * (BRANCH_SLOPE * (magnitude - first[1])).exp()
                / (BRANCH_SLOPE * WINDOW[1]).sinh()
        };
        let (mut centre, mut widths, mut share) = (first, BOX, 0.3);
        for _ in 0..ITERATIONS {
            let membership = |star: &&[f64; 2]| {
                let of_clump =
                    share * normal_density(star[1] - centre[1], widths[1].clamp(WIDTHS[0], WIDTHS[1]));
                of_clump / (of_clump + (1.0 - share) * of_branch(star[1]))
            };
            let members = Vec::from_iter(near.iter().map(membership));
            let count: f64 = members.iter().sum();
            let mean = |of: &dyn Fn(&[f64; 2]) -> f64| {
                near.iter().zip(&members).map(|(star, member)| member * of(star)).sum::<f64>() / count
            };
            centre = [0, 1].map(|axis| mean(&|star| star[axis]));
            widths = [0, 1].map(|axis| mean(&|star| (star[axis] - centre[axis]).powi(2)).sqrt());
            share = count / near.len() as f64;
        }
        // Not knowing which stars are members about doubles the variance.
        let [colour, magnitude] = [0, 1].map(|axis| {
            Measurement::new(centre[axis], widths[axis] * (2.0 / (share * near.len() as f64)).sqrt())
        });
        Ok(Self { colour, magnitude })
    }
}
