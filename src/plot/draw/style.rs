//! Colours, pens and symbols.

/// A pale colour remembers the full one, so that a new palette changes both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour {
    full: [u8; 3],
    paleness: f64,
}

/// After Okabe and Ito's and Paul Tol's schemes, which colour-blind readers can tell apart.
const SERIES: [[u8; 3]; 10] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [136, 34, 85],
    [153, 153, 51],
    [51, 34, 136],
    [140, 140, 140],
];

fn between(from: [u8; 3], to: [u8; 3], share: f64) -> [u8; 3] {
    [0, 1, 2].map(|i| (f64::from(from[i]) * (1.0 - share) + f64::from(to[i]) * share) as u8)
}

impl Colour {
    pub const INK: Self = Self::new([25, 25, 30]);
    pub const PAPER: Self = Self::new([255, 255, 255]);
    pub const GREY: Self = Self::new([125, 125, 132]);
    pub const BLUE: Self = Self::new(SERIES[0]);
    pub const RED: Self = Self::new([204, 45, 45]);
    pub const YELLOW: Self = Self::new([255, 221, 0]);

    pub const fn new(full: [u8; 3]) -> Self {
        Self { full, paleness: 0.0 }
    }

    /// Beyond the scheme's own come darker mixtures of them.
    pub fn nth(index: usize) -> Self {
        let (own, round) = (SERIES[index % SERIES.len()], index / SERIES.len());
        let mixed = || {
            between(
                between(own, SERIES[(index + 3 * round) % SERIES.len()], 0.3),
                Self::INK.full,
                0.5 / round as f64,
            )
        };
        Self::new(if round == 0 { own } else { mixed() })
    }

    pub fn rgb(self) -> [u8; 3] {
        between(self.full, Self::PAPER.full, self.paleness)
    }

    pub fn paler(self, share: f64) -> Self {
        Self { paleness: self.paleness + (1.0 - self.paleness) * share, ..self }
    }

    /// With the colours of a `palette` in place of the first of the series.
    pub(super) fn repainted(self, palette: &[[u8; 3]]) -> Self {
        let own = SERIES.iter().position(|own| *own == self.full).and_then(|index| palette.get(index));
        Self { full: own.copied().unwrap_or(self.full), ..self }
    }

    /// From dark blue at 0 to pale green at 1.
    pub fn ramp(share: f64) -> Self {
        const STOPS: [[u8; 3]; 5] =
            [[12, 36, 100], [34, 100, 172], [58, 172, 196], [160, 216, 184], [232, 245, 200]];
        let place = 4.0 * share.clamp(0.0, 1.0);
        let stop = (place as usize).min(3);
        Self::new(between(STOPS[stop], STOPS[stop + 1], place - stop as f64))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub is_dashed: bool,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, is_dashed: false }
    }

    pub const fn dashed(colour: Colour, width: f64) -> Self {
        Self { colour, width, is_dashed: true }
    }
}

/// A mark with a dark edge, which stands out on any ground.
#[derive(Clone, Copy, Debug)]
pub enum Symbol {
    Circle { colour: Colour, radius: f64 },
    Triangle(Colour),
    Diamond(Colour),
}

impl Symbol {
    /// The paper's marks.
    pub const BEST: Self = Self::Circle { colour: Colour::YELLOW, radius: 6.0 };
    pub const TRUTH: Self = Self::Triangle(Colour::new([70, 130, 255]));
}

/// The shape of a dataset's points, which tells them apart in grey print too.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marker(usize);

/// The corners of all but the first, which is a disc. With the colours they make 70 pairs.
const MARKERS: [&[[f64; 2]]; 7] = [
    &[],
    &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
    &[[0.0, -1.4], [1.25, 0.8], [-1.25, 0.8]],
    &[[0.0, -1.3], [1.3, 0.0], [0.0, 1.3], [-1.3, 0.0]],
    &[[0.0, 1.4], [1.25, -0.8], [-1.25, -0.8]],
    &[[1.4, 0.0], [-0.8, 1.25], [-0.8, -1.25]],
    &[[-1.4, 0.0], [0.8, 1.25], [0.8, -1.25]],
];

impl Marker {
    pub fn nth(index: usize) -> Self {
        Self(index % MARKERS.len())
    }

    /// For a radius of 1.
    pub(super) fn corners(self) -> &'static [[f64; 2]] {
        MARKERS[self.0]
    }
}
