//! The paper's figures and verdicts take the right numbers from the database.

use broadfarm_report::{judge_claims, write_paper_figures};
use broadfarm_sim::Outcome;
use broadfarm_store::Reader;

use crate::fixture::{Ending, Folder, sweep};

/// Bears out the first three claims. BROAD's access utilisation of 85% breaks the fourth.
fn database(missing_algorithm: &str) -> Folder {
    let folder = Folder::new();
    let algorithms = ["optimal", "star", "soap", "stable", "rescue", "broad"];
    for (name, axis) in
        [("distance", "delta_km = [9, 10, 11, 12]"), ("visibility", "visibility_km = [1, 2, 3, 4]")]
    {
        folder.store(&sweep(name, "1", &algorithms, axis), |point, algorithm, _| {
            let past_knee = point.visibility_km.map_or(point.delta_km - 10.0, |km| 3.0 - km).max(0.0);
            let (loss, offset_m, altitude_m, backhaul_utilization, access_utilization) = match algorithm {
                _ if algorithm == missing_algorithm && past_knee == 2.0 => return Ending::Pending,
                "optimal" => (0.0, 0.0, 0.0, 0.0, 0.0),
                "broad" => (10.0, 700.0 * past_knee, 300.0 * past_knee, 0.95, 0.85),
                _ => (40.0, 0.0, 50.0, 1.0, 1.0 - 0.375 * past_knee),
            };
            let satisfied = (100.0 - loss * past_knee) as u32;
            let position = Outcome { satisfied, offset_m, altitude_m, ..Outcome::default() };
            Ending::Done(Outcome { backhaul_utilization, access_utilization, ..position })
        });
    }
    folder
}

#[tokio::main(flavor = "current_thread")]
async fn with_reader<T>(folder: &Folder, work: impl AsyncFnOnce(&mut Reader) -> T) -> T {
    work(&mut Reader::open(&folder.path("broadfarm.db")).await.unwrap()).await
}

#[test]
fn a_claim_that_the_results_break_is_reported_with_its_figure() {
    let verdicts = with_reader(&database(""), judge_claims).unwrap();
    assert_eq!(verdicts.held(), [true, true, true, false]);
    for text in [
        "visibility: measured 2 km (lead 50.0%",
        "distance 700 to 1400 m",
        "altitude 300 to 600 m",
        "collapses: DID NOT HOLD",
        "95.0% (backhaul) and 85.0% (access); STAR's access 62.5% to 25.0%",
    ] {
        assert!(verdicts.to_string().contains(text), "{text} in {verdicts}");
    }
    let error = with_reader(&database("soap"), judge_claims).unwrap_err();
    assert_eq!(error.to_string(), "the sweep `distance` has no result of soap at delta_km = 12");
}

#[test]
fn the_six_figures_plot_the_stored_means() {
    let folder = database("");
    let files = with_reader(&folder, async |reader| write_paper_figures(reader, &folder.path("out")).await);
    assert_eq!((files.unwrap().len(), folder.list("out").len()), (24, 24));
    for (figure, row) in [
        ("distance-satisfied", "optimal,12,satisfied,1,100.0,"),
        ("distance-position", "broad,12,offset_m,1,1400.0,"),
        ("distance-utilization", "star,11,access_utilization,1,0.625,"),
        ("visibility-satisfied", "rescue,1,satisfied,1,20.0,"),
        ("visibility-position", "broad,2,altitude_m,1,300.0,"),
        ("visibility-utilization", "broad,4,backhaul_utilization,1,0.95,"),
    ] {
        assert!(folder.read(&format!("out/{figure}.csv")).lines().any(|line| line == row), "{row}");
    }
}
