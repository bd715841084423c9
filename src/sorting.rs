//! Sorting by a number. Every caller shares one compiled sort, where `sort_by` would compile one for each closure.

pub(crate) trait SortByValue<T> {
    /// Stable, least first, in the order of `f64::total_cmp`.
    fn sort_by_value(&mut self, value: impl Fn(&T) -> f64);
}

impl<T> SortByValue<T> for [T] {
    fn sort_by_value(&mut self, value: impl Fn(&T) -> f64) {
        self.sort_by_cached_key(|item| {
            let bits = value(item).to_bits().cast_signed();
            // Negative numbers count down as their bits count up.
            if bits < 0 { bits ^ i64::MAX } else { bits }
        });
    }
}
