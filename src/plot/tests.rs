//! Pictures are checked by their text and by their pixels.

use proptest::prelude::*;

use super::draw::{Axis, Band, Colour, Dot, Field, Frame, Panel};
use super::*;
use crate::lens::{CausticKind, Lens};
use crate::model::{Expected, LAWS, Model, Motion, Simulation, Viewpoint, kains_table_1};
use crate::photometry::{Coordinates, Dataset, Event, Point, Scale};
use crate::prior::PriorMap;
use crate::search::{BofMap, Cell, Grid, Samples};
use crate::testing::{HOSTILE, seeded, svg_texts};

const FRAME: Frame = Frame { left: 100.0, top: 0.0, width: 400.0, height: 400.0 };

/// The PNG of a figure that has one panel in `FRAME` and no heading.
struct Image(usize, Vec<u8>);

impl Image {
    fn of(panel: Panel) -> Self {
        let bytes = Figure::new("", vec![panel], Vec::new()).to_png();
        let mut reader = png::Decoder::new(&bytes[..]).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size()];
        Self(reader.next_frame(&mut pixels).unwrap().width as usize, pixels)
    }

    fn at(&self, x: f64, y: f64) -> Colour {
        let [column, row] = [100.0 + 400.0 * x, 8.0 + 400.0 * (1.0 - y)].map(|place| (1.5 * place) as usize);
        Colour::new(self.1[3 * (row * self.0 + column)..][..3].try_into().unwrap())
    }
}

fn unit_panel() -> Panel {
    Panel::new(FRAME, Axis::linear([0.0, 1.0]), Axis::linear([0.0, 1.0]))
}

fn simulated(n_points: usize, cadence: f64) -> (Event, Model) {
    let model = kains_table_1().unwrap();
    (Simulation { n_points, cadence: [cadence; 3], ..Default::default() }.run(&model).unwrap(), model)
}

fn through(model: &Model) -> LightCurveOptions {
    LightCurveOptions { model: Some(model.clone()), ..Default::default() }
}

fn assert_sound(figure: &Figure) {
    let (svg, text) = (figure.to_svg(), figure.to_text(60, false));
    assert!(!svg_texts(&svg).is_empty() && !svg.contains("NaN") && !svg.contains("inf"));
    assert!(
        text.lines().all(|line| line.chars().count() <= 60 && !line.contains(char::is_control)),
        "{text}"
    );
}

#[test]
fn contours_keep_their_holes_and_their_blanks() {
    // A valley along a circle, with its right side left blank.
    let depth = |[x, y]: [f64; 2]| if x > 0.7 { f64::NAN } else { ((x - 0.5).hypot(y - 0.5) - 0.3).abs() };
    let band = |(top, colour)| Band { top, colour, label: String::new() };
    let bands = [(0.05, Colour::RED), (0.15, Colour::BLUE), (f64::MAX, Colour::GREY)].map(band);
    for (is_cut, right) in [(true, Colour::PAPER), (false, Colour::RED)] {
        let mut panel = unit_panel();
        panel.contours(Field::of(80, |[x, y]| depth([if is_cut { x } else { x.min(1.0 - x) }, y])), &bands);
        let image = Image::of(panel);
        let seen = [0.2, 0.3, 0.5, 0.8].map(|x| image.at(x, 0.5));
        assert_eq!(seen, [Colour::RED, Colour::BLUE, Colour::GREY, right]);
    }
}

#[test]
fn thinning_keeps_a_lone_point_and_a_spike() {
    let mut panel = unit_panel();
    let x = |k: u32| f64::from(k) / 1e5;
    let crowd = (0..100_000).map(|k| Dot::new([x(k), 0.1 + 0.1 * f64::from(k).sin()], 0.0, Colour::BLUE));
    panel.dots(crowd.chain([Dot::new([0.3, 0.7], 0.0, Colour::RED)]), 3.0);
    let spiked = (0..100_000).map(|k| [x(k), if k == 60_001 { 5.0 } else { 0.4 }]);
    panel.line(spiked, draw::Pen::solid(Colour::GREY, 3.0));
    let image = Image::of(panel);
    assert_eq!(
        [image.at(0.3, 0.7), image.at(0.6, 0.9), image.at(0.5, 0.9)],
        [Colour::RED, Colour::GREY, Colour::PAPER]
    );
}

