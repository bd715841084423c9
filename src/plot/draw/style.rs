//! Colours, pens and symbols.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const INK: Self = Self([25, 25, 30]);
    pub const PAPER: Self = Self([255, 255, 255]);
    pub const GREY: Self = Self([125, 125, 132]);
    pub const BLUE: Self = Self([0, 114, 178]);
    pub const RED: Self = Self([204, 45, 45]);
    pub const YELLOW: Self = Self([255, 221, 0]);

    /// After Okabe and Ito's and Paul Tol's schemes, which colour-blind readers can tell apart.
    pub fn nth(index: usize) -> Self {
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
        Self(SERIES[index % SERIES.len()])
    }

    fn toward(self, other: Self, share: f64) -> Self {
        Self([0, 1, 2].map(|i| (f64::from(self.0[i]) * (1.0 - share) + f64::from(other.0[i]) * share) as u8))
    }

    pub fn paler(self, share: f64) -> Self {
        self.toward(Self::PAPER, share)
    }

    /// From dark blue at 0 to pale green at 1.
    pub fn ramp(share: f64) -> Self {
        const STOPS: [[u8; 3]; 5] =
            [[12, 36, 100], [34, 100, 172], [58, 172, 196], [160, 216, 184], [232, 245, 200]];
        let place = 4.0 * share.clamp(0.0, 1.0);
        let stop = (place as usize).min(3);
        Self(STOPS[stop]).toward(Self(STOPS[stop + 1]), place - stop as f64)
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
    pub const TRUTH: Self = Self::Triangle(Colour([70, 130, 255]));
}
