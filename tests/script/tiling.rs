//! Boxes that a script lays out.

use crate::support::{Folder, assert_near, json};

const SEARCH: &str = "let by = |strategy| search(simulate(kains_model()), #{
    grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 }, strategy: strategy });";

#[test]
fn a_nodes_evidence_does_not_depend_on_how_its_boxes_are_cut() {
    let found = json(&format!(
        "{SEARCH} [
            #{{}},
            #{{ boxes: |cusps| [merge(cusps)], scan: 500 }},
            #{{ boxes: |cusps| [#{{ s_in: [1, 2], s_out: [1.5, 2.9], scan: 500 }}] }},
            #{{ boxes: |cusps| [#{{ s_in: [0, 1], s_out: [0, 2], scan: 500 }}] }},
            #{{ again: |so_far| if so_far.round < 3 {{ so_far.best.sub_box.split(2) }} }},
        ].map(|own| by.call(own)).map(|run| [run.boxes.len(), run.map(\"bayes\").cells[0].bof, run.best(\"ml\").s_out])"
    ));
    for (run, boxes) in found.as_array().unwrap().iter().zip([15, 1, 1, 1, 21]) {
        assert_eq!(run[0], boxes);
        assert_near(&run[1], found[0][1].as_f64().unwrap(), 0.6);
        assert!((0.0..2.0).contains(&run[2].as_f64().unwrap()), "{run}");
    }
}

#[test]
fn a_boxs_weight_is_the_integral_of_the_prior_over_it() {
    let found = json(
        "let boxes = grid([1.22], [0.08]).sub_boxes();
        let part = boxes[5].split(3)[4];
        let map = part.prior_map();
        let sum = 0;
        for i in 0..40 { for j in 0..40 {
            sum += map.at(part.s_in[0] + (i + 0.5) / 40 * (part.s_in[1] - part.s_in[0]), part.s_out[0] + (j + 0.5) / 40 * (part.s_out[1] - part.s_out[0])).prior;
        } }
        [part.weight / (sum / 1600 * (part.s_in[1] - part.s_in[0]) * (part.s_out[1] - part.s_out[0])),
         merge(boxes).weight / boxes.reduce(|all, own| all + own.weight, 0)]",
    );
    assert_near(&found[0], 1.0, 5e-3);
    assert_near(&found[1], 1.0, 1e-9);
}

#[test]
fn a_stored_search_keeps_its_own_boxes_and_rounds() {
    let found = json(&format!(
        "{SEARCH} let run = by.call(#{{ boxes: |cusps| cusps.extract(4, 3), again: |so_far| if so_far.round == 1 {{ so_far.best.sub_box.split(2) }} }});
        search(run.event, run.settings + #{{ folder: \"kept\" }});
        let kept = load_run(\"kept\");
        [run, kept, search(kept.event, kept.settings)].map(|own| own.boxes.len())"
    ));
    assert_eq!(found, serde_json::json!([6, 6, 6]));
}

#[test]
fn boxes_that_would_count_twice_are_refused() {
    for (strategy, cause) in [
        ("boxes: |cusps| [merge(cusps), cusps[3]]", "two boxes overlap"),
        ("boxes: |cusps| [#{ s_in: [0, 2], s_out: [0, 2] }]", "mirror image"),
        (
            "boxes: |cusps| [#{ s_in: [1.2, 1.4], s_out: [0.5, 0.7] }, #{ s_in: [0.6, 0.7], s_out: [1.4, 1.6] }]",
            "mirror image",
        ),
        (
            "boxes: |cusps| [#{ s_in: [1, 2], s_out: [1.9, 2.2] }, #{ s_in: [1, 2], s_out: [0.1, 1] }]",
            "two boxes overlap",
        ),
        ("boxes: |cusps| [#{ s_in: [1.5, 1.2], s_out: [0, 1] }]", "must start from 0 to 2 and rise"),
        ("again: |so_far| [so_far.best.sub_box.split(2)[0]]", "overlap 25.0%"),
        ("again: |so_far| [#{ s_in: [1, 2], s_out: [0, 1] }]", "needs the key `box`"),
        ("again: |so_far| [so_far.best]", "20 rounds"),
    ] {
        Folder::new().refuses(&format!("{SEARCH} by.call(#{{ chain: \"never\", {strategy} }})"), cause);
    }
}
