//! Labels: their characters, their numbers and their widths.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, PxScaleFont, ScaleFont};

/// The embedded fonts, which are DejaVu's.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Typeface {
    #[default]
    Sans,
    Serif,
}

/// At most `most` characters, none of which steers a terminal, reorders its neighbours or is illegal in XML.
pub(crate) fn plain(text: &str, most: usize) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let safe = text.chars().map(|c| if is_unsafe(c) { ' ' } else { c });
    if text.chars().nth(most).is_some() {
        safe.take(most.saturating_sub(1)).chain(['…']).collect()
    } else {
        safe.collect()
    }
}

/// With an exponent only if the number is very large or small.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => {
            format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

pub(super) fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

impl Typeface {
    /// As CSS names it.
    pub(super) fn family(self) -> &'static str {
        ["DejaVu Sans,Verdana,sans-serif", "DejaVu Serif,Georgia,serif"][self as usize]
    }

    /// At a size in pixels to the em.
    pub(super) fn at(self, size: f64) -> PxScaleFont<&'static FontRef<'static>> {
        static FONTS: LazyLock<[FontRef<'static>; 2]> = LazyLock::new(|| {
            [dejavu::sans::regular(), dejavu::serif::regular()]
                .map(|own| FontRef::try_from_slice(own).expect("the embedded fonts are valid"))
        });
        let font = &FONTS[self as usize];
        font.as_scaled(size as f32 * font.height_unscaled() / font.units_per_em().unwrap_or(2048.0))
    }

    pub(super) fn width(self, text: &str, size: f64) -> f64 {
        let font = self.at(size);
        text.chars().map(|c| f64::from(font.h_advance(font.glyph_id(c)))).sum()
    }

    /// Cut short, if need be, to fit in `room`.
    pub(super) fn fitted(self, text: &str, size: f64, room: f64) -> String {
        let mut cuts = (1..=text.chars().count().min(200)).rev().map(|most| plain(text, most));
        cuts.find(|cut| self.width(cut, size) <= room).unwrap_or_default()
    }
}
