//! A season's table: what became of each event.

use std::fmt;
use std::process::Output;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::details::Details;
use crate::photometry::{csv_text, printable};

const PARAMETERS: [&str; 9] = ["chi2", "d", "q", "t0", "u0", "tE", "alpha", "rho", "share"];

#[derive(Serialize, Deserialize)]
pub(super) enum Outcome {
    Fitted(Box<Fitted>),
    Failed(String),
    Missing,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Fitted {
    status: String,
    verdict: String,
    n_points: u64,
    n_solutions: usize,
    /// The best solution's, in the order of `PARAMETERS`. NaN for what its kind lacks. Absent unless the verdict is for it.
    best: Option<[f64; 9]>,
    parts: Option<Parts>,
    /// The median of a forecast.
    t_out: Option<f64>,
    kind: String,
    /// Over a single lens, in chi2.
    gain: f64,
}

/// What the best solution has beside the usual columns.
#[derive(Serialize, Deserialize)]
struct Parts {
    model_name: String,
    /// Its other parameters, and its `t_ref`.
    values: Vec<(String, f64)>,
}

impl Parts {
    fn of(solution: &Value) -> Option<Self> {
        let model_name = solution["model_name"].as_str()?;
        // `ml` has the names of the parameters, and little else.
        let names = solution["ml"].as_object()?.keys().filter(|name| !PARAMETERS.contains(&name.as_str()));
        let values = names.filter_map(|name| Some((name.clone(), solution[name].as_f64()?))).collect();
        Some(Self { model_name: model_name.into(), values })
    }
}

impl Outcome {
    /// From what `fit --json` printed.
    pub fn of(output: &Output) -> Self {
        let fitted = serde_json::from_slice::<Value>(&output.stdout).ok().and_then(|json| {
            let solutions = json["solutions"].as_array()?;
            let is_usable = matches!(json["status"].as_str()?, "good" | "imperfect" | "no_crossing");
            let best = solutions.first().filter(|_| is_usable);
            Some(Fitted {
                status: json["status"].as_str()?.into(),
                verdict: json["verdict"]["text"].as_str()?.into(),
                n_points: json["n_points"].as_u64()?,
                n_solutions: solutions.len(),
                best: best.map(|best| PARAMETERS.map(|name| best[name].as_f64().unwrap_or(f64::NAN))),
                parts: best.and_then(Parts::of),
                t_out: json["forecast"]["t_out"][1].as_f64(),
                kind: json["kind"].as_str().unwrap_or_default().into(),
                gain: json["anomaly_chi2"].as_f64().unwrap_or(0.0),
            })
        });
        fitted.map(Box::new).map(Self::Fitted).unwrap_or_else(|| {
            let log = String::from_utf8_lossy(&output.stderr);
            let cause = log.lines().find_map(|line| line.strip_prefix("error: ")).map(String::from);
            Self::Failed(cause.unwrap_or_else(|| format!("the fit gave no result ({})", output.status)))
        })
    }

    pub fn status(&self) -> &str {
        match self {
            Self::Fitted(fitted) => &fitted.status,
            Self::Failed(_) => "error",
            Self::Missing => "missing",
        }
    }

    pub fn kind(&self) -> &str {
        self.fitted().map_or("", |fitted| &fitted.kind)
    }

    /// The lower, the more it deserves a look: events with an exit to come, binary lenses, what nothing fits, and then
    /// the other kinds. Within each, the stronger anomaly comes first.
    pub fn rank(&self) -> (usize, i64) {
        let is_pending = self.fitted().is_some_and(|own| own.t_out.is_some());
        let order = [
            "good",
            "imperfect",
            "poor_fit",
            "binary_source",
            "single_lens",
            "not_microlensing",
            "no_crossing",
        ];
        let place =
            order.iter().position(|name| [self.status(), self.kind()].contains(name)).unwrap_or(order.len());
        (if is_pending { 0 } else { place + 1 }, self.fitted().map_or(0, |own| -own.gain as i64))
    }

    /// Whether the verdict is for its first solution.
    pub fn is_usable(&self) -> bool {
        self.fitted().is_some_and(|fitted| fitted.best.is_some())
    }

