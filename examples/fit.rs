// Fits a simulated event on a small grid, and then changes the prior.

use caustica::model::{Simulation, kains_table_1};
use caustica::prior::{Factor, Parameter, Prior};
use caustica::search::{Control, CrossingTimes, Grid, Refinement, Settings, search};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (event, control) = (Simulation::default().run(&kains_table_1()?)?, Control::default());
    let crossings = CrossingTimes::new(5500.4, 5507.45, Some(0.09))?;
    let mut settings = Settings::new(crossings, Prior::galactic(None, None)?);
    (settings.grid, settings.extend) = (Grid::product(&[1.1, 1.25], &[0.03, 0.1])?, false);

    let solutions = search(&event, &settings, &control)?.refine(&Refinement::default(), &control)?;
    println!("{}", solutions.all()[0]);

    let timescale = Factor::Normal { parameter: Parameter::TE, mean: 30.0, width: 3.0 };
    let reweighted = solutions.reweight(Prior::new(settings.prior.factor.times(timescale)), &control)?;
    println!("{}", reweighted.all()[0]);
    Ok(())
}
