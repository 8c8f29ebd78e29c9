//! A drawing as JSON, for matplotlib and the dashboard, which only draw it.

use serde_json::{Value, json};

use super::boxes::Boxes;
use super::curves::Curve;
use super::drawing::{Content, Drawing};
use super::panels::{Chart, Panel};
use super::scale::{Scale, Warp};
use super::style::{Style, USUAL_WIDTH};
use crate::estimate::Estimate;

impl Style {
    /// Widths and dashes are multiples of a usual line's width, and the outline of a marker's radius.
    pub fn to_json(self) -> Value {
        let (red, green, blue) = self.ink;
        let in_widths = |dashes: &[f64]| dashes.iter().map(|length| length / self.width).collect::<Vec<_>>();
        json!({
            "colour": format!("#{red:02x}{green:02x}{blue:02x}"),
            "weight": self.width / USUAL_WIDTH,
            "dashes": self.dashes.map(in_widths),
            "marker": self.marker.symbol(),
            "outline": self.marker.outline(),
            "is_filled": self.marker.is_filled(),
        })
    }
}

impl Scale {
    pub fn to_json(&self) -> Value {
        let (warp, top) = match self.warp {
            Warp::Linear => ("linear", None),
            Warp::Log => ("log", None),
            Warp::Nines { top } => ("nines", Some(top)),
        };
        json!({
            "title": self.title,
            "ends": self.ends(),
            "warp": warp,
            "top": top,
            "ticks": self.ticks,
            "has_own_ticks": self.has_own_ticks,
            "has_slots": self.has_slots,
            "is_limited": self.is_limited,
        })
    }
}

impl Drawing {
    pub fn to_json(&self) -> Value {
        let mut object = match &self.content {
            Content::Curves(chart) => described(chart, "curves", chart.curve_keys(), curve),
            Content::Boxes(chart) => described(chart, "boxes", chart.box_keys(), boxes),
            Content::HeatMaps(chart, colours) => {
                let mut object = described(chart, "heat_maps", Vec::new(), |tile| json!(tile));
                object["colours"] = colours.to_json();
                object
            }
        };
        object["columns"] = self.grid().columns.into();
        object["footnote"] = self.notes.join(" ").into();
        object["size_in"] = json!(self.size_in);
        object
    }
}

fn described<T>(chart: &Chart<T>, kind: &str, keys: Vec<(&str, Style)>, item: fn(&T) -> Value) -> Value {
    let key = |(label, style): (&str, Style)| json!({ "label": label, "style": style.to_json() });
    let panel = |panel: &Panel<T>| {
        json!({
            "heading": panel.heading,
            "x": panel.x.to_json(),
            "y": chart.y.to_json(),
            "marked_x": panel.marked_x,
            "content": panel.content.iter().map(item).collect::<Value>(),
        })
    };
    json!({
        "kind": kind,
        "title": chart.title,
        "legend": chart.legends(keys).into_iter().flatten().map(key).collect::<Value>(),
        "panels": chart.panels.iter().map(panel).collect::<Value>(),
    })
}

/// A point without results, or without an interval, has null there.
fn curve(curve: &Curve) -> Value {
    let column = |number: &dyn Fn(Estimate) -> Option<f64>| {
        curve.points.iter().map(|(_, estimate)| estimate.and_then(number)).collect::<Value>()
    };
    json!({
        "label": curve.label,
        "style": curve.style.to_json(),
        "is_guide": curve.style.is_guide(),
        "x": curve.points.iter().map(|&(x, _)| x).collect::<Value>(),
        "y": column(&|estimate| Some(estimate.mean)),
        "low": column(&|estimate| Some(curve.interval(estimate)?[0])),
        "high": column(&|estimate| Some(curve.interval(estimate)?[1])),
        "marked": curve.marked,
        "has_band": curve.has_band,
        "with_bars": curve.with_bars(),
    })
}

fn boxes(series: &Boxes) -> Value {
    let boxes = series.boxes.iter().map(|(x, found)| {
        json!({
            "x": x,
            "quartiles": [found.lower, found.median, found.upper],
            "whiskers": found.whiskers,
            "outliers": found.outliers,
        })
    });
    json!({
        "label": series.label,
        "style": series.style.to_json(),
        "width": series.width,
        "boxes": boxes.collect::<Value>(),
    })
}
