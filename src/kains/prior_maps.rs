//! The prior maps of a grid, each made once and shared by its boxes.

use std::collections::HashMap;

use rayon::prelude::*;

use super::error::{Result, invalid};
use super::sub_box::prior_maps;
use super::{Node, SubBox};
use crate::prior::PriorMap;
use crate::splitting::InPieces;
use crate::tasks::Control;

#[derive(Clone, Default)]
pub(crate) struct PriorMaps(HashMap<[i64; 2], Vec<PriorMap>>);

impl PriorMaps {
    /// Maps these nodes too, and gives their boxes.
    pub fn add(&mut self, nodes: &[Node], control: &Control) -> Result<Vec<SubBox>> {
        let trace = |node| {
            control.check_interrupt()?;
            prior_maps(node)
        };
        let traced: Vec<Vec<PriorMap>> = nodes.par_iter().in_pieces().map(trace).collect::<Result<_>>()?;
        let mut boxes = Vec::new();
        for (node, maps) in nodes.iter().zip(traced) {
            boxes.extend(maps.iter().flat_map(|map| SubBox::all_of(*node, map)));
            self.0.insert(node.key(), maps);
        }
        Ok(boxes)
    }

    pub fn has(&self, node: &Node) -> bool {
        self.0.contains_key(&node.key())
    }

    pub fn map(&self, sub_box: &SubBox) -> Result<&PriorMap> {
        let mut maps = self.0.get(&sub_box.node.key()).into_iter().flatten();
        let found = maps.find(|map| map.caustic().kind() == sub_box.caustic);
        found.map_or_else(|| invalid(format!("the grid has no box {sub_box}")), Ok)
    }
}
