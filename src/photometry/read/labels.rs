//! Telescopes and bands, however they are spelt.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::rows::Source;

fn folded(label: &str) -> String {
    label.nfkc().collect::<String>().trim_end_matches('.').to_lowercase()
}

/// Case tells Sloan's r and i from Cousins's R and I.
fn band_key(band: &str) -> String {
    if folded(band).chars().count() == 1 { band.nfkc().filter(|c| *c != '.').collect() } else { folded(band) }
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
    unify(sources.iter_mut().map(|own| &mut own.telescope), counts, folded, notes);
    unify(sources.iter_mut().map(|own| &mut own.band), counts, band_key, notes);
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
