//! Pictures of anything, in a file or in the terminal.

use std::path::Path;

use super::drawings::{self, Request};
use super::event::ScriptEvent;
use super::fit_drawings;
use super::model::model_in;
use super::prelude::*;
use super::run::ScriptRun;
use super::solutions::ScriptSolutions;
use super::statistic::Criterion;
use crate::plot::{self, Figure};
use crate::script::output::say_in_colour;
use crate::script::values::type_name;

const WIDEST: u16 = 120;

pub(super) fn subject() -> Subject {
    Subject::new("Pictures", exported_module!(api))
}

/// `how` is nothing, a file's name, or a map of options.
pub(super) fn show(
    function: &str,
    how: Dynamic,
    draw: impl FnOnce(&Request<'_>) -> Fallible<Figure>,
) -> Fallible<()> {
    let map = match how.flatten() {
        how if how.is_map() => how.cast(),
        how if how.is_string() || how.is_unit() => map_of([("file", how)]),
        how => {
            return Err(format!(
                "`{function}` takes a file's name or a map of options, not {}",
                type_name(&how)
            )
            .into());
        }
    };
    let request = Request { function, map };
    let mut figure = draw(&request)?;
    if let Some(title) = request.text("title")? {
        figure = figure.titled(&title);
    }
    let Some(file) = request.text("file")? else {
        let columns = console::Term::stdout().size_checked().map_or(80, |(_, columns)| columns.min(WIDEST));
        say_in_colour(&figure.to_text(columns.into(), console::colors_enabled()));
        return Ok(());
    };
    let folder = Path::new(&file).parent().map_or(Ok(()), std::fs::create_dir_all);
    folder.map_err(|error| format!("cannot write {file}: {error}"))?;
    figure.save(file).or_fail()
}

#[export_module]
mod api {
    /// Draws nearly anything: in the terminal, or else in the PNG, SVG or PDF file that `how` names. `how` may also be a
    /// map of `file` and `title`; of `width` and `height` in inches, `font_size` in points (8, if a size is given),
    /// `font` ("sans" or "serif") and an array of `colours`; and of these options.
    ///
    /// - An event, a dataset or a fit: the light curve. `model`, `single`, `scale` ("magnitude" or "flux"), `times`
    ///   and `y_range` as [from, to], and `residuals`, `zooms` and `inset`, which are true. `models` is an array of
    ///   models or fits, or a map that names them, and each gets its residuals.
    /// - A profile, with `x_range` and `y_range`. A comparison of priors.
    /// - A model: its magnification, over `times`. A lens, a caustic or a grid: itself.
    /// - A run or a map: as `plot_map`. A box: its prior map, with the samples and minima there.
    /// - A prior map, or a prior, density or population in tE and rho, with `models` marked.
    /// - Samples or a chain: as `plot_corner`. Physical parameters, or one distribution with its `x_label`.
    /// - A sensitivity, or with `physical: true` its map in mass and au. Planets: their summed sensitivity.
    /// - Arrays, as `plot(y)` or `plot(x, y)`; or one or more maps of `x`, `y`, `errors`, `label` and `points`. They
    ///   take `x_label`, `y_label`, `log_x`, `log_y`, `reverse_y`, `points`, `x_range` and `y_range`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.plot(#{ model: kains_model() });
    /// event.plot(#{ model: kains_model(), times: [5498, 5510], file: "crossing.svg" });
    /// lens(0.7, 0.01).plot("lens.svg");
    /// plot([1, 2, 3], [1, 4, 9], #{ y_label: "square" });
    /// ```
    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_with(context: NativeCallContext, subject: Dynamic, how: Dynamic) -> Fallible<()> {
        if how.is_array() {
            return plot_against(context, subject, how, Dynamic::UNIT);
        }
        show("plot", how, |request| drawings::anything(&context, subject.flatten(), request))
    }

    #[rhai_fn(return_raw)]
    pub fn plot(context: NativeCallContext, subject: Dynamic) -> Fallible<()> {
        plot_with(context, subject, Dynamic::UNIT)
    }

    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_against(context: NativeCallContext, x: Dynamic, y: Dynamic, how: Dynamic) -> Fallible<()> {
        if !y.is_array() {
            return Err(
                "a picture takes one map for its file and options, as in #{ file: \"a.png\", title: \"A\" }"
                    .into(),
            );
        }
        plot_with(context, map_of([("x", x), ("y", y)]).into(), how)
    }

    /// A statistic over (d, q), for central and secondary caustics, with the paper's contours and the best node. `how`
    /// is as in `plot`, and may mark a model as the `truth`, and `solutions`. It takes `x_range` and `y_range`.
    ///
    /// ```rhai
    /// let run = kains_run();
    /// run.plot_map("ml");
    /// run.plot_map("bayes", #{ file: "map.svg", truth: kains_model() });
    /// ```
    #[rhai_fn(name = "plot_map", return_raw)]
    pub fn plot_map_with(
        context: NativeCallContext,
        run: ScriptRun,
        statistic: Dynamic,
        how: Dynamic,
    ) -> Fallible<()> {
        let map = Criterion::of(&context, statistic)?.map(&run)?;
        show("plot_map", how, |request| drawings::map(&map.map, request))
    }

    #[rhai_fn(name = "plot_map", return_raw)]
    pub fn plot_map_of(context: NativeCallContext, run: ScriptRun, statistic: Dynamic) -> Fallible<()> {
        plot_map_with(context, run, statistic, Dynamic::UNIT)
    }

    #[rhai_fn(return_raw)]
    pub fn plot_map(context: NativeCallContext, run: ScriptRun) -> Fallible<()> {
        plot_map_of(context, run, "bayes".into())
    }

    /// Any numbers on a grid, as filled contours. `values` has a row for each y, with a number for each x. `how` is as in
    /// `plot`, and takes `x_label`, `y_label`, the `label` of the values, `log_x`, `log_y`, the tops of the bands of colour as
    /// `levels`, and `marks`, an array of [x, y].
    ///
    /// ```rhai
    /// let xs = linspace(-2, 2, 21);
    /// let ys = linspace(-1, 1, 11);
    /// plot_grid(xs, ys, ys.map(|y| xs.map(|x| x * x + y * y)), #{ label: "r²", marks: [[0, 0]] });
    /// ```
    #[rhai_fn(name = "plot_grid", return_raw)]
    pub fn plot_grid_with(x: Array, y: Array, values: Array, how: Dynamic) -> Fallible<()> {
        show("plot_grid", how, |request| drawings::numbers_on_grid(x, y, values, request))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_grid(x: Array, y: Array, values: Array) -> Fallible<()> {
        plot_grid_with(x, y, values, Dynamic::UNIT)
    }

    /// The posterior over (d, q), with each solution's share and its 68.3% and 95.4% regions. `how` is as in `plot`.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 3, chains: 1 }).plot_posterior();
    /// ```
    #[rhai_fn(name = "plot_posterior", return_raw)]
    pub fn plot_posterior_with(solutions: ScriptSolutions, how: Dynamic) -> Fallible<()> {
        show("plot_posterior", how, |request| request.options(&[], |_| Ok(plot::posterior_map(&solutions.0))))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_posterior(solutions: ScriptSolutions) -> Fallible<()> {
        plot_posterior_with(solutions, Dynamic::UNIT)
    }

    /// The histograms and the pairwise regions of samples, a chain, a box or a solution; or of several together, from
    /// an array, a map that names them, or a comparison of priors, and then of each mode that has 1%. `how` is as in `plot`, and may name the
    /// `parameters`, and map some to their `ranges`.
    ///
    /// ```rhai
    /// kains_run().best("bayes").plot_corner(#{ parameters: ["s_in", "s_out", "tE"] });
    /// let fit = simulate(kains_model()).fit(kains_model());
    /// plot_corner(#{ Galactic: fit, flat: fit.reweight(flat_prior()) }, #{ file: "both.pdf", ranges: #{ tE: [15, 45] } });
    /// ```
    #[rhai_fn(name = "plot_corner", return_raw)]
    pub fn plot_corner_with(samples: Dynamic, how: Dynamic) -> Fallible<()> {
        show("plot_corner", how, |request| fit_drawings::corner(&samples.flatten(), request))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_corner(samples: Dynamic) -> Fallible<()> {
        plot_corner_with(samples, Dynamic::UNIT)
    }

    /// The cumulative chi2 of the second model less that of the first, in time, for each dataset and for all. It rises
    /// where the first is the better. `how` is as in `plot`, and takes two `labels`, `times` and `y_range`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.plot_difference(kains_model(), fit_single_lens(event));
    /// ```
    #[rhai_fn(name = "plot_difference", return_raw)]
    pub fn plot_difference_with(
        event: ScriptEvent,
        first: Dynamic,
        second: Dynamic,
        how: Dynamic,
    ) -> Fallible<()> {
        show("plot_difference", how, |request| fit_drawings::difference(&event, [first, second], request))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_difference(event: ScriptEvent, first: Dynamic, second: Dynamic) -> Fallible<()> {
        plot_difference_with(event, first, second, Dynamic::UNIT)
    }

    /// Each parameter along its chain. It takes one of what `plot_corner` takes, and its `parameters`.
    ///
    /// ```rhai
    /// kains_run().best("bayes").plot_trace("trace.svg");
    /// ```
    #[rhai_fn(name = "plot_trace", return_raw)]
    pub fn plot_trace_with(samples: Dynamic, how: Dynamic) -> Fallible<()> {
        show("plot_trace", how, |request| fit_drawings::trace(&samples.flatten(), request))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_trace(samples: Dynamic) -> Fallible<()> {
        plot_trace_with(samples, Dynamic::UNIT)
    }

    /// The source's path across the lens and its caustic, for a model, a box or a solution. `how` is as in `plot`.
    ///
    /// ```rhai
    /// kains_model().plot_trajectory();
    /// ```
    #[rhai_fn(name = "plot_trajectory", return_raw)]
    pub fn plot_trajectory_with(model: Dynamic, how: Dynamic) -> Fallible<()> {
        show("plot_trajectory", how, |request| {
            request.options(&[], |_| plot::trajectory(&model_in("model", &model)?).or_fail())
        })
    }

    #[rhai_fn(return_raw)]
    pub fn plot_trajectory(model: Dynamic) -> Fallible<()> {
        plot_trajectory_with(model, Dynamic::UNIT)
    }

    /// For an event in progress: the light curves that may follow, the chance of an exit, and the best times to
    /// observe. `how` is as in `plot`.
    ///
    /// ```rhai
    /// let so_far = simulate(kains_model()).keep_times(0, 5505);
    /// let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ chain: "never" } });
    /// run.refine(#{ candidates: 2, chains: 0 }).plot_forecast();
    /// ```
    #[rhai_fn(name = "plot_forecast", return_raw)]
    pub fn plot_forecast_with(solutions: ScriptSolutions, how: Dynamic) -> Fallible<()> {
        show("plot_forecast", how, |request| {
            request
                .options(&[], |_| plot::forecast(&solutions.0.forecast().or_fail()?, &solutions.0).or_fail())
        })
    }

    #[rhai_fn(return_raw)]
    pub fn plot_forecast(solutions: ScriptSolutions) -> Fallible<()> {
        plot_forecast_with(solutions, Dynamic::UNIT)
    }
}
