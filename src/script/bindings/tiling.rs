//! Boxes that a script lays out itself.

use super::boxes::ScriptBox;
use super::hooks::{cause_of, text};
use super::prelude::*;
use super::strategy::{PLAN_KEYS, plan_from};
use crate::kains::{Proposal, Round};
use crate::lens::Lens;
use crate::prior::PriorMap;
use crate::script::callable::Callable;
use crate::script::values::type_name;
use crate::search::{Plan, SubBox};

const MOST_PARTS: usize = 64;

fn sub_box_of(value: &Dynamic) -> Fallible<SubBox> {
    let own = read(value).or_else(|| read::<ScriptBox>(value).map(|own| own.result.sub_box));
    Ok(own.ok_or_else(|| format!("expected a SubBox or a BoxResult, not {}", type_name(value)))?)
}

/// With their folds and weights. They are of one caustic.
fn placed(boxes: Vec<SubBox>) -> Fallible<Vec<SubBox>> {
    let SubBox { node, caustic, .. } = boxes[0];
    let map = PriorMap::new(&Lens::new(node.d, node.q).or_fail()?, caustic).or_fail()?;
    boxes.into_iter().map(|own| own.placed_on(&map).or_fail()).collect()
}

/// From a box, or from a map that changes one: its own `box`, or else the `usual`.
fn proposal(item: &Dynamic, usual: Option<SubBox>, base: Plan) -> Fallible<Proposal> {
    let Some(given) = read::<Map>(item) else {
        return Ok(Proposal { sub_box: sub_box_of(item)?, plan: None });
    };
    let keys = [&["box", "s_in", "s_out"], &PLAN_KEYS[..]].concat();
    let given = Options::new("a box", given, &keys)?;
    let (like, s_in, s_out) = match (given.raw("box").map(sub_box_of).transpose()?, usual) {
        (Some(like), _) => (like, given.or("s_in", like.s_in)?, given.or("s_out", like.s_out)?),
        (None, Some(usual)) => (usual, given.require("s_in")?, given.require("s_out")?),
        (None, None) => return Err("a map needs the key `box`, to tell which caustic is meant".into()),
    };
    let has_plan = PLAN_KEYS.iter().any(|key| given.raw(key).is_some());
    Ok(Proposal {
        sub_box: SubBox { s_in, s_out, ..like },
        plan: has_plan.then(|| plan_from(&given, base)).transpose()?,
    })
}

/// None if the function gives ().
fn proposals(
    function: &Callable,
    given: Dynamic,
    usual: Option<SubBox>,
    base: Plan,
) -> Result<Option<Vec<Proposal>>, String> {
    let given = [given];
    let value = function.call(&given).map_err(text)?;
    if value.is_unit() {
        return Ok(None);
    }
    let items: Array =
        read(&value).ok_or_else(|| text(function.bad_result(&value, "an array of boxes, or ()", &given)))?;
    let all: Fallible<_> = items.iter().map(|item| proposal(item, usual, base)).collect();
    all.map(Some).map_err(|error| text(function.blame(cause_of(&error).into(), &given)))
}

pub(super) fn tiler(
    function: Callable,
    base: Plan,
) -> impl Fn(&Vec<SubBox>) -> Result<Vec<Proposal>, String> {
    move |cusps| {
        let own = proposals(&function, array_of(cusps.clone()).into(), cusps.first().copied(), base)?;
        Ok(own.unwrap_or_else(|| cusps.iter().map(|&sub_box| Proposal { sub_box, plan: None }).collect()))
    }
}

pub(super) fn continuer(function: Callable, base: Plan) -> impl Fn(&Round) -> Result<Vec<Proposal>, String> {
    move |Round { number, boxes }| {
        let boxes = array_of(boxes.iter().cloned().map(ScriptBox::alone));
        let so_far =
            map_of([("round", number.to_script()), ("best", boxes[0].clone()), ("boxes", boxes.into())]);
        Ok(proposals(&function, so_far.into(), None, base)?.unwrap_or_default())
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Boxes of your own", exported_module!(api))
}

#[export_module]
mod api {
    /// The least box that holds an array of boxes of one caustic, with its own weight.
    ///
    /// ```rhai
    /// let boxes = grid([1.22], [0.08]).sub_boxes();
    /// merge(boxes.filter(|box| box.fold_in == 4))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn merge(boxes: Array) -> Fallible<SubBox> {
        let around =
            SubBox::around(&boxes.iter().map(sub_box_of).collect::<Fallible<Vec<_>>>()?).or_fail()?;
        Ok(placed(vec![around])?[0])
    }

    /// The box cut into `parts` by `parts`, each with its own weight.
    ///
    /// ```rhai
    /// grid([1.22], [0.08]).sub_boxes()[0].split(2).map(|part| part.weight)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn split(sub_box: SubBox, parts: i64) -> Fallible<Array> {
        let count = usize::try_from(parts).ok().filter(|own| (1..=MOST_PARTS).contains(own));
        let count = count.ok_or_else(|| format!("`parts` must be from 1 to {MOST_PARTS}, not {parts}"))?;
        Ok(array_of(placed(sub_box.split(count).collect())?))
    }
}
