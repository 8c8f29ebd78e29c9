//! `broadfarm export`: a view as CSV or JSON, or as LaTeX tables.

use std::io::Write;
use std::path::PathBuf;

use broadfarm_report::{Best, OutputFile, RowFormat, latex_table, write_rows};
use broadfarm_store::{Reader, View};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::exit::BadInput;
use crate::flags::{Selection, Source};
use crate::output;
use crate::sweep_choice::from_each;

/// Streams trials or summaries as CSV or JSON, or writes means, comparisons or gaps as LaTeX tables
#[derive(clap::Args)]
#[command(after_help = "Examples:
  broadfarm export distance > trials.csv
  broadfarm export distance --view summary --out summary.csv
  broadfarm export swarm --view traces --out convergence.csv
  broadfarm export distance --format latex --result altitude_m
  broadfarm export weather --format latex --where visibility_km=5 --algorithm broad,star --label broad=Ours
  broadfarm export distance --view comparisons --baseline star --out gains.tex")]
pub struct Args {
    /// The sweep to export [default: all]
    sweep: Option<String>,
    /// [default: trials, or summary for LaTeX]
    #[arg(long, value_parser = view_parser())]
    view: Option<View>,
    /// [default: by the ending of --out, or csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The result or metric that a LaTeX table shows [default: satisfied]
    #[arg(long, value_name = "COLUMN")]
    result: Option<String>,
    /// What a LaTeX table of comparisons subtracts [default: the sweep's first algorithm]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    #[command(flatten)]
    selection: Selection,
    /// Which mean of each point a LaTeX table sets in bold [default: the better one, where that is known]
    #[arg(long, value_parser = best_parser())]
    best: Option<Best>,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Csv,
    Json,
    Latex,
}

const ENDINGS: [(Format, &str); 3] = [(Format::Csv, "csv"), (Format::Json, "json"), (Format::Latex, "tex")];

fn view_parser() -> impl TypedValueParser<Value = View> {
    let named = |name: String| View::ALL.into_iter().find(|view| view.name() == name).ok_or("no such view");
    PossibleValuesParser::new(View::ALL.map(View::name)).try_map(named)
}

fn best_parser() -> impl TypedValueParser<Value = Best> {
    PossibleValuesParser::new(["highest", "lowest", "none"]).map(|name| match name.as_str() {
        "highest" => Best::Highest,
        "lowest" => Best::Lowest,
        _ => Best::None,
    })
}

impl Args {
    fn format(&self) -> anyhow::Result<Format> {
        let mut allowed = ENDINGS.to_vec();
        allowed.retain(|&(format, _)| self.format.is_none_or(|asked| asked == format));
        if let Some(path) = &self.out {
            output::check_destination(path, &[])?;
            output::check_ending(
                path,
                &allowed.iter().map(|&(_, ending)| ending).chain(["txt"]).collect::<Vec<_>>(),
            )?;
        }
        let promised = self.out.as_deref().and_then(output::promised_format);
        Ok(allowed.iter().find(|&&(_, ending)| Some(ending) == promised).unwrap_or(&allowed[0]).0)
    }

    async fn write_rows(&self, reader: &mut Reader, format: RowFormat) -> anyhow::Result<()> {
        if self.result.is_some() || self.baseline.is_some() {
            let cause =
                "CSV and JSON hold every result and pair; --result and --baseline go with --format latex";
            return Err(BadInput(cause.to_owned()).into());
        }
        if !self.selection.is_empty() || self.best.is_some() {
            let cause =
                "--where, --algorithm, --label and --best go with --format latex; `broadfarm sql` picks rows";
            return Err(BadInput(cause.to_owned()).into());
        }
        if let Some(sweep) = &self.sweep {
            // A misspelt name must not give an empty file.
            reader.plan(sweep).await?;
        }
        let rows = reader.view(self.view.unwrap_or(View::Trials), self.sweep.as_deref(), None).await?;
        let Some(path) = &self.out else { return Ok(write_rows(rows, format, output::stdout()).await?) };
        let mut file = OutputFile::create(path)?;
        write_rows(rows, format, &mut file).await?;
        Ok(file.finish()?)
    }

    async fn write_latex(&self, reader: &mut Reader) -> anyhow::Result<()> {
        let view =
            self.view.unwrap_or(if self.baseline.is_some() { View::Comparisons } else { View::Summary });
        let mut request = self.selection.request();
        (request.result, request.baseline) = (self.result.clone(), self.baseline.clone());
        let table = async |reader: &mut Reader, sweep: &String| {
            latex_table(reader, sweep, (view, self.best), &request).await
        };
        let tables = from_each(reader, self.sweep.as_slice(), table).await?;
        let latex: String = tables.into_iter().map(|(_, table)| table).collect();
        if let Some(path) = &self.out {
            return output::save(path, latex.as_bytes());
        }
        let mut out = output::stdout();
        out.write_all(latex.as_bytes())?;
        Ok(out.flush()?)
    }
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let format = args.format()?;
    let export = async |reader: &mut Reader| {
        reader.hold_still().await?;
        match format {
            Format::Csv => args.write_rows(reader, RowFormat::Csv).await,
            Format::Json => args.write_rows(reader, RowFormat::Json).await,
            Format::Latex => args.write_latex(reader).await,
        }
    };
    args.source.read(export).await
}
