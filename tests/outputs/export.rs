//! `export`: CSV and LaTeX.

use broadfarm_sim::Outcome;

use crate::fixture::{AWKWARD_TEXT, Ending, Folder, assert_holds, serving, sweep};

fn two_sweeps() -> Folder {
    let folder = Folder::new();
    folder.store(&sweep("a_1", "3", &["broad", "my_own"], "delta_km = [10, 9]"), |point, algorithm, seed| {
        let outcome =
            Outcome { satisfied: point.delta_km as u32 + seed, x_m: -1.0 / 3.0, ..Outcome::default() };
        if algorithm == "broad" || (point.delta_km, seed) == (9.0, 0) {
            Ending::Done(outcome)
        } else {
            Ending::Pending
        }
    });
    folder.store(&sweep("b", "2", &["star"], ""), |_, _, _| serving(1));
    folder
}

fn column(csv: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let place = reader.headers().unwrap().iter().position(|column| column == name).unwrap();
    reader.records().map(|record| record.unwrap()[place].to_owned()).collect()
}

#[test]
fn csv_has_every_bit_and_no_formula() {
    let folder = two_sweeps();
    let trials = folder.ok(&["export", "a_1"]);
    assert_eq!(column(&trials, "x_m"), ["-0.3333333333333333"; 7]);
    assert_eq!(column(&trials, "worker")[0], format!("'{AWKWARD_TEXT}"));
    assert_eq!(folder.ok(&["export", "--view", "summary", "--out", "summary.csv"]), "");
    assert_eq!(column(&folder.read("summary.csv"), "satisfied_mean"), ["11.0", "10.0", "9.0", "1.0"]);
}

#[test]
fn latex_has_a_row_for_each_point_and_a_column_for_each_algorithm() {
    let table = two_sweeps().ok(&["export", "a_1", "--format", "latex"]);
    for text in [
        r"sweep a\_1: means of 1 to 3 seeds",
        r"95\% confidence interval. Bold marks the highest mean at each point. Incomplete sweep: 7 of 12 trials.}",
        r"\begin{tabular}{rrr}",
        r"Distance to the MBS (km) & BROAD & my\_own \\",
        "9 & {\\boldmath$10.00 \\pm 2.48$} & $9.00$ \\\\\n    10 & $11.00 \\pm 2.48$ & -- \\\\",
    ] {
        assert!(table.contains(text), "{text} in {table}");
    }
}

#[test]
fn a_refused_export_leaves_files_alone() {
    let folder = two_sweeps();
    folder.write("kept.csv", "kept");
    folder.refuses(&["export", "c", "--out", "kept.csv"], "no sweep is named");
    folder.refuses(&["export", "--format", "latex", "--view", "trials"], "only the view");
    folder.refuses(&["export", "--out", "broadfarm.db"], "not overwritten");
    assert_eq!(folder.read("kept.csv"), "kept");
    assert!(folder.expect(1, &["export", "--out", "/dev/full"]).1.contains("No space left"));
}

#[test]
fn a_large_latex_table_is_continued_and_gaps_have_one_too() {
    let folder = Folder::new();
    let algorithms = ["broad", "star", "soap", "stable", "rescue", "mine", "optimal"];
    folder.store(
        &sweep("s", "1", &algorithms, "delta_km = { from = 1, to = 40, step = 1 }"),
        |point, algorithm, _| {
            let upper_bound = (algorithm == "optimal").then_some(50);
            Ending::Done(Outcome { satisfied: point.delta_km as u32, upper_bound, ..Outcome::default() })
        },
    );
    let tables = folder.ok(&["export", "--format", "latex", "--view", "gaps"]);
    let last_row = format!("    40{} \\\\", r" & {\boldmath$10.00$}".repeat(7));
    assert_holds(&tables, &["Part 2 of 2.", &last_row, r"\label{tab:s-gap}", r"\label{tab:s-gap:2}"]);
    assert_eq!(tables.matches(".00$").count(), 40 * 7);
}

#[test]
fn a_latex_table_is_shaped_as_a_figure_is() {
    let folder = Folder::new();
    let axes = "delta_km = [1, 2]\nvisibility_km = [3, 4]";
    // STAR leads at 1 km, and `mine` at 2 km. The visibility is in the hundreds.
    folder.store(&sweep("s", "1", &["broad", "star", "mine"], axes), |point, algorithm, _| {
        let own = match algorithm {
            "broad" => 90,
            "star" => 15,
            _ => 10 * point.delta_km as u32,
        };
        Ending::Measured(100 * point.visibility_km.unwrap() as u32 + own, f64::from(own))
    });
    let table = |more: &[&str]| {
        let shape = [
            "--where",
            "visibility_km=4",
            "--algorithm",
            "mine,star",
            "--label",
            "mine=A&B",
            "--label",
            "delta_km=δ",
        ];
        folder.ok(&[&["export", "--format", "latex"], &shape[..], more].concat())
    };
    assert_holds(
        &table(&[]),
        &[
            r"$\delta$ (km) & A\&B & STAR \\",
            "\\midrule\n    1 & $410.00$ & {\\boldmath$415.00$} \\\\\n    2 & {\\boldmath$420.00$} & $415.00$ \\\\\n    \\bottomrule",
            "Visibility: 4 km.",
            r"\label{tab:s-satisfied-visibility_km-4-only-mine-star",
        ],
    );
    assert!(
        !table(&["--result", "fairness"]).contains("bold") && !table(&["--best", "none"]).contains("bold")
    );
    assert_holds(
        &table(&["--result", "fairness", "--best", "lowest"]),
        &[r"1 & {\boldmath$10.00$} & $15.00$"],
    );
    assert!(!table(&["--baseline", "broad"]).contains("boldmath"), "the baseline is the best");
    folder.refuses(&["export", "--format", "latex", "--where", "delta_km=9"], "it has 1, 2");
    folder.refuses(&["export", "--algorithm", "star"], "go with --format latex");
}
