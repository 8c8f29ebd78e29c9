//! How figures look: markers, styles, scales, limits and sizes, measured in the SVG.

use broadfarm_sim::Outcome;

use crate::fixture::{Ending, Folder, assert_holds, columns, serving, sweep};

const SEVEN: [&str; 7] = ["broad", "star", "soap", "stable", "rescue", "optimal", "mine"];
const BROAD_BLUE: &str = "#0072b2";

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split_once(&format!(" {name}=\"")).map_or("", |(_, rest)| rest.split('"').next().unwrap())
}

fn corners(element: &str) -> Vec<(f64, f64)> {
    let corner = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()));
    attribute(element, "points").split(' ').filter_map(corner).collect()
}

/// The legend's line and marker for a label.
fn key<'a>(svg: &'a str, label: &str) -> [&'a str; 2] {
    let lines: Vec<&str> = svg.lines().collect();
    let place = lines.iter().position(|line| line.ends_with(&format!(">{label}</text>"))).expect(label);
    [lines[place - 2], lines[place - 1]]
}

fn look(svg: &str, label: &str) -> (String, f64, usize) {
    let [line, marker] = key(svg, label);
    (
        attribute(line, "stroke").to_owned(),
        attribute(line, "stroke-width").parse().unwrap(),
        corners(marker).len(),
    )
}

/// The corners of each line of that colour, but for the legend's.
fn curves(svg: &str, colour: &str) -> Vec<Vec<(f64, f64)>> {
    let is_curve = |line: &&str| {
        line.starts_with("<polyline") && line.contains(&format!("{colour}\" stroke-width=\"1.4"))
    };
    svg.lines().filter(is_curve).skip(1).map(corners).collect()
}

/// How far up the first panel a place is, from 0 to 1.
fn height(svg: &str, y: f64) -> f64 {
    let frame = svg
        .lines()
        .filter(|line| attribute(line, "stroke-width") == "0.9")
        .map(corners)
        .find(|found| found.len() == 5);
    let (top, bottom) = frame.map(|frame| (frame[0].1, frame[2].1)).unwrap();
    (bottom - y) / (bottom - top)
}

fn tick_height(svg: &str, label: &str) -> f64 {
    let is_tick = |line: &&str| line.ends_with(&format!("\"end\">{label}</text>"));
    height(svg, attribute(svg.lines().find(is_tick).expect(label), "y").parse::<f64>().unwrap() - 4.3)
}

/// BROAD serves 1, 10, 100 and 1,000 users, give or take one.
fn decades() -> Folder {
    let folder = Folder::new();
    folder.store(&sweep("s", "3", &["broad"], "delta_km = [1, 2, 3, 4]"), |point, _, seed| {
        serving(10u32.pow(point.delta_km as u32 - 1) + seed - 1)
    });
    folder
}

#[test]
fn tied_curves_have_a_marker_of_the_legend_s_size_at_every_point() {
    let folder = Folder::new();
    folder.store(
        &sweep("s", "1", &SEVEN, "delta_km = { from = 5, to = 20, step = 2.5 }"),
        |point, name, _| {
            serving(if point.delta_km < 12.0 || name < "s" { 170 } else { 10 * name.len() as u32 })
        },
    );
    let svg = folder.plotted(&[]).1;
    let width = |marker: &str| match &corners(marker)[..] {
        [] => 2.0 * attribute(marker, "r").parse::<f64>().unwrap(),
        found => found.iter().flat_map(|one| found.iter().map(|other| one.0 - other.0)).fold(0.0, f64::max),
    };
    for label in ["BROAD", "STAR", "SOAP", "STABLE", "RESCUE", "Optimal", "mine"] {
        let [_, sample] = key(&svg, label);
        let is_alike = |line: &&str| {
            line[..6] == sample[..6] && attribute(line, "stroke") == attribute(sample, "stroke")
        };
        let markers: Vec<&str> =
            svg.lines().filter(|line| !line.starts_with("<polyline")).filter(is_alike).collect();
        assert_eq!(markers.len(), 1 + 7, "{label}");
        assert!(markers.iter().all(|marker| (width(marker) - width(sample)).abs() < 0.03), "{label}");
    }
}

