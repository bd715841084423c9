//! Badness-of-fit statistics beyond the four that are built in.

/// Akaike's information criterion: the least chi2, plus twice the effective number of parameters. It ignores the prior.
///
/// ```rhai
/// import "statistics" as statistics;
/// kains_run().map(statistics::aic())
/// ```
fn aic() {
    statistic("AIC", |box| box.bof.ml + 2 * box.n_eff)
}

/// The deviance information criterion, with the deviance chi2 - 2 ln prior of Kains et al. (2012). As in their BIC,
/// the least deviance stands for that at the posterior mean.
///
/// ```rhai
/// import "statistics" as statistics;
/// kains_run().best(statistics::dic())
/// ```
fn dic() {
    statistic("DIC", |box| box.bof.map + 2 * box.n_eff)
}
