//! The flags that describe a figure, for `plot` and for the Python package.

use broadfarm_report::{Figure, PlotKind, PlotRequest, SecondAxis, YScale, plot};
use broadfarm_store::Reader;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::selection::Selection;
use super::source::Source;
use crate::sweep_choice::{from_each, named_or_all};

#[derive(clap::Args)]
pub struct FigureFlags {
    /// The sweeps to draw [default: all]
    #[arg(value_name = "SWEEP")]
    sweeps: Vec<String>,
    /// A result column of the view `trials`, a metric, a trace, `gap` or `gap_percent`
    #[arg(long, visible_alias = "y", value_name = "COLUMN", default_value = "satisfied")]
    result: String,
    /// [default: mean, or gain with --baseline]
    #[arg(long, value_parser = kind_parser())]
    kind: Option<PlotKind>,
    /// The algorithm that a gain subtracts from each other one [default: the sweep's first]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    /// The parameter or option along x [default: the one with the most values]
    #[arg(long, value_name = "AXIS")]
    x: Option<String>,
    /// Draw a curve for each value of this axis
    #[arg(long, value_name = "AXIS")]
    curves: Option<String>,
    /// Draw a panel for each value of this axis
    #[arg(long, value_name = "AXIS")]
    panels: Option<String>,
    /// Draw a heat map for each algorithm, with this axis along y
    #[arg(long, value_name = "AXIS", conflicts_with_all = ["panels", "curves"])]
    heat_map: Option<String>,
    #[command(flatten)]
    selection: Selection,
    /// Draw the sweeps on one figure
    #[arg(long)]
    overlay: bool,
    /// A title above the figure
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The title of the x axis
    #[arg(long, value_name = "TEXT")]
    x_label: Option<String>,
    /// The title of the y axis
    #[arg(long, value_name = "TEXT")]
    y_label: Option<String>,
    /// [default: what suits the numbers]
    #[arg(long, value_name = "SCALE", value_parser = scale_parser())]
    y_scale: Option<YScale>,
    /// Where the y axis starts
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    y_min: Option<f64>,
    /// Where the y axis ends
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    y_max: Option<f64>,
    /// The whole figure's width and height in inches, as in 3.5x2.6
    #[arg(long, value_name = "WxH", value_parser = width_and_height)]
    size: Option<[f64; 2]>,
    /// Leave the footnote off
    #[arg(long)]
    no_note: bool,
    #[command(flatten)]
    source: Source,
}

fn kind_parser() -> impl TypedValueParser<Value = PlotKind> {
    let named =
        |name: String| PlotKind::ALL.into_iter().find(|kind| kind.name() == name).ok_or("no such kind");
    PossibleValuesParser::new(PlotKind::ALL.map(PlotKind::name)).try_map(named)
}

fn scale_parser() -> impl TypedValueParser<Value = YScale> {
    PossibleValuesParser::new(["linear", "log"])
        .map(|name| if name == "log" { YScale::Log } else { YScale::Linear })
}

fn width_and_height(text: &str) -> Result<[f64; 2], &'static str> {
    let sides = text
        .split_once(['x', 'X', '×'])
        .and_then(|(width, height)| Some([width.trim().parse().ok()?, height.trim().parse().ok()?]));
    sides.ok_or("expected a width and a height in inches, as in 3.5x2.6")
}

impl FigureFlags {
    fn request(&self) -> PlotRequest {
        let mut request = self.selection.request();
        request.kind =
            self.kind.unwrap_or(if self.baseline.is_some() { PlotKind::Gain } else { PlotKind::Mean });
        (request.result, request.baseline) = (Some(self.result.clone()), self.baseline.clone());
        (request.x, request.curves) = (self.x.clone(), self.curves.clone());
        request.second =
            self.panels.clone().map(SecondAxis::Panels).or(self.heat_map.clone().map(SecondAxis::HeatMap));
        let (wording, framing) = (&mut request.wording, &mut request.framing);
        (framing.y_scale, framing.size_in) = (self.y_scale, self.size);
        (framing.y_min, framing.y_max) = (self.y_min, self.y_max);
        (wording.title, wording.omits_note) = (self.title.clone(), self.no_note);
        (wording.x_label, wording.y_label) = (self.x_label.clone(), self.y_label.clone());
        request
    }

    /// Each with the name of its sweep or sweeps.
    pub async fn figures(&self) -> anyhow::Result<Vec<(String, Figure)>> {
        self.source.read(async |reader| self.read(reader).await).await
    }

    async fn read(&self, reader: &mut Reader) -> anyhow::Result<Vec<(String, Figure)>> {
        let request = &self.request();
        reader.hold_still().await?;
        if self.overlay {
            let sweeps = named_or_all(reader, &self.sweeps).await?;
            return Ok(vec![(sweeps.join(", "), plot(reader, &sweeps, request).await?)]);
        }
        from_each(reader, &self.sweeps, async |reader, sweep| {
            plot(reader, std::slice::from_ref(sweep), request).await
        })
        .await
    }
}
