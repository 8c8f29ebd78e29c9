//! `plot`: what is drawn, and that only seeds are averaged.

use crate::fixture::{Ending, Folder, serving, sweep};

/// Each mean spells its point: δ in the thousands, the visibility in the hundreds, and the algorithm in the tens.
fn grid() -> Folder {
    let folder = Folder::new();
    let axes = "delta_km = [3, 1, 2]\nvisibility_km = [4, 5]\nenvironment = ['urban', 'suburban']";
    folder.store(&sweep("grid", "3", &["broad", "mine"], axes), |point, algorithm, seed| {
        let place = 1000.0 * point.delta_km + 100.0 * point.visibility_km.unwrap();
        let suburban = if point.los_alpha < 5.0 { 50_000 } else { 0 };
        serving(place as u32 + suburban + if algorithm == "mine" { 10 } else { 0 } + seed)
    });
    folder
}

/// The plotted numbers without their intervals, and the SVG.
fn plotted(folder: &Folder, args: &[&str]) -> (Vec<String>, String) {
    let listing = folder.ok(&[&["plot"], args].concat());
    let [svg, pdf, png, csv] = listing.lines().collect::<Vec<_>>()[..] else { panic!("{listing}") };
    assert!(std::fs::read(folder.path(pdf)).unwrap().starts_with(b"%PDF"));
    assert!(std::fs::read(folder.path(png)).unwrap().starts_with(b"\x89PNG"));
    let rows = folder.read(csv).lines().map(|row| row.rsplit_once(',').unwrap().0.to_owned()).collect();
    (rows, folder.read(svg))
}

#[test]
fn by_default_a_second_axis_makes_panels_and_a_third_is_held_aloud() {
    let folder = grid();
    let (rows, svg) = plotted(&folder, &[]);
    assert_eq!(rows[0], "algorithm,delta_km,visibility_km,environment,result,n,mean");
    assert_eq!(rows.len(), 1 + 2 * 3 * 2);
    assert_eq!(rows[1], "broad,1,4,urban,satisfied,3,1401.0");
    assert_eq!(rows[12], "mine,3,5,urban,satisfied,3,3511.0");
    for text in ["Distance to the MBS (km)", "Visibility: 5 km", ">mine<", "Only environment = urban", "95%"]
    {
        assert!(svg.contains(text), "{text}");
    }
}

#[test]
fn any_axis_can_be_x_a_heat_map_or_held() {
    let folder = grid();
    let args = [
        "--x",
        "environment",
        "--where",
        "delta_km=2.0",
        "--where",
        "visibility_km=5",
        "--algorithm",
        "mine",
    ];
    assert_eq!(
        plotted(&folder, &args).0[1..],
        ["mine,2,5,urban,satisfied,3,2511.0", "mine,2,5,suburban,satisfied,3,52511.0"]
    );
    let (rows, _) = plotted(
        &folder,
        &["--heat-map", "visibility_km", "--where", "environment=suburban", "--algorithm", "broad"],
    );
    assert_eq!((rows.len(), rows[6].as_str()), (7, "broad,3,5,suburban,satisfied,3,53501.0"));
}

#[test]
fn a_request_that_does_not_fit_the_sweep_is_refused() {
    let folder = grid();
    for (args, cause) in [
        (&["gird"][..], "no sweep is named"),
        (&["--x", "delta"], "did you mean `delta_km`"),
        (&["--result", "altitude"], "did you mean `altitude_m`"),
        (&["--algorithm", "star"], "not an algorithm of the sweep"),
        (&["--where", "delta_km=7"], "it has 1, 2, 3"),
        (&["--x", "delta_km", "--panels", "delta_km"], "named twice"),
        (
            &["--heat-map", "delta_km", "--where", "visibility_km=4", "--where", "environment=urban"],
            "needs two axes",
        ),
    ] {
        folder.refuses(&[&["plot"], args].concat(), cause);
    }
    assert!(folder.expect(1, &["plot", "--result", "upper_bound"]).1.contains("no `upper_bound` to plot"));
    assert!(!folder.path("figures").exists());
}

#[test]
fn an_unfinished_sweep_is_drawn_and_marked_and_an_empty_one_is_passed_over() {
    let folder = Folder::new();
    folder.store(&sweep("empty", "2", &["soap"], ""), |_, _, _| Ending::Pending);
    folder.store(
        &sweep("part", "2", &["broad", "star"], "delta_km = [1, 2, 3]"),
        |point, algorithm, seed| {
            if algorithm == "broad" && seed == 0 && point.delta_km != 2.0 {
                serving(0)
            } else {
                Ending::Pending
            }
        },
    );
    let (rows, svg) = plotted(&folder, &[]);
    assert_eq!(rows[1..], ["broad,1,satisfied,1,0.0", "broad,3,satisfied,1,0.0"]);
    assert!(svg.contains("Incomplete sweep: 2 of 12 trials") && !svg.contains("95%") && !svg.contains("NaN"));
}