#[test]
fn an_algorithm_has_one_style_in_every_figure_and_one_s_own_stands_out() {
    let folder = Folder::new();
    for (name, algorithms) in
        [("all", &SEVEN[..]), ("alone", &["mine"]), ("rivals", &["star", "other", "mine"])]
    {
        folder.store(&sweep(name, "1", algorithms, "delta_km = [1, 2]"), |_, _, _| serving(1));
    }
    let [all, alone, rivals] = ["all", "alone", "rivals"].map(|name| folder.plotted(&[name]).1);
    let overlay = folder.plotted(&["alone", "rivals", "--overlay", "--algorithm", "mine"]).1;
    let mine = look(&all, "mine");
    for (svg, label) in
        [(&alone, "mine"), (&rivals, "mine"), (&overlay, "mine, alone"), (&overlay, "mine, rivals")]
    {
        assert_eq!(look(svg, label), mine, "{label}");
    }
    assert_eq!((look(&all, "BROAD").0.as_str(), look(&rivals, "STAR")), (BROAD_BLUE, look(&all, "STAR")));
    let other = look(&rivals, "other");
    for built_in in ["BROAD", "STAR", "SOAP", "STABLE", "RESCUE", "Optimal"].map(|label| look(&all, label)) {
        assert!(built_in.0 != mine.0 && built_in.0 != other.0 && built_in.1 < mine.1 && mine.0 != other.0);
    }
}

#[test]
fn a_log_scale_spaces_decades_evenly_and_says_what_it_cannot_show() {
    let folder = decades();
    let svg = folder.plotted(&["--y-scale", "log", "--y-min", "1", "--y-max", "1000"]).1;
    for (corner, expected) in curves(&svg, BROAD_BLUE)[0].iter().zip([0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]) {
        assert!((height(&svg, corner.1) - expected).abs() < 1e-3);
    }
    assert!((tick_height(&svg, "100") - 2.0 / 3.0).abs() < 1e-3);
    folder.store(&sweep("zero", "1", &["broad"], "delta_km = [1, 2]"), |point, _, _| {
        serving(point.delta_km as u32 - 1)
    });
    assert_holds(&folder.plotted(&["zero", "--y-scale", "log"]).1, &["0 or less"]);
    folder.refuses(&["plot", "zero", "--y-scale", "log", "--where", "delta_km=1"], "no value is above 0");
}

#[test]
fn limits_cut_every_kind_of_figure_off_at_its_frame() {
    let folder = decades();
    let svg = folder.plotted(&["--y-min", "55", "--y-max", "550"]).1;
    let [line] = &curves(&svg, BROAD_BLUE)[..] else { panic!("{svg}") };
    // It enters halfway from 10 to 100, and leaves halfway from 100 to 1,000.
    assert_eq!(
        line.iter().map(|corner| (height(&svg, corner.1) * 11.0).round()).collect::<Vec<_>>(),
        [0.0, 1.0, 11.0]
    );
    assert!((line[0].0 + line[2].0 - 2.0 * line[1].0).abs() < 0.03);
    for kind in ["mean", "box", "ecdf", "availability"] {
        let svg = folder.plotted(&["--kind", kind, "--y-min", "10", "--y-max", "99.5"]).1;
        let shapes =
            svg.lines().skip_while(|line| !line.contains(">BROAD<")).filter(|line| line.contains(BROAD_BLUE));
        let heights: Vec<f64> = shapes.flat_map(corners).map(|corner| height(&svg, corner.1)).collect();
        // Further panels stand lower on the page.
        let least = if svg.contains("MBS: ") { f64::NEG_INFINITY } else { -1e-3 };
        assert!(!heights.is_empty() && heights.iter().all(|found| (least..1.001).contains(found)), "{kind}");
    }
    for (args, cause) in [
        (&["--y-min", "5", "--y-max", "5"][..], "less than --y-max"),
        (&["--y-min", "5000"], "above every value"),
        (&["--y-max", "-900"], "below every value"),
        (&["--y-max", "nan"], "must be a number"),
        (&["--y-scale", "log", "--y-min", "0"], "above 0 on a log scale"),
        (&["--size", "3.5"], "a width and a height in inches"),
        (&["--size", "350x260"], "1 to 20 inches"),
        (&["--size", "3.5x1"], "leaves no room"),
    ] {
        folder.refuses(&[&["plot"], args].concat(), cause);
    }
}

#[test]
fn a_note_says_where_a_limit_or_a_log_scale_hides_numbers() {
    let folder = decades();
    folder.store(&sweep("grid", "1", &["broad"], "delta_km = [1, 2]\nusers = [10, 20]"), |point, _, _| {
        serving(10 * point.delta_km as u32)
    });
    for (flags, sentence) in [
        ("s --y-min 5", "Some means lie below the y axis."),
        ("s --y-max 500 --y-scale log", "Some means lie above the y axis."),
        ("s --kind box --y-max 1000", "Some values lie above the y axis."),
        ("s --kind box --y-scale log", "Values of 0 or less lie below the log scale."),
        ("grid --heat-map users --y-max 15", "Some means lie above the colour scale."),
        ("s --y-min 1 --y-max 1000", ""),
        ("grid --heat-map users --y-min 0", ""),
    ] {
        let said = folder.expect(0, &["plot"].into_iter().chain(flags.split(' ')).collect::<Vec<_>>()).1;
        assert_eq!(said.trim().rsplit(": ").next(), Some(sentence), "{flags}");
    }
}