    pub fn is_fitted(&self) -> bool {
        self.fitted().is_some()
    }

    fn message(&self) -> &str {
        match self {
            Self::Fitted(fitted) => &fitted.verdict,
            Self::Failed(cause) => cause,
            Self::Missing => "not fitted yet",
        }
    }

    fn parts(&self) -> Option<&Parts> {
        self.fitted()?.parts.as_ref()
    }

    fn fitted(&self) -> Option<&Fitted> {
        if let Self::Fitted(fitted) = self { Some(fitted) } else { None }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:12}{:17} ", self.status(), printable(self.kind()))?;
        let Some(Fitted { best: Some([chi2, d, q, _, u0, t_e, ..]), n_points, t_out, .. }) = self.fitted()
        else {
            return f.write_str(&printable(self.message()));
        };
        let shape = if d.is_nan() { format!("u0 {u0:.4}") } else { format!("d {d:.3}  q {q:.2e}") };
        write!(f, "{shape}  tE {t_e:.1}  chi2 {chi2:.1} for {n_points} points")?;
        if let Some((_, motions)) = self.parts().and_then(|parts| parts.model_name.split_once(" with ")) {
            write!(f, ", with {}", printable(motions))?;
        }
        t_out.map_or(Ok(()), |time| write!(f, "; exit expected at {time:.2}"))
    }
}

pub(super) struct Row {
    pub event: String,
    pub outcome: Outcome,
    pub details: Details,
}

impl Row {
    /// Of any column of numbers. None where the event has none.
    pub fn number(&self, name: &str) -> Option<f64> {
        let usual = PARAMETERS
            .iter()
            .position(|own| *own == name)
            .and_then(|place| Some(self.outcome.fitted()?.best?[place]));
        let further =
            self.outcome.parts().into_iter().flat_map(|parts| &parts.values).chain(&self.details.values);
        usual
            .or_else(|| further.into_iter().find(|(own, _)| own == name).map(|(_, value)| *value))
            .filter(|value| !value.is_nan())
    }
}

pub(super) fn table(rows: &[Row]) -> String {
    let width = rows.iter().map(|row| printable(&row.event).chars().count()).max().unwrap_or(0);
    rows.iter()
        .map(|row| format!("{:width$}  {}", printable(&row.event), row.outcome))
        .collect::<Vec<_>>()
        .join("\n")
}

pub(super) fn csv(rows: &[Row]) -> std::io::Result<Vec<u8>> {
    fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let of_parts = rows
        .iter()
        .filter_map(|row| row.outcome.parts())
        .flat_map(|parts| &parts.values)
        .map(|(name, _)| name.as_str());
    let of_details = rows.iter().flat_map(|row| &row.details.values).map(|(name, _)| name.as_str());
    let mut others = Vec::new();
    for name in of_parts.chain(Details::columns().map(|name| name as &str)).chain(of_details) {
        others.extend(Some(name).filter(|name| !others.contains(name)));
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    let heading = [
        &["event", "status", "n_points", "n_solutions"][..],
        &PARAMETERS,
        &["forecast_t_out", "message", "kind", "model_name"],
        &others,
        &["doubts"],
    ];
    writer.write_record(heading.concat().into_iter().map(csv_text))?;
    for row @ Row { event, outcome, details } in rows {
        let (fitted, parts) = (outcome.fitted(), outcome.parts());
        let mut cells = vec![csv_text(event), csv_text(outcome.status())];
        cells.extend([cell(fitted.map(|it| it.n_points)), cell(fitted.map(|it| it.n_solutions))]);
        let best = fitted.and_then(|it| it.best).unwrap_or([f64::NAN; PARAMETERS.len()]);
        cells.extend(best.map(|value| cell(Some(value).filter(|value| !value.is_nan()))));
        cells.extend([
            cell(fitted.and_then(|it| it.t_out)),
            csv_text(outcome.message()),
            csv_text(outcome.kind()),
            cell(parts.map(|parts| csv_text(&parts.model_name))),
        ]);
        cells.extend(others.iter().map(|name| cell(row.number(name))).chain([csv_text(&details.doubts)]));
        writer.write_record(cells)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}
