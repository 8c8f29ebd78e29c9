//! Traces in figures and reports.

use crate::fixture::{Ending, Folder, assert_holds, columns, serving, sweep};

/// Later seeds have both longer and shorter traces than earlier ones. Seed 4 has none.
const TRACES: [&[f64]; 4] = [&[1.0, 5.0], &[2.0, 3.0, 7.0, 20.0], &[4.0], &[0.0, 6.0, 9.0]];

#[test]
fn the_mean_of_a_trace_keeps_the_last_value_of_those_that_ended() {
    let folder = Folder::new();
    folder.store(&sweep("s", "5", &["broad", "mine"], "delta_km = [1, 2]"), |point, algorithm, seed| {
        match TRACES.get(seed as usize).filter(|_| algorithm == "mine") {
            Some(steps) => Ending::Traced(steps.iter().map(|value| value + 1e9 * point.delta_km).collect()),
            None => serving(1),
        }
    });
    let (rows, svg) = folder.plotted(&["--result", "best"]);
    let rows = columns(&rows, &["delta_km", "step", "n", "mean", "ci95"]);
    assert_eq!(rows.len(), 2 * 4);
    for (place, row) in rows.iter().enumerate() {
        let found: Vec<f64> = row.split(' ').map(|number| number.parse().unwrap()).collect();
        let (delta_km, step) = ((1 + place / 4) as f64, place % 4);
        let values = TRACES.map(|steps| steps[step.min(steps.len() - 1)]);
        let mean = values.iter().sum::<f64>() / 4.0;
        let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 3.0).sqrt();
        assert_eq!(found[..3], [delta_km, step as f64, 4.0]);
        // Student's t for four seeds.
        let errors = [found[3] - 1e9 * delta_km - mean, found[4] - 3.182_446_305_284 * sd / 2.0];
        assert!(errors.iter().all(|error| error.abs() < 1e-6), "{row}");
    }
    assert_holds(&svg, &[">Step<", ">best<", "MBS: 2 km<", "for BROAD."]);
    folder.ok(&["report"]);
    assert_holds(&folder.read("report.html"), &["Trace: best", ">Step<"]);
    folder.refuses(&["plot", "--result", "best", "--x", "delta_km"], "has its steps along x");
    folder.refuses(&["plot", "--result", "best", "--kind", "box"], "only with --kind mean");
    folder.refuses(&["plot", "--result", "bets"], "best");
    folder.refuses(&["export", "--format", "latex", "--result", "best"], "a trace has no LaTeX table");
}

#[test]
fn a_long_trace_is_drawn_thinned_and_keeps_its_peak() {
    let folder = Folder::new();
    folder.store(&sweep("s", "1", &["mine"], ""), |_, _, _| {
        Ending::Traced((0..20_000).map(|step| f64::from(u8::from(step == 12_345))).collect())
    });
    let (rows, svg) = folder.plotted(&["--result", "best"]);
    let line = svg.lines().max_by_key(|line| line.len()).unwrap();
    let mut heights: Vec<&str> =
        line.split([' ', '"']).filter_map(|corner| Some(corner.split_once(',')?.1)).collect();
    assert!(rows.len() == 1 + 20_000 && heights.len() < 4000);
    heights.dedup();
    assert_eq!(heights.len(), 3);
}

#[test]
fn an_option_that_is_held_is_not_said_to_lack_the_trace() {
    let folder = Folder::new();
    let axes = "delta_km = [1, 2]\n[algorithm.mine]\ntries = [50, 200]";
    let design = "[design]\none_at_a_time = true\nbase = { delta_km = 1 }";
    folder.store(&sweep("s", "1", &["broad", "mine"], &format!("{axes}\n{design}")), |_, label, _| {
        if label == "broad" { serving(1) } else { Ending::Traced(vec![1.0, 2.0]) }
    });
    for held in [&[][..], &["--where", "mine.tries=50"]] {
        let said = folder.expect(0, &[&["plot", "--result", "best"], held].concat()).1;
        assert_holds(&said, &["no value of best for BROAD."]);
    }
}

#[test]
fn a_falling_trace_keeps_its_tiny_intervals_and_no_band_floods_its_log_scale() {
    let folder = Folder::new();
    folder.store(&sweep("s", "3", &["mine"], ""), |_, _, seed| {
        Ending::Traced((0..=200).map(|step| f64::from(1 + seed) * 10f64.powi(-step)).collect())
    });
    let (rows, svg) = folder.plotted(&["--result", "best"]);
    let last: f64 = columns(&rows, &["ci95"])[200].parse().unwrap();
    // Student's t for three seeds, whose standard deviation is 1e-200.
    assert!((last / 1e-200 - 4.302_652_729_749 / 3f64.sqrt()).abs() < 1e-9, "{last}");
    assert!(!svg.contains("opacity=\"0.2") && svg.lines().count() < 150, "{svg}");
    let linear = folder.plotted(&["--result", "best", "--y-scale", "linear"]).1;
    assert_holds(&linear, &["opacity=\"0.2", "confidence bands"]);
}
