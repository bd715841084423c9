//! Summaries of arrays of numbers.

/// The sum, which is 0 for an empty array.
///
/// ```rhai
/// import "arrays" as arrays;
/// arrays::sum([1, 2, 3.5])
/// ```
fn sum(values) {
    let total = 0;
    for value in values {
        total += value;
    }
    total
}

/// The mean, or the weighted mean.
///
/// ```rhai
/// import "arrays" as arrays;
/// let pairs = galaxy().population(#{ n_pairs: 1000 });
/// arrays::mean(pairs.column("mass"), pairs.weights)
/// ```
fn mean(values) {
    sum(not_empty(values)) / values.len()
}

fn mean(values, weights) {
    if weights.len() != not_empty(values).len() {
        throw `there are ${values.len()} values and ${weights.len()} weights`;
    }
    let total = 0;
    for (value, index) in values {
        total += value * weights[index];
    }
    total / sum(weights)
}

/// The middle value, or the mean of the two in the middle.
///
/// ```rhai
/// import "arrays" as arrays;
/// arrays::median(simulate(kains_model()).datasets[0].magnitude_errors)
/// ```
fn median(values) {
    let sorted = [];
    sorted.pad(not_empty(values).len(), 0.0);
    for (value, index) in values {
        sorted[index] = value.to_float();
    }
    sorted.sort();
    let middle = (sorted.len() - 1) / 2;
    (sorted[middle.floor().to_int()] + sorted[middle.ceiling().to_int()]) / 2
}

private fn not_empty(values) {
    if values.is_empty() {
        throw "the array is empty";
    }
    values
}
