//! `broadfarm plot`: figures of stored sweeps.

use std::io::Write;
use std::path::PathBuf;

use broadfarm_report::Figure;

use crate::exit::{BadInput, say};
use crate::flags::FigureFlags;
use crate::output;

/// Draws a result over a sweep's axes, as SVG, PDF and PNG, with the numbers as CSV
#[derive(clap::Args)]
#[command(after_help = "Examples:
  broadfarm plot
  broadfarm plot weather --result altitude_m --x delta_km --heat-map visibility_km --algorithm broad
  broadfarm plot distance --kind gain --baseline star --title 'Lead over STAR' --out gain.pdf
  broadfarm plot distance --result runtime_s --y-max 10 --size 3.5x3")]
pub struct Args {
    #[command(flatten)]
    figure: Box<FigureFlags>,
    /// A folder, or one file that ends in .svg, .pdf, .png or .csv
    #[arg(long, value_name = "PATH", default_value = "figures")]
    out: PathBuf,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let is_file = output::promised_format(&args.out).is_some() && !args.out.is_dir();
    if is_file {
        output::check_ending(&args.out, &Figure::EXTENSIONS)?;
    } else {
        output::check_folder(&args.out)?;
    }
    let figures = args.figure.figures().await?;
    if is_file && figures.len() > 1 {
        let (path, count) = (args.out.display(), figures.len());
        let advice = "name one sweep, add --overlay, or give --out a folder";
        return Err(BadInput(format!("{path} can hold one figure, but there are {count}; {advice}")).into());
    }
    if let Some(warning) = Figure::lettering_warning(figures.iter().map(|(_, figure)| figure)) {
        say(format_args!("warning: {warning}"));
    }
    let mut paths = Vec::new();
    for (sweep, figure) in figures {
        figure.remarks().iter().for_each(|remark| say(format_args!("note: {sweep}: {remark}")));
        if is_file {
            figure.save(&args.out)?;
            paths.push(args.out.clone());
        } else {
            let replaced = figure.replacement_note(&args.out);
            paths.extend(figure.write(&args.out)?);
            replaced.iter().for_each(|note| say(format_args!("note: {note}")));
        }
    }
    let mut out = output::stdout();
    paths.iter().try_for_each(|path| writeln!(out, "{}", path.display()))?;
    Ok(out.flush()?)
}
