//! Which boxes get what effort.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{Result, SearchError, invalid};
use super::{BoxResult, Proposal, Round, SubBox};
use crate::prior::Hook;
use crate::sampler::Metropolis;

/// Where the work in a box begins.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Start {
    /// At the best point of a scan.
    Scan,
    /// At the maximum of the box's prior.
    Prior,
    /// At these shares, from 0 to 1, of the box's ranges of s_in and s_out.
    #[serde(untagged)]
    At([f64; 2]),
}

/// Whether a box gets a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sampling {
    Always,
    /// A short one, which goes on to its full length if it shows that the box can matter.
    Staged,
    /// If its least-squares fit shows that it can matter.
    Competitive,
    Never,
}

/// What is done in one box.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Plan {
    pub skip: bool,
    /// Boxes of higher priority go first.
    pub priority: f64,
    /// The box is cut into this many parts each way.
    pub split: usize,
    pub start: Start,
    /// The points of a scan.
    pub scan: usize,
    pub least_squares: bool,
    pub chain: Sampling,
    /// In place of the search's own.
    pub sampler: Option<Metropolis>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            skip: false,
            priority: 0.0,
            split: 1,
            start: Start::Scan,
            scan: 50,
            least_squares: true,
            chain: Sampling::Competitive,
            sampler: None,
        }
    }
}

impl Plan {
    pub fn check(&self) -> Result<()> {
        if !(1..=16).contains(&self.split)
            || !(1..=100_000).contains(&self.scan)
            || !self.priority.is_finite()
        {
            return invalid(
                "a plan needs a split of 1 to 16, a scan of 1 to 100000 points, and a finite priority",
            );
        }
        if matches!(self.start, Start::At(shares) if !shares.iter().all(|share| (0.0..=1.0).contains(share)))
        {
            return invalid("a start is given as two shares of the box, each from 0 to 1");
        }
        Ok(self.sampler.as_ref().map_or(Ok(()), Metropolis::check)?)
    }
}

/// How far a search has come, for a rule that stops it.
#[derive(Clone, Debug)]
pub struct Standing {
    pub done: usize,
    pub total: usize,
    /// By the Bayes statistic.
    pub best: BoxResult,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Strategy {
    pub name: String,
    pub plan: Plan,
    /// Gives each box its own plan.
    pub each: Option<Hook<SubBox, Plan>>,
    /// Asked after every `Strategy::BATCH` boxes whether to leave the rest.
    pub stop: Option<Hook<Standing, bool>>,
    /// A box is competitive within this of the best BoF.
    pub margin: f64,
    /// The most competitive boxes that get a chain.
    pub max_chains: usize,
    /// From the boxes that one caustic's cusps give, those to fit in their place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) boxes: Option<Hook<Vec<SubBox>, Vec<Proposal>>>,
    /// The boxes of a further round, or none to end the search.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) again: Option<Hook<Round, Vec<Proposal>>>,
}

impl Default for Strategy {
    fn default() -> Self {
        Self {
            name: "default".into(),
            plan: Plan::default(),
            each: None,
            stop: None,
            margin: 30.0,
            max_chains: 24,
            boxes: None,
            again: None,
        }
    }
}

impl Strategy {
    pub const BATCH: usize = 100;

    /// Once independent starts have fitted a finished event to its noise, the boxes are mostly there for the maps.
    pub(crate) fn light() -> Self {
        let plan = Plan { scan: 24, ..Plan::default() };
        Self { name: "light".into(), plan, max_chains: 8, ..Self::default() }
    }

    /// The paper's: one chain in every box, from the maximum of its prior.
    pub fn kains2012() -> Self {
        let plan =
            Plan { start: Start::Prior, least_squares: false, chain: Sampling::Staged, ..Plan::default() };
        Self { name: "kains2012".into(), plan, ..Self::default() }
    }

    pub fn check(&self) -> Result<()> {
        if !(0.0..=1e9).contains(&self.margin) {
            return invalid(format!(
                "a strategy's margin is {}, but must lie between 0 and 1e9",
                self.margin
            ));
        }
        self.plan.check()
    }

    pub(super) fn check_storable(&self) -> Result<(), String> {
        let sources = [
            self.each.as_ref().map(Hook::source),
            self.stop.as_ref().map(Hook::source),
            self.boxes.as_ref().map(Hook::source),
            self.again.as_ref().map(Hook::source),
        ];
        sources.into_iter().flatten().try_for_each(|source| source.map(drop))
    }

    pub(super) fn plan_for(&self, sub_box: &SubBox) -> Result<Plan> {
        let Some(each) = &self.each else { return Ok(self.plan) };
        let checked = each
            .call(sub_box)
            .and_then(|plan| plan.check().map(|()| plan).map_err(|e| format!("{each}: {e}")));
        checked.map_err(|failure| SearchError::Hook(format!("{}\nin the box: {sub_box}", failure.trim_end())))
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", crate::photometry::printable(&self.name))?;
        match self.plan.start {
            Start::Scan => write!(f, "a scan of {} points", self.plan.scan)?,
            Start::Prior => f.write_str("from the prior's maximum")?,
            Start::At(shares) => write!(f, "from {shares:?} of each box")?,
        }
        f.write_str(if self.plan.least_squares { ", least squares" } else { "" })?;
        match self.plan.chain {
            Sampling::Always => f.write_str(", a chain in every box")?,
            Sampling::Staged => f.write_str(", a chain in every box, cut short far behind the best")?,
            Sampling::Competitive => {
                write!(f, ", up to {} chains within {} of the best", self.max_chains, self.margin)?
            }
            Sampling::Never => f.write_str(", no chains")?,
        }
        self.boxes.as_ref().map_or(Ok(()), |boxes| write!(f, "; boxes laid out by {boxes}"))?;
        self.again.as_ref().map_or(Ok(()), |again| write!(f, "; further rounds by {again}"))?;
        self.each.as_ref().map_or(Ok(()), |each| write!(f, "; each box planned by {each}"))?;
        self.stop.as_ref().map_or(Ok(()), |stop| write!(f, "; stopped by {stop}"))
    }
}
