//! Gauss-Legendre rules that estimate their own error, and adaptive subdivision.

use std::f64::consts::PI;
use std::ops::{Add, Mul};
use std::sync::LazyLock;

pub static GAUSS_3: LazyLock<Rule<3>> = LazyLock::new(Rule::new);
pub static GAUSS_5: LazyLock<Rule<5>> = LazyLock::new(Rule::new);
pub static GAUSS_7: LazyLock<Rule<7>> = LazyLock::new(Rule::new);
pub static GAUSS_8: LazyLock<Rule<8>> = LazyLock::new(Rule::new);
pub static GAUSS_16: LazyLock<Rule<16>> = LazyLock::new(Rule::new);

const MAX_PANELS: usize = 400;

/// Of a gradient, and of those that two masses have.
pub const SLOPES: usize = 8;
pub const BINARY_SLOPES: usize = 5;

/// A value with its absolute error and, where asked for, its gradient.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
    /// By x, y, two parameters of the lens, ln rho, and the three of a third mass.
    pub gradient: [f64; SLOPES],
}

impl Estimate {
    /// From all slopes but that by ln rho.
    #[inline(always)]
    pub fn of_point(value: f64, [x, y, a, b, c, d, e]: [f64; SLOPES - 1]) -> Self {
        Self { value, error: 0.0, gradient: [x, y, a, b, 0.0, c, d, e] }
    }

    pub fn is_within(&self, tolerance: f64) -> bool {
        self.error <= tolerance * self.value.abs()
    }
}

impl Add for Estimate {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let gradient = std::array::from_fn(|k| self.gradient[k] + other.gradient[k]);
        Self { value: self.value + other.value, error: self.error + other.error, gradient }
    }
}

impl Mul<f64> for Estimate {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let gradient = self.gradient.map(|slope| slope * factor);
        Self { value: self.value * factor, error: self.error * factor.abs(), gradient }
    }
}

/// A rule on [-1, 1].
pub struct Rule<const N: usize> {
    pub nodes: [f64; N],
    pub weights: [f64; N],
    /// Weights that give each Legendre coefficient of the samples.
    series: [[f64; N]; N],
}

fn legendre(degree: usize, x: f64) -> f64 {
    let (mut previous, mut value) = (0.0, 1.0);
    for k in (0..degree).map(|k| k as f64) {
        (previous, value) = (value, ((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0));
    }
    value
}

impl<const N: usize> Rule<N> {
    fn new() -> Self {
        let n = N as f64;
        let slope = |x: f64| n * (legendre(N - 1, x) - x * legendre(N, x)) / (1.0 - x * x);
        let nodes: [f64; N] = std::array::from_fn(|i| {
            (0..8).fold(-(PI * (i as f64 + 0.75) / (n + 0.5)).cos(), |x, _| x - legendre(N, x) / slope(x))
        });
        let weights = nodes.map(|x| 2.0 / ((1.0 - x * x) * slope(x).powi(2)));
        let series = std::array::from_fn(|k| {
            std::array::from_fn(|i| (k as f64 + 0.5) * weights[i] * legendre(k, nodes[i]))
        });
        Self { nodes, weights, series }
    }

    /// The size of the samples' term of this degree.
    pub fn detail(&self, degree: usize, samples: &[f64; N]) -> f64 {
        // In four sums side by side, so that none waits for the one before.
        let mut sums = [0.0; 4];
        (0..N).for_each(|node| sums[node % 4] += self.series[degree][node] * samples[node]);
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).abs()
    }

    /// That of the two terms up to this degree. The rule is exact to twice the highest, so its error is a fraction of
    /// the roughness there even for a kink, and far less for a smooth function.
    pub fn roughness(&self, degree: usize, samples: &[f64; N]) -> f64 {
        self.detail(degree - 1, samples) + self.detail(degree, samples)
    }
}

/// A stretch of one piece of a domain.
#[derive(Clone, Copy, Debug)]
pub struct Panel {
    pub piece: usize,
    pub middle: f64,
    pub half_width: f64,
}

impl Panel {
    pub fn new(piece: usize, from: f64, to: f64) -> Self {
        Self { piece, middle: 0.5 * (from + to), half_width: 0.5 * (to - from) }
    }

    pub fn at(&self, node: f64) -> f64 {
        self.middle + self.half_width * node
    }

    fn halves(&self) -> [Self; 2] {
        [-0.5, 0.5].map(|side| Self { middle: self.at(side), half_width: 0.5 * self.half_width, ..*self })
    }
}

/// Room for `integrate` to work in, kept between calls.
#[derive(Default)]
pub struct Subdivision(Vec<(Panel, Estimate)>);

impl Subdivision {
    /// Halves the worst panel until `good_enough` takes the sum, or a limit is reached: its error then shows it.
    pub fn integrate(
        &mut self,
        panels: impl Iterator<Item = Panel>,
        mut evaluate: impl FnMut(&Panel) -> Estimate,
        good_enough: impl Fn(&Estimate) -> bool,
    ) -> Estimate {
        let done = &mut self.0;
        done.clear();
        done.extend(panels.map(|panel| (panel, evaluate(&panel))));
        loop {
            let total = done.iter().fold(Estimate::default(), |sum, (_, part)| sum + *part);
            if good_enough(&total) || done.len() >= MAX_PANELS || !total.error.is_finite() {
                return total;
            }
            let worst = (0..done.len()).max_by(|&a, &b| done[a].1.error.total_cmp(&done[b].1.error));
            let Some(worst) = worst else { return total };
            let (panel, _) = done.swap_remove(worst);
            done.extend(panel.halves().map(|half| (half, evaluate(&half))));
        }
    }
}

/// A map of [-1, 1] onto itself that is flat at both ends, which makes a square root there smooth.
pub fn ease(x: f64) -> f64 {
    0.5 * x * (3.0 - x * x)
}

pub fn ease_slope(x: f64) -> f64 {
    1.5 * (1.0 - x * x)
}
