//! Labels: their characters, their numbers and their widths.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, PxScale, ScaleFont};

pub(super) static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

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

/// For a font size in pixels to the em.
pub(super) fn font_scale(size: f64) -> PxScale {
    PxScale::from(size as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(2048.0))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    let font = FONT.as_scaled(font_scale(size));
    text.chars().map(|c| f64::from(font.h_advance(font.glyph_id(c)))).sum()
}

/// Cut short, if need be, to fit in `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    let mut cuts = (1..=text.chars().count().min(200)).rev().map(|most| plain(text, most));
    cuts.find(|cut| width(cut, size) <= room).unwrap_or_default()
}
