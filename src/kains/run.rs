//! A finished search: its boxes, its best models, and what another prior makes of them.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::assess::Assessor;
use super::box_fit::BoxFit;
use super::error::{Result, invalid};
use super::prior_maps::PriorMaps;
use super::search::Search;
use super::sub_box::parameters_at;
use super::{Basis, BofMap, BoxResult, Node, Settings, Statistic};
use crate::families::Candidate;
use crate::fit::Samples;
use crate::lens::Lens;
use crate::model::{ByBand, Model, Passage};
use crate::photometry::{Event, printable};
use crate::prior::{Parameter, Parameters, Prior, PriorMap};
use crate::sampler::Chain;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;
use crate::tasks::Control;

/// All that a search found, apart from its inputs.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(super) fits: Vec<BoxFit>,
    pub(super) chi2_offset: f64,
    pub(super) is_complete: bool,
}

/// Clones share their data.
#[derive(Clone)]
pub struct Run {
    event: Arc<Event>,
    settings: Settings,
    pub(super) record: Arc<Record>,
    maps: Arc<PriorMaps>,
    results: Arc<[BoxResult]>,
}

pub(super) fn assess_all(
    assessor: &Assessor<'_>,
    fits: &[BoxFit],
    maps: &PriorMaps,
) -> Result<Vec<BoxResult>> {
    let assess = |(index, fit): (usize, &BoxFit)| assessor.assess(index, fit, maps.map(&fit.sub_box)?);
    // Of several errors the first is wanted, whichever thread meets its own first.
    fits.par_iter()
        .in_pieces()
        .enumerate()
        .map(assess)
        .collect::<Result<_>>()
        .or_else(|_| fits.iter().enumerate().map(assess).collect())
}

impl Run {
    pub(super) fn assemble(
        event: Arc<Event>,
        settings: Settings,
        record: Arc<Record>,
        maps: Arc<PriorMaps>,
    ) -> Result<Self> {
        settings.prior.factor.check()?;
        let assessor =
            Assessor { prior: &settings.prior, n_points: event.n_points(), chi2_offset: record.chi2_offset };
        let results = assess_all(&assessor, &record.fits, &maps)?.into();
        Ok(Self { event, settings, record, maps, results })
    }

    /// From what was stored.
    pub(crate) fn restore(event: Event, settings: Settings, record: Record) -> Result<Self> {
        let is_whole = |fit: &BoxFit| {
            let is_whole_chain = |chain: &Chain| {
                let mut points =
                    chain.samples.iter().chain([&chain.best]).map(|sample| &sample.x).chain([&chain.mean]);
                chain.covariance.len() == 25 && points.all(|x| x.len() == 5)
            };
            fit.x.len() == 5 && fit.covariance.len() == 25 && fit.chain.as_ref().is_none_or(is_whole_chain)
        };
        if record.fits.is_empty() || !record.fits.iter().all(is_whole) {
            return invalid("the stored boxes are damaged");
        }
        let mut maps = PriorMaps::default();
        maps.add(&record.nodes(), &Control::default())?;
        Self::assemble(Arc::new(event), settings, Arc::new(record), Arc::new(maps))
    }

    pub(crate) fn record(&self) -> &Record {
        &self.record
    }

    /// Each box's best point source.
    pub(crate) fn leads(&self) -> Vec<Candidate> {
        self.record.fits.iter().filter_map(|fit| fit.lead.clone()).collect()
    }

    pub(crate) fn shared_event(&self) -> Arc<Event> {
        self.event.clone()
    }

    pub fn event(&self) -> &Event {
        &self.event
    }

    /// With the prior that the results are under.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// False if the search was interrupted, or stopped by its strategy.
    pub fn is_complete(&self) -> bool {
        self.record.is_complete
    }

    /// The nodes that were fitted, with any that extended the grid.
    pub fn nodes(&self) -> Vec<Node> {
        self.record.nodes()
    }

    pub fn boxes(&self) -> &[BoxResult] {
        &self.results
    }

    /// The boxes, best first.
    pub fn ranked(&self, statistic: Statistic) -> Vec<&BoxResult> {
        let mut ranked: Vec<&BoxResult> = self.results.iter().collect();
        ranked.sort_by_value(|own| own.bof.get(statistic));
        ranked
    }

    /// The best box of the best node.
    pub fn best(&self, statistic: Statistic) -> Result<&BoxResult> {
        self.map(statistic)
            .best()
            .map(|cell| &self.results[cell.best_box])
            .map_or_else(|| invalid("the prior rules out every model that the run found"), Ok)
    }

    pub fn map(&self, statistic: Statistic) -> BofMap {
        let values: Vec<f64> = self.results.iter().map(|result| result.bof.get(statistic)).collect();
        BofMap::new(statistic.to_string(), &self.results, &values, statistic != Statistic::Ml)
    }

