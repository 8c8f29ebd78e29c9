//! A sweep's summary, arranged by axis and algorithm.

use std::collections::{BTreeMap, HashMap};

use broadfarm_plan::Plan;
use broadfarm_sim::{Spec, Value};
use broadfarm_store::{Datum, Reader, Rows, StoredPlan, SweepProgress, View};

use crate::ReportError;
use crate::quantity::{Quantity, with_unit};

/// A parameter that the sweep file names.
pub(crate) struct Axis {
    pub spec: &'static Spec,
    /// The values as text: numbers ascending, names in the file's order, and a users file by its path.
    pub levels: Vec<String>,
    /// The same values, where they are numbers.
    pub numbers: Option<Vec<f64>>,
    level_of: HashMap<String, usize>,
}

impl Axis {
    fn new(named: &broadfarm_plan::Axis, plan: &Plan) -> Axis {
        let path_of = |value: String| {
            plan.inputs.iter().find(|input| input.id == value).map_or(value, |input| input.path.clone())
        };
        let mut levels: Vec<String> = named.values.iter().map(Value::to_string).map(path_of).collect();
        let mut numbers = None;
        if !matches!(named.values.first(), Some(Value::Text(_))) {
            let number = |level: &String| level.parse().unwrap_or(f64::NAN);
            levels.sort_by(|one, other| number(one).total_cmp(&number(other)));
            numbers = Some(levels.iter().map(number).collect());
        }
        let level_of = levels.iter().cloned().zip(0..).collect();
        Axis { spec: named.spec, levels, numbers, level_of }
    }

    pub fn title(&self) -> String {
        with_unit(self.spec.label, self.spec.unit)
    }

    /// As in "Visibility: 2.5 km".
    pub fn describe(&self, level: usize) -> String {
        format!("{}: {} {}", self.spec.label, self.levels[level], self.spec.unit).trim_end().to_owned()
    }

    /// The level that a user means by `text`, so that `5.0` finds `5`.
    pub fn find_level(&self, text: &str) -> Result<usize, ReportError> {
        let canonical = self.spec.parse(text).map_or_else(|_| text.to_owned(), |value| value.to_string());
        self.level_of.get(&canonical).copied().ok_or_else(|| {
            let more = if self.levels.len() > 30 { ", …" } else { "" };
            let levels = self.levels[..self.levels.len().min(30)].join(", ");
            ReportError::Request(format!(
                "the sweep has no {} = {text}; it has {levels}{more}",
                self.spec.name
            ))
        })
    }
}

/// A mean over seeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub n: u64,
    pub mean: f64,
    /// The half-width of the 95% interval; `None` for one seed.
    pub ci95: Option<f64>,
}

/// One level of each axis.
pub(crate) type Point = Vec<usize>;

/// For each point with any result, an estimate or none for each of the sweep's algorithms.
pub(crate) type Estimates = BTreeMap<Point, Vec<Option<Estimate>>>;

pub(crate) struct SweepData {
    pub stored: StoredPlan,
    pub progress: SweepProgress,
    pub algorithms: Vec<String>,
    /// The parameters with several values.
    pub axes: Vec<Axis>,
    pub constants: Vec<Axis>,
    summary: HashMap<&'static str, Estimates>,
}

impl SweepData {
    /// Reads the summary once, and keeps `quantities` of it.
    pub async fn load(
        reader: &mut Reader,
        name: &str,
        quantities: &[&Quantity],
    ) -> Result<Self, ReportError> {
        let stored = reader.plan(name).await?;
        let progress = reader.sweeps_named(&[name.to_owned()]).await?.pop();
        let progress = progress.ok_or_else(|| incomplete(name, "row in the view `sweeps`"))?;
        let named = stored.plan.axes.iter().map(|axis| Axis::new(axis, &stored.plan));
        let (axes, constants) = named.partition(|axis| axis.levels.len() > 1);
        let algorithms = stored.algorithms.iter().map(|algorithm| algorithm.name.clone()).collect();
        let mut data = SweepData { stored, progress, algorithms, axes, constants, summary: HashMap::new() };
        let names: Vec<&'static str> = quantities.iter().map(|quantity| quantity.name).collect();
        let rows = reader.view(View::Summary, Some(name), None).await?;
        let estimates = data.arrange(rows, "algorithm", &names).await?;
        data.summary = names.into_iter().zip(estimates).collect();
        Ok(data)
    }

    pub fn name(&self) -> &str {
        &self.stored.plan.name
    }

