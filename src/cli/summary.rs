//! A season's table: what became of each event.

use std::fmt;
use std::process::Output;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::photometry::{csv_text, printable};

const PARAMETERS: [&str; 9] = ["chi2", "d", "q", "t0", "u0", "tE", "alpha", "rho", "share"];

#[derive(Serialize, Deserialize)]
pub(super) enum Outcome {
    Fitted(Fitted),
    Failed(String),
    Missing,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Fitted {
    status: String,
    verdict: String,
    n_points: u64,
    n_solutions: usize,
    /// The best solution's, in the order of `PARAMETERS`. Absent unless the verdict is for the model.
    best: Option<[f64; 9]>,
    /// The median of a forecast.
    t_out: Option<f64>,
    /// Empty in a season that release 0.1.0 fitted.
    #[serde(default)]
    kind: String,
    /// Over a single lens, in chi2.
    #[serde(default)]
    gain: f64,
}

impl Outcome {
    /// From what `fit --json` printed.
    pub fn of(output: &Output) -> Self {
        let fitted = serde_json::from_slice::<Value>(&output.stdout).ok().and_then(|json| {
            let solutions = json["solutions"].as_array()?;
            let best = solutions.first().filter(|_| output.status.success());
            Some(Fitted {
                status: json["status"].as_str()?.into(),
                verdict: json["verdict"]["text"].as_str()?.into(),
                n_points: json["n_points"].as_u64()?,
                n_solutions: solutions.len(),
                best: best.map(|best| PARAMETERS.map(|name| best[name].as_f64().unwrap_or(f64::NAN))),
                t_out: json["forecast"]["t_out"][1].as_f64(),
                kind: json["kind"].as_str().unwrap_or_default().into(),
                gain: json["verdict"]["gain"].as_f64().unwrap_or(0.0),
            })
        });
        fitted.map(Self::Fitted).unwrap_or_else(|| {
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

    fn fitted(&self) -> Option<&Fitted> {
        if let Self::Fitted(fitted) = self { Some(fitted) } else { None }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:12}{:18}", self.status(), printable(self.kind()))?;
        let Some(Fitted { best: Some([chi2, d, q, _, _, t_e, ..]), n_points, t_out, .. }) = self.fitted()
        else {
            return f.write_str(&printable(self.message()));
        };
        write!(f, "d {d:.3}  q {q:.2e}  tE {t_e:.1}  chi2 {chi2:.1} for {n_points} points")?;
        t_out.map_or(Ok(()), |time| write!(f, "; exit expected at {time:.2}"))
    }
}

pub(super) struct Row {
    pub event: String,
    pub outcome: Outcome,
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
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(
        [
            &["event", "status", "n_points", "n_solutions"][..],
            &PARAMETERS,
            &["forecast_t_out", "message", "kind"],
        ]
        .concat(),
    )?;
    for Row { event, outcome } in rows {
        let fitted = outcome.fitted();
        let mut cells = vec![csv_text(event), csv_text(outcome.status())];
        cells.extend([cell(fitted.map(|it| it.n_points)), cell(fitted.map(|it| it.n_solutions))]);
        cells.extend((0..PARAMETERS.len()).map(|index| cell(fitted.and_then(|it| Some(it.best?[index])))));
        cells.extend([
            cell(fitted.and_then(|it| it.t_out)),
            csv_text(outcome.message()),
            csv_text(outcome.kind()),
        ]);
        writer.write_record(cells)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}
