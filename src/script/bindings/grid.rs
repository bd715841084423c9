//! Grids in separation and mass ratio.

use rayon::prelude::*;

use super::control::carry_out;
use super::lens::ScriptLens;
use super::prelude::*;
use crate::lens::Lens;
use crate::script::callable::Callable;
use crate::script::values::{FromScript, csv_of, serialized};
use crate::search::{self, LogRange, Node, SubBox};

impl FromScript for LogRange {
    fn from_script(value: &Dynamic) -> Result<Self, String> {
        let form = |_| " must be [from, to, count], with a whole count".to_owned();
        let [from, to, count] = <[f64; 3]>::from_script(value).map_err(form)?;
        Ok(Self { from, to, count: usize::from_script(&count.into()).map_err(form)? })
    }
}

fn lens_of(item: Dynamic) -> Fallible<Lens> {
    match item.try_cast_result::<ScriptLens>() {
        Ok(lens) => Ok(lens.0),
        Err(pair) => argument("a node", pair).and_then(|[d, q]: [f64; 2]| Lens::new(d, q).or_fail()),
    }
}

/// The default grid's, along one axis.
fn default_range(axis: fn(&Node) -> f64) -> LogRange {
    let mut values: Vec<f64> = search::Grid::default().nodes().iter().map(axis).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    LogRange { from: values[0], to: values[values.len() - 1], count: values.len() }
}

pub(super) fn subject() -> Subject {
    Subject::new("Grids", exported_module!(api))
        .portable::<api::Grid>()
        .table(|it: &search::Grid| csv_of(it.nodes()))
        .property("n_nodes", |it: &search::Grid| it.nodes().len())
        .property("nodes", |it: &search::Grid| serialized(it.nodes()))
}

#[export_module]
mod api {
    /// `n_nodes` lenses to search. Each of its `nodes` has `d` and `q`, and the size of its cell as `cell_ln_d` and
    /// `cell_ln_q`. `a + b` joins two grids.
    ///
    /// ```rhai
    /// log_grid() + grid([1.0], [0.5, 1.0])
    /// ```
    pub type Grid = search::Grid;

    /// A grid that is even in ln d and ln q. Each of `d` and `q` is [from, to, count], and defaults to the range of
    /// the default grid.
    ///
    /// ```rhai
    /// print(log_grid());
    /// print(log_grid(#{ d: [0.4, 2.8, 14], q: [1e-3, 1, 14] }));
    /// ```
    #[rhai_fn(name = "log_grid", return_raw)]
    pub fn log_grid_with(ranges: Map) -> Fallible<search::Grid> {
        let ranges = Options::new("log_grid", ranges, &["d", "q"])?;
        let (d, q) = (default_range(|node| node.d), default_range(|node| node.q));
        search::Grid::logarithmic(ranges.or("d", d)?, ranges.or("q", q)?).or_fail()
    }

    pub fn log_grid() -> search::Grid {
        search::Grid::default()
    }

    /// Every separation with every mass ratio; or else the nodes that are listed, as lenses or as [d, q].
    ///
    /// ```rhai
    /// print(grid([0.8, 1.0, 1.25], geomspace(1e-3, 1, 7)));
    /// print(grid([[0.61, 0.119], lens(1.22, 0.08)]));
    /// ```
    #[rhai_fn(name = "grid", return_raw)]
    pub fn product(d: Array, q: Array) -> Fallible<search::Grid> {
        search::Grid::product(&argument::<Vec<f64>>("d", d)?, &argument::<Vec<f64>>("q", q)?).or_fail()
    }

    #[rhai_fn(name = "grid", return_raw)]
    pub fn listed(nodes: Array) -> Fallible<search::Grid> {
        search::Grid::listed(&nodes.into_iter().map(lens_of).collect::<Fallible<Vec<_>>>()?).or_fail()
    }

    #[rhai_fn(name = "+", return_raw)]
    pub fn joined(first: search::Grid, second: search::Grid) -> Fallible<search::Grid> {
        first.joined(&second).or_fail()
    }

    /// The nodes for which a closure gives true. Their cells keep their size.
    ///
    /// ```rhai
    /// log_grid().filter(|node| node.q < 0.03 && lens(node.d, node.q).topology != "wide")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn filter(context: NativeCallContext, grid: search::Grid, keep: Dynamic) -> Fallible<search::Grid> {
        let (keep, mut kept) = (Callable::new(&context, keep, 1)?, Vec::new());
        for node in grid.nodes() {
            let given = [serialized(node)];
            let answer = keep.call(&given)?;
            if answer.as_bool().map_err(|_| keep.bad_result(&answer, "true or false", &given))? {
                kept.push(*node);
            }
        }
        kept.try_into().or_fail()
    }

    /// Each cell cut into `parts` by `parts`. An odd number keeps the nodes that there were.
    ///
    /// ```rhai
    /// log_grid().subdivided(3)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn subdivided(grid: search::Grid, parts: i64) -> Fallible<search::Grid> {
        grid.subdivided(argument("parts", parts)?).or_fail()
    }

    /// What a search of the grid fits: one of each mirror pair of the boxes that are not empty.
    ///
    /// ```rhai
    /// grid([1.22], [0.08]).sub_boxes()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn sub_boxes(grid: search::Grid) -> Fallible<Array> {
        let boxes: Vec<Vec<SubBox>> = carry_out("boxes", |control| {
            grid.nodes().par_iter().map(|it| SubBox::at(it, control)).collect()
        })?;
        Ok(array_of(boxes.into_iter().flatten()))
    }
}