    /// Of a quantity that was loaded.
    pub fn estimates(&self, quantity: &Quantity) -> &Estimates {
        &self.summary[quantity.name]
    }

    /// Sorts the columns `<stem>_mean` and `<stem>_ci95` of a view by point, and by the algorithm that the
    /// column `algorithm_column` names.
    pub async fn arrange(
        &self,
        mut rows: Rows<'_>,
        algorithm_column: &str,
        stems: &[&str],
    ) -> Result<Vec<Estimates>, ReportError> {
        let column = |name: &str| {
            let found = rows.columns().iter().position(|column| column == name);
            found.ok_or_else(|| self.lacks(format!("column `{name}`")))
        };
        let (algorithm_at, n_at) = (column(algorithm_column)?, column("n")?);
        let axes_at: Vec<usize> =
            self.axes.iter().map(|axis| column(axis.spec.name)).collect::<Result<_, _>>()?;
        let stem_at = |stem| Ok((column(&format!("{stem}_mean"))?, column(&format!("{stem}_ci95"))?));
        let stems_at: Vec<(usize, usize)> = stems.iter().map(stem_at).collect::<Result<_, ReportError>>()?;
        let mut arranged = vec![Estimates::new(); stems.len()];
        while let Some(row) = rows.next().await? {
            let algorithm = self.algorithm(&key_of(&row[algorithm_at]))?;
            let level = |(axis, &at): (&Axis, &usize)| axis.level_of.get(&key_of(&row[at])).copied();
            let point: Option<Point> = self.axes.iter().zip(&axes_at).map(level).collect();
            let point = point.ok_or_else(|| {
                self.lacks("place for one of its results; if it was just extended, try again")
            })?;
            let n = row[n_at].as_number().unwrap_or(0.0) as u64;
            for (estimates, &(mean_at, ci95_at)) in arranged.iter_mut().zip(&stems_at) {
                if let Some(mean) = row[mean_at].as_number() {
                    let at_point =
                        estimates.entry(point.clone()).or_insert_with(|| vec![None; self.algorithms.len()]);
                    at_point[algorithm] = Some(Estimate { n, mean, ci95: row[ci95_at].as_number() });
                }
            }
        }
        Ok(arranged)
    }

    pub fn algorithm(&self, name: &str) -> Result<usize, ReportError> {
        self.place_in(self.algorithms.iter().map(String::as_str), name, "an algorithm")
    }

    pub fn axis(&self, name: &str) -> Result<usize, ReportError> {
        self.place_in(self.axes.iter().map(|axis| axis.spec.name), name, "an axis")
    }

    fn place_in<'a>(
        &self,
        names: impl Iterator<Item = &'a str>,
        name: &str,
        what: &str,
    ) -> Result<usize, ReportError> {
        let names: Vec<&str> = names.collect();
        let unknown =
            || ReportError::unknown(name, &format!("{what} of the sweep `{}`", self.name()), &names);
        names.iter().position(|known| *known == name).ok_or_else(unknown)
    }

    pub fn lacks(&self, missing: impl Into<String>) -> ReportError {
        incomplete(self.name(), missing)
    }

    /// What a reader must know before trusting a figure or a table of this sweep.
    pub fn caveat(&self) -> Option<String> {
        let SweepProgress { done, total, failed, state, .. } = &self.progress;
        let failures = if *failed > 0 { format!(", {failed} failed") } else { String::new() };
        (state != "finished").then(|| format!("Incomplete sweep: {done} of {total} trials{failures}."))
    }
}

fn incomplete(sweep: &str, missing: impl Into<String>) -> ReportError {
    ReportError::Incomplete { sweep: sweep.to_owned(), missing: missing.into() }
}

fn key_of(datum: &Datum) -> String {
    match datum {
        Datum::Real(real) => Value::Real(*real).to_string(),
        Datum::Integer(integer) => integer.to_string(),
        Datum::Text(text) => text.clone(),
        Datum::Null | Datum::Blob(_) => String::new(),
    }
}

/// As in "100 seeds" or "20 to 480 seeds".
pub(crate) fn seed_counts(counts: impl Iterator<Item = u64>) -> String {
    match counts.fold((u64::MAX, 0), |(least, most), n| (least.min(n), most.max(n))) {
        (_, 0) => "no seeds".to_owned(),
        (_, 1) => "1 seed".to_owned(),
        (least, most) if least == most => format!("{most} seeds"),
        (least, most) => format!("{least} to {most} seeds"),
    }
}