#[test]
fn a_light_curve_of_any_size_has_its_zooms_and_a_bounded_svg() {
    for (n_points, cadence) in [(7, 1.0), (60_000, 600.0)] {
        let (event, model) = simulated(n_points, cadence);
        assert_eq!(event.n_points(), n_points);
        let figure = light_curve(&event, &through(&model)).unwrap();
        assert_sound(&figure);
        let svg = figure.to_svg();
        assert!(svg.len() < 1_500_000 && svg_texts(&svg).contains(&"exit".into()), "{}", svg.len());
        assert_sound(&light_curve(&event, &Default::default()).unwrap());
    }
}

#[test]
fn a_dataset_on_another_flux_scale_lands_on_the_same_spots() {
    let (event, model) = simulated(40, 1.0);
    let [same, rescaled] = [[1.0, 0.0], [7.0, -900.0]].map(|[scale, offset]| {
        let moved = |p: &Point| Point { flux: scale * p.flux + offset, error: scale * p.error, ..*p };
        let (mut event, points) = (event.clone(), event.datasets[0].points.iter().map(moved).collect());
        event.datasets.push(Dataset::new("other", Scale::Flux, points));
        let svg = light_curve(&event, &through(&model)).unwrap().to_svg();
        Vec::from_iter(svg.lines().filter(|line| line.contains("fill=\"#D55E00")).map(str::to_owned))
    });
    assert!(same.len() > 20);
    assert_eq!(same, rescaled);
}

#[test]
fn names_stay_text() {
    let (mut event, model) = simulated(30, 1.0);
    (event.name, event.datasets[0].name) = (HOSTILE.into(), HOSTILE.into());
    let figure = light_curve(&event, &through(&model)).unwrap();
    assert_sound(&figure);
    assert!(svg_texts(&figure.to_svg()).iter().any(|text| text.starts_with("=1,\"</text><script>")));
}

#[test]
fn maps_of_odd_grids_are_drawn() {
    let lenses = [(0.5, 0.1), (0.51, 1e-4), (2.0, 0.3)].map(|(d, q)| Lens::new(d, q).unwrap());
    let grids =
        [Grid::product(&[1.2], &[0.1]), Grid::product(&[0.6, 1.2, 2.4], &[0.1]), Grid::listed(&lenses)];
    for (grid, least) in
        grids.into_iter().flat_map(|grid| [0.0, f64::INFINITY].map(|own| (grid.clone().unwrap(), own)))
    {
        let cell = |(delta, &node)| Cell {
            node,
            is_central: true,
            bof: delta,
            delta,
            probability: 0.0,
            best_box: 0,
        };
        let cells = [least, f64::INFINITY, least + 30.0].into_iter().zip(grid.nodes()).map(cell).collect();
        let marks = MapMarks { truth: Some(kains_table_1().unwrap()), ..MapMarks::default() };
        let figure = bof_map(&BofMap { statistic: "own".into(), cells }, &marks).unwrap();
        assert_sound(&figure);
        let filled = figure.to_svg().lines().any(|line| line.starts_with("<polygon fill=\"#0C2464\""));
        assert_eq!(filled, least == 0.0);
    }
}

