//! The chance of detecting a planet.

use super::{GridMap, grid_map};
use crate::plot::draw::Figure;
use crate::plot::error::Result;
use crate::survey::Efficiency;

/// Over d and q, or if it `is_physical`, over au and Earth masses. A sum over events is in numbers of stars. The `planets` are marked.
pub fn efficiency(efficiency: &Efficiency, is_physical: bool, planets: &[[f64; 2]]) -> Result<Figure> {
    let [x, y] = if is_physical {
        ["projected separation (au)", "planet mass (Earths)"]
    } else {
        ["separation d", "mass ratio q"]
    };
    let is_sum = efficiency.nodes().any(|[.., value]| value > 1.0);
    grid_map(&GridMap {
        x: efficiency.d.clone(),
        y: efficiency.q.clone(),
        values: efficiency
            .values
            .iter()
            .map(|row| row.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
            .collect(),
        labels: [x, y, if is_sum { "stars" } else { "efficiency" }].map(String::from),
        is_logarithmic: [true; 2],
        levels: if is_sum { Vec::new() } else { vec![0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 1.0] },
        marks: ("planet".into(), planets.into()),
    })
}
