//! A finished figure, and the numbers that it shows.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use broadfarm_store::Datum;

use crate::draw::{Content, Drawing};
use crate::estimate::Estimate;
use crate::numbers::seed_counts;
use crate::quantity::Quantity;
use crate::render::{self, Canvas};
use crate::rows::CsvWriter;
use crate::study::{Cell, Estimates, Study};
use crate::{OutputFile, ReportError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    Svg,
    Pdf,
    Png,
}

impl ImageFormat {
    const ALL: [(ImageFormat, &str); 3] = [(Self::Svg, "svg"), (Self::Pdf, "pdf"), (Self::Png, "png")];

    /// By the extension of a file's name.
    pub fn of(path: &Path) -> Result<ImageFormat, ReportError> {
        let extension = path.extension().unwrap_or_default();
        let found = Self::ALL.into_iter().find(|(_, known)| extension.eq_ignore_ascii_case(known));
        let unknown =
            || ReportError::Request(format!("{}: the name must end in .svg, .pdf or .png", path.display()));
        found.map(|(format, _)| format).ok_or_else(unknown)
    }

    pub(crate) fn encode(self, canvas: &Canvas) -> Result<Vec<u8>, ReportError> {
        match self {
            Self::Svg => Ok(render::svg(canvas).into_bytes()),
            Self::Pdf => render::pdf(canvas).map_err(ReportError::Drawing),
            Self::Png => Ok(render::png(canvas)),
        }
    }
}

/// The numbers of one cell, in one row or several.
struct Entry<'a> {
    cell: Cell,
    result: &'a str,
    n: u64,
    rows: Vec<Vec<Datum>>,
}

/// The numbers that a figure shows, gathered while it is laid out, so that its CSV file holds exactly those.
pub(crate) struct Plotted<'a> {
    study: &'a Study,
    /// Of the numbers, which follow `n`.
    columns: &'static [&'static str],
    entries: Vec<Entry<'a>>,
    seen: HashSet<(Cell, &'a str)>,
    /// For gains, that of each sweep.
    pub baselines: Vec<usize>,
    pub has_intervals: bool,
}

impl<'a> Plotted<'a> {
    pub fn new(study: &'a Study, columns: &'static [&'static str]) -> Self {
        let (entries, seen, baselines) = Default::default();
        Plotted { study, columns, entries, seen, baselines, has_intervals: false }
    }

    pub fn of_means(study: &'a Study) -> Self {
        Self::new(study, &["mean", "ci95"])
    }

    pub fn record(&mut self, cell: Cell, quantity: Quantity<'a>, n: u64, rows: Vec<Vec<Datum>>) {
        if self.seen.insert((cell, quantity.name)) {
            self.entries.push(Entry { cell, result: quantity.name, n, rows });
        }
    }

    /// Looks an estimate up and records it.
    pub fn take(&mut self, estimates: &Estimates, quantity: Quantity<'a>, cell: Cell) -> Option<Estimate> {
        let estimate = *estimates.get(&cell)?;
        let numbers = vec![Datum::Real(estimate.mean), estimate.ci95.map_or(Datum::Null, Datum::Real)];
        self.record(cell, quantity, estimate.n, vec![numbers]);
        self.has_intervals |= estimate.ci95.is_some();
        Some(estimate)
    }

    pub fn require_some(&self, quantity: Quantity) -> Result<(), ReportError> {
        if self.entries.is_empty() {
            Err(self.study.lacks(format!("`{}` to plot", quantity.name)))
        } else {
            Ok(())
        }
    }

    /// As in "100 seeds".
    pub fn seeds(&self) -> String {
        seed_counts(self.entries.iter().map(|entry| entry.n))
    }

    /// As in ", with 95% confidence bands", if any estimate has an interval.
    pub fn with_intervals(&self, drawn_as: &str) -> String {
        if self.has_intervals { format!(", with 95% confidence {drawn_as}") } else { String::new() }
    }

    /// `method` and `remarks` make the footnote, which is left off without a method.
    pub fn into_figure(
        self,
        name: String,
        content: Content,
        method: Option<String>,
        mut remarks: Vec<String>,
    ) -> Result<Figure, ReportError> {
        for sweep in self.study.sweeps.iter().rev() {
            let owner =
                if self.study.sweeps.len() > 1 { format!("{}: ", sweep.name()) } else { String::new() };
            remarks.splice(..0, sweep.caveat().map(|caveat| owner + &caveat));
        }
        let notes = method.map_or(Vec::new(), |method| [&[method], &remarks[..]].concat());
        let drawing = Drawing { content, notes, size_in: None };
        Ok(Figure { name, drawing, numbers_csv: self.csv()?, remarks })
    }

    fn csv(&self) -> Result<Vec<u8>, ReportError> {
        let (study, mut bytes) = (self.study, Vec::new());
        let (options, parameters): (Vec<usize>, Vec<usize>) =
            study.varied_axes().partition(|&axis| study.axes[axis].is_option());
        let is_overlay = study.sweeps.len() > 1;
        let mut names = vec!["algorithm"];
        names.extend(parameters.iter().map(|&axis| study.axes[axis].name.as_str()));
        names.extend(["result", "n"].iter().chain(self.columns));
        names.extend(options.iter().map(|&axis| study.axes[axis].name.as_str()));
        names.extend(
            (!self.baselines.is_empty())
                .then_some("baseline")
                .into_iter()
                .chain(is_overlay.then_some("sweep")),
        );
        let mut writer = CsvWriter::new(&mut bytes, names)?;
        for &Entry { cell, result, n, ref rows } in &self.entries {
            let (text, sweep) = (|text: &str| Datum::Text(text.to_owned()), study.sweep_of(cell));
            let value = |&axis: &usize| match study.points[cell.point]
                .replaced
                .iter()
                .find(|(other, _)| *other == axis)
            {
                Some(_) => Datum::Null,
                None => study
                    .level(cell, axis)
                    .map_or(Datum::Null, |level| text(&study.axes[axis].levels[level].exact)),
            };
            let mut before = vec![text(&study.algorithms[cell.algorithm].label)];
            before.extend(parameters.iter().map(value).chain([text(result), Datum::Integer(n as i64)]));
            let mut after: Vec<Datum> = options.iter().map(value).collect();
            after.extend(self.baselines.get(sweep).map(|&baseline| text(&study.algorithms[baseline].label)));
            after.extend(is_overlay.then(|| text(study.sweeps[sweep].name())));
            for numbers in rows {
                writer.row(&[&before[..], numbers, &after].concat())?;
            }
        }
        writer.finish()?;
        Ok(bytes)
    }
}

pub struct Figure {
    /// Of its files, without the extension.
    name: String,
    pub(crate) drawing: Drawing,
    numbers_csv: Vec<u8>,
    pub(crate) remarks: Vec<String>,
}

impl Figure {
    pub const EXTENSIONS: [&str; 4] = ["svg", "pdf", "png", "csv"];