#[test]
fn a_corner_plot_counts_the_weights() {
    let rows = (0..400).map(|k| vec![f64::from(k), 1.0]).collect();
    let ln_weights = (0..400).map(|k| if k > 300 { 0.0 } else { f64::NEG_INFINITY }).collect();
    let samples = Samples { names: vec!["a".into(), HOSTILE.into()], rows, chi2: vec![0.0; 400], ln_weights };
    let figure = corner(&samples, &[]).unwrap();
    assert_sound(&figure);
    assert!(svg_texts(&figure.to_svg()).contains(&"a 350 ± 34".into()));
    assert!(svg_texts(&trace(&samples, &[]).unwrap().to_svg()).iter().any(|text| text.starts_with("weight")));
    assert!(corner(&samples, &["b".into()]).unwrap_err().to_string().contains("no \"b\""));
    assert!(trace(&Samples::default(), &[]).is_err());
}

#[test]
fn every_topology_is_drawn() {
    for (d, q) in [(0.5, 1e-4), (1.0, 1.0), (3.0, 0.01)] {
        let binary = Lens::new(d, q).unwrap();
        let model = Model::new(binary.clone(), kains_table_1().unwrap().trajectory).unwrap();
        let map = PriorMap::new(&binary, CausticKind::Central).unwrap();
        let figures = [lens(&binary), trajectory(&model), magnification(&model, None)].map(Result::unwrap);
        figures.iter().chain(&[caustic(map.caustic()), prior_map(&map, &[])]).for_each(assert_sound);
    }
}

/// A source of `rho` 0.01 behind one mass, with these further parameters.
fn host_with(parts: &[(&str, f64)]) -> Model {
    let host = [("t0", 5500.0), ("u0", 0.3), ("tE", 25.0), ("rho", 0.01)];
    Model::from_values(&[parts, &host].concat(), Some(Coordinates { ra: 270.0, dec: -29.0 })).unwrap()
}

const SECOND_SOURCE: [(&str, f64); 4] =
    [("t0_2", 5510.0), ("u0_2", 0.005), ("flux_ratio I", 0.01), ("flux_ratio V", 0.03)];

#[test]
fn every_kind_and_motion_is_drawn() {
    let (binary, event) = ([("d", 1.2), ("q", 0.1), ("alpha", 1.7)], simulated(40, 1.0).0);
    let kinds = [&[][..], &SECOND_SOURCE, &binary, &[&binary[..], &SECOND_SOURCE].concat()].map(host_with);
    let expected = Expected { t_e: 25.0, d: 1.2, parallax: 0.2, gravity: 1.0, gravity_width: 1.0 };
    for model in &kinds {
        let moving = LAWS.iter().filter_map(|&law| {
            let motion = Motion { law, values: law.starts(&expected).pop()? };
            model.clone().with_motion(motion, 5490.0, Some(Coordinates { ra: 270.0, dec: -29.0 })).ok()
        });
        for model in moving.chain([model.clone()]) {
            let figures =
                [trajectory(&model), magnification(&model, None), light_curve(&event, &through(&model))];
            let figures = figures.map(Result::unwrap);
            figures.iter().for_each(assert_sound);
            let has_second = svg_texts(&figures[0].to_svg()).contains(&"second source".into());
            assert_eq!(has_second, model.second_source.is_some());
        }
    }
}

#[test]
fn each_colour_of_two_sources_has_its_line_and_their_bump_has_a_zoom() {
    let model = host_with(&SECOND_SOURCE);
    let in_band = |band: &str| {
        let times = Vec::from_iter((0..400).map(|step| 5480.0 + 0.1 * f64::from(step)));
        let viewpoint = Viewpoint { band: band.into(), ..Default::default() };
        let fluxes = model.magnifications_from(&viewpoint, &times).unwrap();
        let points = times.iter().zip(fluxes).map(|(&time, flux)| Point::new(time, flux, 0.01));
        Dataset { band: Some(band.into()), ..Dataset::new(band, Scale::Flux, points.collect()) }
    };
    let drawn = |bands: [&str; 2]| {
        light_curve(&Event::new("", bands.map(in_band).into()), &through(&model)).unwrap().to_svg()
    };
    let has_second_line = |svg: &str| {
        let is_long = |line: &str| line.matches(' ').count() > 50;
        svg.lines().any(|line| line.starts_with("<polyline") && line.contains("#D55E00") && is_long(line))
    };
    let svg = drawn(["I", "V"]);
    assert!(has_second_line(&svg) && !has_second_line(&drawn(["I", "I"])));
    assert!(svg_texts(&svg).contains(&"second source".into()));
}

