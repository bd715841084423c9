//! A map's values between its nodes.

use crate::plot::draw::{Axis, Field};
use crate::search::Cell;
use crate::sorting::SortByValue;

const MESH: usize = 140;
const HIGHEST: f64 = 1e5;

/// Cells whose areas agree to this, in the logarithm, are of one grid.
const SAME_GRID: f64 = 0.3;

/// A square this opaque lies within the nodes of some grid.
const OPAQUE: f64 = 0.99;

/// A weighted sum of ln(1 + delta).
#[derive(Clone, Copy, Default)]
struct Square {
    weight: f64,
    sum: f64,
}

fn square_at(share: f64) -> usize {
    ((share * MESH as f64) as usize).min(MESH - 1)
}

/// Each square of the mesh within a cell's width of its node, with the distance in cells.
fn reach(axis: &Axis, value: f64, cell: f64) -> Vec<(usize, f64)> {
    let middle = axis.share(value) * MESH as f64 - 0.5;
    let width = ((axis.share(value * cell.exp()) - axis.share(value)) * MESH as f64).max(1.01);
    let squares = (middle - width).ceil().max(0.0) as usize..((middle + width) as usize + 1).min(MESH);
    squares.map(|square| (square, (square as f64 - middle).abs() / width)).collect()
}

/// The value of the first finer grid on the way from a square to a node, which hides that node from the square.
fn in_the_way(finer: &[Square], from: [usize; 2], node: [usize; 2]) -> Option<f64> {
    let steps = from[0].abs_diff(node[0]).max(from[1].abs_diff(node[1]));
    let along = |step: usize, i: usize| (from[i] * (steps - step) + node[i] * step + steps / 2) / steps;
    let mut passed = (1..=steps).map(|step| finer[along(step, 1) * MESH + along(step, 0)]);
    passed.find(|square| square.weight > OPAQUE).map(|square| square.sum / square.weight)
}

/// Each grid is the sum of its nodes' tents, which is bilinear interpolation of ln(1 + delta). A finer grid lies over
/// a coarser one, and fades into it beyond its last nodes. Outside all cells there is no value.
pub(super) fn interpolated(cells: &[&Cell], x: &Axis, y: &Axis) -> Field {
    let fineness = |cell: &Cell| ((cell.node.cell_ln_d * cell.node.cell_ln_q).ln() / SAME_GRID).round();
    let mut cells = cells.to_vec();
    cells.sort_by_value(|cell| fineness(cell));
    let place = |cell: &Cell| [x.share(cell.node.d), y.share(cell.node.q)].map(square_at);
    let (mut finer, mut covered) = (vec![Square::default(); MESH * MESH], vec![false; MESH * MESH]);
    for grid in cells.chunk_by(|a, b| fineness(a) == fineness(b)) {
        let mut own = vec![Square::default(); MESH * MESH];
        for cell @ Cell { node, delta, .. } in grid {
            let columns = reach(x, node.d, node.cell_ln_d);
            for (row, down) in reach(y, node.q, node.cell_ln_q) {
                for &(column, across) in &columns {
                    let value =
                        in_the_way(&finer, [column, row], place(cell)).unwrap_or(delta.min(HIGHEST).ln_1p());
                    let (square, weight) = (&mut own[row * MESH + column], (1.0 - across) * (1.0 - down));
                    (square.weight, square.sum) = (square.weight + weight, square.sum + weight * value);
                    covered[row * MESH + column] |= delta.is_finite() && across.max(down) <= 0.5 + 1e-6;
                }
            }
        }
        for (above, below) in finer.iter_mut().zip(own) {
            let seen = (1.0 - above.weight) / below.weight.max(1.0);
            (above.weight, above.sum) = (above.weight + seen * below.weight, above.sum + seen * below.sum);
        }
    }
    let mean = |(own, is_covered): (&Square, bool)| {
        if is_covered { (own.sum / own.weight).exp_m1() } else { f64::NAN }
    };
    let mut values: Vec<f64> = finer.iter().zip(covered).map(mean).collect();
    // A narrow minimum would slip between the squares.
    for cell in cells {
        let [column, row] = place(cell);
        values[row * MESH + column] = values[row * MESH + column].min(cell.delta);
    }
    Field { size: MESH, values }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::Grid;

    /// Along the row of q = 0.1, from d = 1 to 8, for two joined grids whose delta is a function of d.
    fn section(fine: &[f64], delta: fn(f64) -> f64) -> impl Fn(f64) -> f64 + use<> {
        let [coarse, fine] =
            [&[1.0, 2.0, 4.0, 8.0], fine].map(|d| Grid::product(d, &[0.05, 0.1, 0.2]).unwrap());
        let cell = |&node| Cell {
            node,
            is_central: true,
            bof: 0.0,
            delta: delta(node.d),
            probability: 0.0,
            best_box: 0,
        };
        let cells: Vec<Cell> = coarse.joined(&fine).unwrap().nodes().iter().map(cell).collect();
        let (x, y) = (Axis::log([1.0, 8.0]), Axis::log([0.05, 0.2]));
        let field = interpolated(&Vec::from_iter(&cells), &x, &y);
        move |d| field.values[square_at(y.share(0.1)) * MESH + square_at(x.share(d))]
    }

    #[test]
    fn a_fine_grid_does_not_carry_its_last_value_beyond_its_edge() {
        // ln(1 + delta) is linear in ln d, which both grids interpolate exactly.
        let at = section(&[2.2, 2.2 * 1.2, 2.2 * 1.44], |d| d.powi(3) - 1.0);
        assert!(at(3.7) > 0.85 * 3.7f64.powi(3), "{}", at(3.7));
    }

    #[test]
    fn a_good_coarse_node_does_not_reappear_beyond_the_poor_fine_nodes_around_it() {
        let at = section(&[1.8, 1.9, 2.0055, 2.117], |d| if (d - 2.0).abs() < 0.01 { 0.0 } else { 1000.0 });
        assert!(at(2.005) < 2.3 && at(2.3) > 500.0 && at(1.68) > 500.0, "{} {}", at(2.3), at(1.68));
    }
}