#[test]
fn a_size_is_that_of_the_whole_file() {
    let folder = decades();
    for more in [&[][..], &["--kind", "ecdf"]] {
        let svg = folder.plotted(&[&["--size", "5x4.25"], more].concat()).1;
        assert_holds(&svg, &["width=\"5in\" height=\"4.25in\"", "font-size=\"14\""]);
        let lowest = svg.lines().filter_map(|line| attribute(line, "y").parse().ok()).fold(0.0, f64::max);
        assert!((495.0..510.0).contains(&lowest), "{lowest}");
    }
    folder.ok(&["plot", "--size", "5x4.25", "--out", "f.png"]);
    let png = std::fs::read(folder.path("f.png")).unwrap();
    assert_eq!(png[16..24], [1500u32.to_be_bytes(), 1275u32.to_be_bytes()].concat());
    assert_ne!(folder.ok(&["plot", "--size", "5x4"]), folder.ok(&["plot", "--size", "5x3"]));
}

#[test]
fn run_times_and_high_shares_are_readable_by_default() {
    let folder = Folder::new();
    folder.store(&sweep("s", "1000", &["broad"], ""), |_, _, seed| serving(seed));
    let svg = folder.plotted(&["--kind", "availability"]).1;
    assert!(tick_height(&svg, "100") - tick_height(&svg, "90") > 0.5);
    let top_step =
        curves(&svg, BROAD_BLUE)[0].iter().map(|corner| height(&svg, corner.1)).find(|&found| found < 0.95);
    assert!((top_step.unwrap() - tick_height(&svg, "99.9")).abs() < 1e-3);
    let svg = folder.plotted(&["--kind", "availability", "--y-scale", "linear"]).1;
    assert!(tick_height(&svg, "100") - tick_height(&svg, "80") < 0.2);

    let runtime_s = |name: &str| if name == "broad" { 1e-3 } else { 1.0 };
    folder.store(&sweep("times", "1", &["broad", "optimal"], "delta_km = [1, 2]"), |_, name, _| {
        Ending::Timed(runtime_s(name))
    });
    let svg = folder.plotted(&["times", "--result", "runtime_s"]).1;
    let ticks = ["0.001", "0.01", "0.1"].map(|label| tick_height(&svg, label));
    assert!((ticks[0] + ticks[2] - 2.0 * ticks[1]).abs() < 1e-3);
    assert!((height(&svg, curves(&svg, BROAD_BLUE)[0][0].1) - ticks[0]).abs() < 1e-3);
}

#[test]
fn one_warning_names_all_that_cannot_be_printed() {
    let folder = decades();
    folder.store(&sweep("other", "1", &["broad"], ""), |_, _, _| serving(1));
    let said = folder.expect(0, &["plot", "--x-label", r"$\delta$ in 10⁻¹⁴", "--label", "broad=我们"]).1;
    assert_eq!(said.lines().count(), 1, "{said}");
    assert_holds(&said, &["warning: ", r"`$\delta$`", "`⁻`", "`我`", "`们`", "broadfarm.plot"]);
    assert_eq!(folder.expect(0, &["plot", "--title", "δ for 5 $"]).1, "");
}

#[test]
fn gaps_are_drawn_in_users_and_in_percent() {
    let folder = Folder::new();
    folder.store(&sweep("s", "2", &["broad", "optimal"], ""), |_, name, seed| {
        let bound = [100, 300][seed as usize];
        let satisfied = if name == "optimal" { bound } else { bound - 10 };
        Ending::Done(Outcome {
            satisfied,
            upper_bound: (name == "optimal").then_some(bound),
            ..Outcome::default()
        })
    });
    let drawn = |result| columns(&folder.plotted(&["--result", result]).0, &["algorithm", "mean", "ci95"]);
    assert_eq!(drawn("gap"), ["broad 10.0 0.0", "optimal 0.0 0.0"]);
    assert_eq!(drawn("gap_percent"), ["broad 5.0 ", "optimal 0.0 "]);
    folder.refuses(&["plot", "--result", "gap_percent", "--kind", "box"], "only with --kind mean");
    assert!(decades().expect(1, &["plot", "--result", "gap"]).1.contains("needs results of `optimal`"));
}

#[test]
fn a_named_x_gives_curves_where_the_default_is_a_heat_map() {
    let folder = Folder::new();
    let axes = "users = [10, 20, 30]\ndelta_km = { from = 5, to = 20, step = 2.5 }";
    folder.store(&sweep("s", "1", &["broad", "star"], axes), |_, _, seed| serving(seed));
    let svg = folder.plotted(&["--x", "users"]).1;
    assert_eq!(curves(&svg, BROAD_BLUE).iter().map(Vec::len).collect::<Vec<_>>(), [3; 7]);
}