#[test]
fn a_corner_leaves_out_the_fluxes_and_then_the_limbs() {
    let shown = |count: usize| {
        let mut names = Vec::from_iter(["tE", "limb V", "s_in", "source a"].map(String::from));
        names.splice(2..2, (0..count).map(|index| format!("p{index}")));
        let rows = (0..20).map(|row| vec![f64::from(row); names.len()]).collect();
        let samples = Samples { names, rows, chi2: vec![0.0; 20], ln_weights: vec![0.0; 20] };
        let texts = svg_texts(&corner(&samples, &[]).unwrap().to_svg());
        ["tE", "limb V", "s_in", "source a"].map(|name| texts.iter().any(|text| text.starts_with(name)))
    };
    assert_eq!([shown(1), shown(17)], [[true, true, false, false], [true, false, false, false]]);
}

#[test]
fn a_file_is_named_by_its_format_and_leaves_no_draft() {
    let (folder, figure) = (tempfile::tempdir().unwrap(), lens(&Lens::new(1.0, 1.0).unwrap()).unwrap());
    figure.save(folder.path().join("a.SVG")).unwrap();
    assert!(figure.save(folder.path().join("a.jpg")).unwrap_err().to_string().contains(".png, .svg or .pdf"));
    std::fs::create_dir(folder.path().join("b.svg")).unwrap();
    assert!(matches!(figure.save(folder.path().join("b.svg")), Err(PlotError::Write { .. })));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_numbers_give_a_chart_or_an_error(
        points in prop::collection::vec((prop::num::f64::ANY, prop::num::f64::ANY), 0..6),
        [log_x, log_y, as_points] in any::<[bool; 3]>(),
    ) {
        let (x, y) = points.into_iter().unzip();
        let series = vec![Series { as_points, ..Series::new(x, y) }];
        chart(&Chart { series, log_x, log_y, ..Default::default() }).iter().for_each(assert_sound);
    }

    #[test]
    fn a_number_on_an_axis_is_where_its_value_is(from in -1e3..1e3f64, span in 0.1..1e3f64) {
        let panel = Panel::new(FRAME, Axis::linear([from, from + span]), Axis::linear([0.0, 1.0]).unruled());
        let svg = Figure::new("", vec![panel], Vec::new()).to_svg();
        let places = svg.split("<text x=\"").skip(1).map(|rest| rest.split('"').next().unwrap().parse::<f64>().unwrap());
        prop_assert!(svg_texts(&svg).len() >= 2);
        for (place, text) in places.zip(svg_texts(&svg)) {
            let share = (text.replace('−', "-").parse::<f64>().unwrap() - from) / span;
            prop_assert!((place / 8.0 - 100.0 - 400.0 * share).abs() < 0.1);
        }
    }
}

#[test]
fn an_anomaly_without_a_fold_has_a_zoom() {
    let values =
        [("d", 0.8), ("q", 3e-4), ("t0", 100.0), ("u0", 0.42), ("tE", 40.0), ("alpha", 4.71), ("rho", 1e-3)];
    let model = Model::from_values(&values, None).unwrap();
    assert!(model.fold_crossings().unwrap().is_empty());
    let times = Vec::from_iter((0..2000).map(|step| 0.1 * f64::from(step)));
    let points = times
        .iter()
        .zip(model.magnifications(&times).unwrap())
        .map(|(&time, flux)| Point::new(time, flux, 0.01));
    let event = Event::new("", vec![Dataset::new("a", Scale::Flux, points.collect())]);
    assert!(svg_texts(&light_curve(&event, &through(&model)).unwrap().to_svg()).contains(&"anomaly".into()));
}
