//! An algorithm's options and metrics, in figures, reports and exports.

use broadfarm_sim::Options;

use crate::fixture::{Ending, Folder, assert_holds, columns, serving, sweep};

const GRID: &str = "delta_km = [1, 2]\n[algorithm.scatter]\ntries = [50, 200]\nmode = 'a,b'";

/// Each mean spells its cell: δ in the thousands, and the tries below. The fairness is seed² / 100 × tries.
fn stored(scenario: &str) -> Folder {
    let folder = Folder::new();
    folder.store(&sweep("s", "3", &["broad", "scatter"], scenario), |point, label, seed| {
        let place = 1000 * point.delta_km as u32;
        match Options::from_label(label).unwrap() {
            ("broad", _) => serving(place),
            (_, options) => {
                let tries = options.get("tries").map_or(7.0, |_| options.number("tries"));
                Ending::Measured(place + tries as u32, f64::from(seed * seed) * tries / 100.0)
            }
        }
    });
    folder
}

#[test]
fn an_option_is_an_axis_on_which_other_algorithms_are_level() {
    let (rows, svg) = stored(GRID).plotted(&["--x", "scatter.tries", "--where", "delta_km=2"]);
    assert_eq!(columns(&rows, &["scatter.tries", "mean"]), [" 2000.0", "50 2050.0", "200 2200.0"]);
    assert_holds(&svg, &[">tries of scatter<", ">BROAD<", ">scatter(mode=\"a,b\")<"]);
}

#[test]
fn algorithms_are_chosen_by_name_or_by_label() {
    let folder = stored(GRID);
    let drawn =
        |names: &str| columns(&folder.plotted(&["--where", "delta_km=1", "--algorithm", names]).0, &["mean"]);
    assert_eq!(drawn("scatter"), ["1050.0", "1200.0"]);
    assert_eq!(drawn("scatter(tries=200.0, mode=\"a,b\"),broad"), ["1200.0", "1000.0"]);
    let (_, svg) = folder.plotted(&["--label", "scatter=Ours", "--label", "scatter(tries=50)=Quick"]);
    assert_holds(&svg, &[">Quick<", ">Ours(tries=200)<"]);
    folder.refuses(&["plot", "--algorithm", "scatter(tries=7)"], "not an algorithm");
    folder.refuses(&["plot", "--baseline", "scatter"], "with 2 sets of options");
}

#[test]
fn an_option_that_advances_with_a_parameter_keeps_its_partner() {
    let folder = stored(&format!("{GRID}\n[design]\ntogether = [['delta_km', 'scatter.tries']]"));
    for x in ["delta_km", "scatter.tries"] {
        assert_eq!(
            columns(&folder.plotted(&["--x", x]).0, &["mean"]),
            ["1000.0", "2000.0", "1050.0", "2200.0"]
        );
    }
    assert_holds(&folder.ok(&["export", "--format", "latex"]), &["tries=200) & {\\boldmath$2200.00"]);
}

#[test]
fn an_option_can_be_varied_one_at_a_time() {
    let folder = stored(&format!("{GRID}\n[design]\none_at_a_time = true\nbase = {{ delta_km = 1 }}"));
    let (rows, svg) = folder.plotted(&[]);
    assert_eq!(columns(&rows, &["mean"]), ["1000.0", "2000.0", "1007.0", "2007.0", "1050.0", "1200.0"]);
    assert_holds(
        &svg,
        &[
            ">scatter(mode=\"a,b\") at its default<",
            "\"middle\">50<",
            "\"middle\">200<",
            ">tries of scatter<",
        ],
    );
    assert!(!svg.contains(">default<"), "the default is a level line, and has no tick");
    let words = ["--x-label", "Wrong", "--label", "scatter.tries=Attempts"];
    let (_, svg) = folder.plotted(&words);
    assert_holds(&svg, &[">Attempts<", ">Distance to the MBS (km)<"]);
    assert!(!svg.contains("Wrong"));
    assert_holds(&folder.expect(0, &[&["plot"], &words[..]].concat()).1, &["--x-label is not used"]);
}

#[test]
fn a_metric_is_a_result_like_any_other() {
    let folder = stored(GRID);
    let at = ["--result", "fairness", "--where", "delta_km=1"];
    let number = |rows: &[String], name| columns(rows, &[name])[0].parse::<f64>().unwrap();
    // The differences are 0, 1.5 and 6: mean 2.5, standard deviation √9.75, and t = 4.302652729749 for 3 seeds.
    let (rows, _) = folder.plotted(&[&at[..], &["--baseline", "scatter(tries=50)"]].concat());
    assert_eq!((rows.len(), number(&rows, "mean")), (2, 2.5));
    assert!((number(&rows, "ci95") - 4.302_652_729_749 * (9.75_f64 / 3.0).sqrt()).abs() < 1e-9);
    let (rows, _) = folder.plotted(&[&at[..], &["--kind", "box"]].concat());
    assert_eq!(columns(&rows, &["scatter.tries", "median", "greatest"]), ["50 0.5 2.0", "200 2.0 8.0"]);
    assert_holds(
        &folder.expect(0, &["plot", "--result", "fairness"]).1,
        &["no value of fairness for BROAD."],
    );
    folder.refuses(&["plot", "--result", "fairnes"], "did you mean `fairness`");
    assert_holds(
        &folder.ok(&["export", "--format", "latex", "--result", "fairness"]),
        &["$0.833 \\pm 2.586$"],
    );
    for (view, rows) in [("metrics", 12), ("metric_summary", 4), ("distribution", 6)] {
        assert_eq!(folder.ok(&["export", "--view", view]).lines().count(), 1 + rows, "{view}");
    }
    folder.ok(&["report"]);
    assert_holds(
        &folder.read("report.html"),
        &["Metric: fairness", "<td>0.833 ± 2.586</td>", "broad@1, scatter@1<"],
    );
}