    /// The map of a statistic of one's own, given for each of `boxes`.
    pub fn map_of(&self, name: &str, values: &[f64]) -> Result<BofMap> {
        if values.len() != self.results.len() || !values.iter().all(|value| *value > f64::MIN) {
            return invalid("a statistic needs a number for each box, which is not NaN or minus infinity");
        }
        Ok(BofMap::new(name.into(), &self.results, values, true))
    }

    /// With the run's limb darkening and tolerance.
    pub fn model(&self, parameters: &Parameters) -> Result<Model> {
        let mut model = Model::new(Lens::new(parameters.d, parameters.q)?, parameters.trajectory)?;
        (model.limb, model.tolerance) = (ByBand::all(self.settings.limb), self.settings.tolerance);
        Ok(model)
    }

    pub fn prior_map(&self, result: &BoxResult) -> Result<&PriorMap> {
        self.maps.map(&result.sub_box)
    }

    pub(super) fn fit_of(&self, result: &BoxResult) -> Option<&BoxFit> {
        self.record.fits.get(result.index).filter(|fit| fit.sub_box == result.sub_box)
    }

    /// A box's chain, in s_in, s_out, t_in, t_out and dt_cc, as it was run.
    pub fn chain(&self, result: &BoxResult) -> Option<&Chain> {
        self.fit_of(result)?.chain.as_ref()
    }

    /// A box's chain in both sets of parameters, weighted for the run's prior.
    pub fn samples(&self, result: &BoxResult) -> Result<Option<Samples>> {
        let (Some(chain), map) = (self.chain(result), self.prior_map(result)?) else { return Ok(None) };
        let assessor = Assessor { prior: &self.settings.prior, n_points: 0, chi2_offset: 0.0 };
        let mut samples = Samples::default();
        for (sample, ln_weight) in chain.samples.iter().zip(assessor.ln_weights(map, chain)?) {
            let Some(passage) = Passage::between(map.caustic(), sample.x[0], sample.x[1]) else { continue };
            let parameters = parameters_at(map, &passage, &sample.x);
            // Without d and q, which a box holds fixed.
            samples.push(
                Parameter::ALL[2..].iter().map(|&own| (own.name(), parameters.get(own))),
                sample.score.chi2 + self.record.chi2_offset,
                ln_weight,
            );
        }
        Ok(Some(samples))
    }

    /// The same boxes under another prior, with no new fit. See `doubts`.
    pub fn reweight(&self, prior: Prior) -> Result<Self> {
        Self::assemble(
            self.event.clone(),
            Settings { prior, ..self.settings.clone() },
            self.record.clone(),
            self.maps.clone(),
        )
    }

    /// The search for an event that has gained points, started from this run's fits.
    pub fn update(&self, event: &Event, settings: &Settings, control: &Control) -> Result<Self> {
        self.continued(event, settings, control, self.record.fits.clone(), |search| search.catch_up())
    }

    pub(super) fn continued(
        &self,
        event: &Event,
        settings: &Settings,
        control: &Control,
        fits: Vec<BoxFit>,
        work: impl FnOnce(&mut Search<'_>) -> Result<()>,
    ) -> Result<Self> {
        let mut search = Search::new(event, settings, control, PriorMaps::clone(&self.maps), fits)?;
        search.stopped = !self.is_complete();
        let outcome = work(&mut search);
        search.finish(outcome)
    }
}

impl Record {
    fn nodes(&self) -> Vec<Node> {
        let mut seen = HashSet::new();
        self.fits.iter().map(|fit| fit.sub_box.node).filter(|node| seen.insert(node.key())).collect()
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("event", &self.event.name)
            .field("boxes", &self.results.len())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chains = self.results.iter().filter(|result| result.basis == Basis::Chain).count();
        let (name, strategy) = (printable(&self.event.name), printable(&self.settings.strategy.name));
        let (boxes, nodes) = (self.results.len(), self.nodes().len());
        writeln!(
            f,
            "{name}: {boxes} boxes on {nodes} nodes by the {strategy} strategy, {chains} with chains"
        )?;
        write!(f, "          BoF      chi2       d         q        tE       rho  caustic    rests on")?;
        for statistic in Statistic::ALL {
            let Ok(best) = self.best(statistic) else { continue };
            let Parameters { d, q, trajectory: path, crossing, .. } = best.parameters(statistic);
            let (bof, chi2) =
                (best.bof.get(statistic), if statistic == Statistic::Ml { best.bof.ml } else { best.chi2 });
            let (t_e, rho, caustic, basis) = (path.t_e, path.rho, crossing.caustic, best.basis);
            write!(
                f,
                "\n{statistic:5}{bof:8.1}{chi2:10.1}{d:8.3}{q:10.2e}{t_e:10.2}{rho:10.2e}  {caustic:11}{basis}"
            )?;
        }
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
