//! What a planet adds to a single lens's light curve, from the lens equation at few of the times.
//!
//! That changes on the scale of the source's distance from the host, and of each image's distance from the planet. Between
//! times that are close on both scales it is a straight line.

use crate::lens::{Epoch, Lens, LensError, Position, Request, length};

/// Neighbouring times that are solved lie within these shares of the two distances.
const STEPS: [f64; 2] = [0.12, 0.18];
/// In the planet's Einstein radii, how far its critical curve may reach.
const REACH: f64 = 1.5;
/// Nothing changes within this share of the source's radius, or within the second of the planet's Einstein radius.
const FINEST: [f64; 2] = [0.3, 0.05];

/// One observer's points, in order of time and in the host's frame.
pub(super) struct Track {
    times: Vec<f64>,
    epochs: Vec<Epoch>,
    /// The major image and the minor one.
    images: Vec<[Position; 2]>,
    /// Of the host alone.
    magnifications: Vec<f64>,
    /// The points that are solved for any planet.
    knots: Vec<usize>,
    request: Request,
}

impl Track {
    /// There is at least one point.
    pub fn new(times: Vec<f64>, epochs: Vec<Epoch>, magnifications: Vec<f64>, request: Request) -> Self {
        let images = |epoch: &Epoch| {
            let root = (1.0 + 4.0 / epoch.position.norm_sqr().max(f64::MIN_POSITIVE)).sqrt();
            [1.0 + root, 1.0 - root].map(|factor| 0.5 * factor * epoch.position)
        };
        let mut knots = vec![0];
        for next in 1..epochs.len() {
            let (last, here) = (epochs[knots[knots.len() - 1]].position, epochs[next].position);
            // The limb of the source passes the host at its radius.
            let scale = (length(here) - request.rho).abs().max(FINEST[0] * request.rho);
            if epochs.get(next + 1).is_none_or(|after| length(after.position - last) > STEPS[0] * scale) {
                knots.push(next);
            }
        }
        Self { images: epochs.iter().map(images).collect(), times, epochs, magnifications, knots, request }
    }

    /// Adds the points after `from` that need solving, up to `to`.
    fn refine(&self, [from, to]: [usize; 2], planet: Position, radius: f64, solved: &mut Vec<usize>) {
        let moved = (self.epochs[to].position - self.epochs[from].position).norm_sqr();
        let is_near = |side: usize| {
            let [start, end] = [from, to].map(|point| self.images[point][side]);
            let stretch =
                REACH * radius + self.request.rho * self.magnifications[from].max(self.magnifications[to]);
            let step = length(end - start);
            step > STEPS[1] * (length(0.5 * (start + end) - planet) - 0.5 * step - stretch)
        };
        if to - from > 1
            && moved > (FINEST[0] * self.request.rho).max(FINEST[1] * radius).powi(2)
            && (is_near(0) || is_near(1))
        {
            let middle = from.midpoint(to);
            self.refine([from, middle], planet, radius, solved);
            self.refine([middle, to], planet, radius, solved);
        } else {
            solved.push(to);
        }
    }

    /// How far from the axis a path at `alpha` passes the two caustics of a close planet at `d`, each time that it does.
    pub fn heights(&self, d: f64, alpha: f64) -> impl Iterator<Item = f64> {
        let (turn, knots) = (Position::cis(alpha), if d < 1.0 { &self.knots[..] } else { &[] });
        knots.windows(2).filter_map(move |pair| {
            let [from, to] = [pair[0], pair[1]].map(|knot| self.epochs[knot].position * turn - (d - 1.0 / d));
            (from.re * to.re < 0.0).then(|| (from.im + (to.im - from.im) * from.re / (from.re - to.re)).abs())
        })
    }

    /// Whether a path at that height comes near one of the two caustics of a close planet (Han 2006).
    pub fn meets_caustic(&self, lens: &Lens, height: f64) -> bool {
        let (d, radius) = (lens.d(), lens.q().sqrt());
        (height - 2.0 * radius / (d * d.hypot(1.0))).abs() < REACH * radius + self.request.rho
    }

    /// At each point, for a path that is turned to `alpha` about the central caustic.
    pub fn perturb(&self, lens: &Lens, alpha: f64, changes: &mut [f64]) -> Result<(), LensError> {
        let (turn, centre, mut solved) =
            (Position::cis(alpha), lens.centre_of_magnification(), Vec::with_capacity(4 * self.knots.len()));
        solved.push(0);
        for pair in self.knots.windows(2) {
            self.refine([pair[0], pair[1]], lens.d() * turn.conj(), lens.q().sqrt(), &mut solved);
        }
        let epoch = |place: usize| Epoch {
            position: self.epochs[solved[place]].position * turn + centre,
            ..self.epochs[solved[place]]
        };
        for (point, value) in solved.iter().zip(lens.magnify(self.request, solved.len(), &epoch)?.values) {
            changes[*point] = value - self.magnifications[*point];
        }
        for pair in solved.windows(2).filter(|pair| pair[1] - pair[0] > 1) {
            let ([from, to], first) = ([pair[0], pair[1]], changes[pair[0]]);
            let slope = (changes[to] - first) / (self.times[to] - self.times[from]).max(f64::MIN_POSITIVE);
            for (change, time) in changes[from + 1..to].iter_mut().zip(&self.times[from + 1..to]) {
                *change = first + slope * (time - self.times[from]);
            }
        }
        Ok(())
    }
}