    /// What the figure leaves out: axes that are held at one value, and trials that are missing.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// One warning about all the texts that these figures cannot show as they were meant.
    pub fn lettering_warning<'a>(figures: impl Iterator<Item = &'a Figure>) -> Option<String> {
        let found: BTreeSet<String> = figures.flat_map(|figure| figure.drawing.unprintable()).collect();
        let (formulas, letters): (Vec<String>, Vec<String>) =
            found.into_iter().partition(|text| text.starts_with('$'));
        let mut faults = Vec::new();
        faults.extend(
            (!formulas.is_empty()).then(|| format!("`{}` is printed as it is typed", formulas.join("`, `"))),
        );
        faults.extend(
            (!letters.is_empty())
                .then(|| format!("the font of PDF and PNG lacks `{}`", letters.join("`, `"))),
        );
        let advice = "for mathematics and other fonts, draw the figure with `broadfarm.plot` in Python";
        (!faults.is_empty()).then(|| format!("{}; {advice}", faults.join(", and ")))
    }

    /// The series, scales, labels and styles, for another renderer.
    pub fn to_json(&self) -> String {
        let mut object = self.drawing.to_json();
        object["remarks"] = self.remarks.clone().into();
        object.to_string()
    }

    /// A note, if writing to this folder would replace a figure of other numbers.
    pub fn replacement_note(&self, out_dir: &Path) -> Option<String> {
        let stem = out_dir.join(&self.name);
        let differs =
            std::fs::read(stem.with_added_extension("csv")).is_ok_and(|old| old != self.numbers_csv);
        differs.then(|| format!("{}.* showed other numbers, and is replaced", stem.display()))
    }

    /// Writes SVG, PDF, PNG and the plotted numbers as CSV, and returns the four paths.
    pub fn write(&self, out_dir: &Path) -> Result<Vec<PathBuf>, ReportError> {
        let paths =
            Self::EXTENSIONS.map(|extension| out_dir.join(&self.name).with_added_extension(extension));
        let canvas = self.drawing.canvas()?;
        // All are written before any is replaced, so that a full disk leaves no mixed set.
        let drafts: Result<Vec<_>, _> =
            paths.iter().map(|path| OutputFile::holding(path, &self.encode(path, &canvas)?)).collect();
        drafts?.into_iter().try_for_each(OutputFile::finish)?;
        Ok(paths.to_vec())
    }

    /// Writes one file, whose extension picks the format.
    pub fn save(&self, path: &Path) -> Result<(), ReportError> {
        OutputFile::save(path, &self.encode(path, &self.drawing.canvas()?)?)
    }

    fn encode(&self, path: &Path, canvas: &Canvas) -> Result<Vec<u8>, ReportError> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
            return Ok(self.numbers_csv.clone());
        }
        ImageFormat::of(path)?.encode(canvas)
    }
}
