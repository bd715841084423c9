//! Telescopes and bands, however they are spelt.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::rows::Source;

/// Case tells Sloan's i from Cousins's I, alone or in a name such as "LCO_i". So it counts in words of up to
/// `longest_cased` letters.
fn folded(label: &str, longest_cased: usize) -> String {
    let label: String = label.nfkc().collect();
    let pieces = label.trim_end_matches('.').split_inclusive(|c: char| !c.is_alphabetic());
    let fold = |piece: &str| {
        let is_cased = piece.chars().filter(|c| c.is_alphabetic()).count() <= longest_cased;
        if is_cased { piece.into() } else { piece.to_lowercase() }
    };
    pieces.map(fold).collect()
}

/// Gives all spellings of one label the commonest among them. `counts` are the rows of each.
fn unify<'a>(
    labels: impl Iterator<Item = &'a mut String>,
    counts: &[usize],
    key: fn(&str) -> String,
    notes: &mut Vec<String>,
) {
    let labels: Vec<&mut String> = labels.collect();
    let mut spellings = BTreeMap::<String, BTreeMap<String, usize>>::new();
    for (label, count) in labels.iter().zip(counts) {
        *spellings.entry(key(label)).or_default().entry(label.to_string()).or_default() += count;
    }
    let commonest = |all: &BTreeMap<String, usize>| -> String {
        all.iter()
            .rev()
            .max_by_key(|(_, count)| **count)
            .map_or(String::new(), |(own, _)| own.nfc().collect())
    };
    for all in spellings.values().filter(|all| all.len() > 1) {
        notes.push(format!("took {} spellings of {:?} for one", all.len(), commonest(all)));
    }
    labels.into_iter().for_each(|label| *label = commonest(&spellings[&key(label)]));
}

/// Sources that differ only in spelling become equal.
pub(super) fn reconcile(sources: &mut [Source], counts: &[usize], notes: &mut Vec<String>) {
    unify(sources.iter_mut().map(|own| &mut own.telescope), counts, |label| folded(label, 1), notes);
    // Gaia's RP is not LCO's rp.
    unify(sources.iter_mut().map(|own| &mut own.band), counts, |label| folded(label, 2), notes);
    let twin = |own: &&Source| {
        sources.iter().any(|other| {
            other.telescope == own.telescope
                && other.band > own.band
                && other.band.eq_ignore_ascii_case(&own.band)
        })
    };
    notes.extend(
        sources
            .iter()
            .find(twin)
            .map(|own| format!("took {} and {} for two bands", own.band, own.band.to_lowercase())),
    );
}
