//! The source on the colour-magnitude diagram.

use super::SQUARE;
use crate::galaxy::Photometry;
use crate::plot::draw::{Axis, Colour, Dot, Figure, Key, Panel, Pen, Sign, Symbol};
use crate::search::SourceStar;

/// What is shown about the clump, in V - I and in I, unless the source or the blend lies beyond.
const ABOUT_THE_CLUMP: [[f64; 2]; 2] = [[-1.6, -2.5], [1.2, 5.0]];

/// Of more field stars an even share is drawn.
const MOST_STARS: usize = 8000;

/// `stars` are the field's, as V - I and I.
pub fn colour_magnitude(source: &SourceStar, clump: &Photometry, stars: &[[f64; 2]]) -> Figure {
    let centre = [clump.colour.value, clump.magnitude.value];
    let at = source.colour.map(|colour| [colour.value, source.magnitude.value]);
    let marks = [
        ("red clump", Some(centre), Symbol::Circle { colour: Colour::RED, radius: 6.0 }),
        ("source", at, Symbol::Circle { colour: Colour::BLUE, radius: 5.0 }),
        ("blend", source.blend, Symbol::Triangle(Colour::nth(2))),
    ];
    let [x, y] = [0, 1].map(|side| {
        let marked = marks.iter().filter_map(|(_, at, _)| Some(at.as_ref()?[side]));
        Axis::linear(ABOUT_THE_CLUMP.map(|corner| centre[side] + corner[side]).into_iter().chain(marked))
            .padded(0.04)
    });
    let is_shown = |star: &&[f64; 2]| (0.0..=1.0).contains(&y.share(star[1]));
    let (grey, shown) = (Colour::GREY.paler(0.25), Vec::from_iter(stars.iter().filter(is_shown)));
    let mut panel =
        Panel::new(SQUARE, x.labelled("V − I"), y.reversed(true).labelled("I")).in_terminal(0, 18);
    // In several sets, since each is thinned to what a light curve needs.
    for few in Vec::from_iter(shown.iter().step_by(shown.len().div_ceil(MOST_STARS).max(1)))
        .chunks(SQUARE.width as usize)
    {
        panel.dots(few.iter().map(|star| Dot::new(***star, 0.0, grey)), 1.2);
    }
    if let Some(([colour, magnitude], error)) = at.zip(source.colour.map(|colour| colour.error)) {
        panel.line([-error, error].map(|side| [colour + side, magnitude]), Pen::solid(Colour::INK, 1.2));
        panel.line(
            [-1.0, 1.0].map(|side| [colour, magnitude + side * source.magnitude.error]),
            Pen::solid(Colour::INK, 1.2),
        );
    }
    let mut legend = Vec::from_iter(stars.first().map(|_| Key::new(Sign::Dot(grey), "field stars")));
    for (name, at, symbol) in marks {
        let Some(at) = at else { continue };
        panel.symbol(at, symbol);
        legend.push(Key::new(Sign::Symbol(symbol), name));
    }
    Figure::new("Colour and magnitude", vec![panel], legend)
}
