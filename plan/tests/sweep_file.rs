//! Sweep files, good and bad, through the public interface.

use broadfarm_plan::{InputError, Plan};
use broadfarm_sim::Registry;

fn parse(body: &str) -> Result<Plan, InputError> {
    Plan::parse("s.toml", &format!("name = \"s\"\n{body}"), &[])
}

fn keys(body: &str) -> Vec<String> {
    let plan = parse(body).unwrap();
    (0..plan.point_count()).map(|index| plan.point(index).unwrap().key()).collect()
}

#[test]
fn axes_multiply_in_the_order_of_the_file() {
    assert_eq!(
        keys("[scenario]\nusers = [10, 20]\ndelta_km = { from = 0.1, to = 0.3, step = 0.1 }"),
        [
            "delta_km=0.1 users=10",
            "delta_km=0.2 users=10",
            "delta_km=0.3 users=10",
            "delta_km=0.1 users=20",
            "delta_km=0.2 users=20",
            "delta_km=0.3 users=20",
        ]
    );
}

#[test]
fn spellings_of_one_value_are_one_point() {
    assert_eq!(
        keys("[scenario]\ndelta_km = [7, 7.0, 0.7e1, 0x7]\nusers = 1_000.0"),
        ["delta_km=7 users=1000"]
    );
    assert_eq!(keys("[scenario]\ndelta_km = 5.0"), keys(""));
}

#[test]
fn distinct_values_are_distinct_points_even_where_they_have_no_effect() {
    let keys =
        keys("[scenario]\nhotspot_radius_m = [20, 30]\n[solver]\nadmission = \"exact\"\nga_flips = [3, 4]");
    assert_eq!(keys.iter().collect::<std::collections::HashSet<_>>().len(), 4);
}

#[test]
fn each_fault_is_named_with_its_line() {
    let cases = [
        ("[scenario]\ndelta_kn = 5", 3, "delta_km"),
        ("sedes = 5", 2, "did you mean `seeds`"),
        ("delta_km = 5", 2, "belongs under [scenario]"),
        ("[solver]\nusers = 5", 3, "belongs under [scenario]"),
        ("[solver]\nseeds = 5", 3, "belongs at the top"),
        ("[scenario]\nusers = \"many\"", 3, "must be a number"),
        ("[scenario]\nusers = 2.5", 3, "users"),
        ("[scenario]\nusers = 99999999999999999999", 3, "out of range"),
        ("[scenario]\ndelta_km = [\n1,\n-1]", 5, "delta_km"),
        ("[scenario]\ndelta_km = nan", 3, "NaN"),
        ("[scenario]\ndelta_km = inf", 3, "delta_km"),
        ("[scenario]\ndelta_km = []", 3, "empty"),
        ("[scenario]\ndelta_km = [[1]]", 3, "must be a number"),
        ("[scenario]\ndelta_km = { from = 1, to = 2, step = 0 }", 3, "above zero"),
        ("[scenario]\ndelta_km = { from = 2, to = 1, step = 1 }", 3, "wrong order"),
        ("[scenario]\ndelta_km = { from = 1, to = nan, step = 1 }", 3, "NaN"),
        ("[scenario]\ndelta_km = { from = 1, to = 2 }", 3, "lacks `step`"),
        ("[scenario]\ndelta_km = { from = 1, to = 2, stop = 1 }", 3, "did you mean `step`"),
        ("[scenario]\ndelta_km = { from = 1, to = 20, step = 1e-9 }", 3, "limit"),
        ("[scenario]\ndelta_km = { from = 1, to = 4, step = 1e-5 }", 3, "limit of 1000000"),
        ("[scenario]\nmax_altitude_m = 100\nmin_altitude_m = [50, 200, 60]", 4, "max_altitude_m"),
        ("[scenario]\nvisibility_km = 2\nattenuation_db_km = 1", 4, "visibility_km"),
        ("[scenario]\nusers_file = \"absent.csv\"", 3, "absent.csv"),
        ("[solver]\nadmission = \"exakt\"", 3, "exact"),
        ("[solver]\nadmission = 1", 3, "must be text"),
        ("seeds\u{a0}= 5", 2, "special space (U+00A0)"),
        ("[solver]\nadmission = \u{201c}exact\u{201d}", 3, "curly quote"),
        ("[scenario]\nnoise_dbm = \u{2212}104", 3, "typeset dash"),
        ("seeds 5 # the paper\u{2019}s", 2, "expected `=`"),
        ("seeds = [1, 2]", 2, "{ first = 1, count = 3 }"),
        ("seeds = 0", 2, "from 1"),
        ("seeds = 1_000_000_000", 2, "limit of 1000000000"),
        ("seeds = { first = 4294967295, count = 1 }", 2, "below"),
        ("seeds = { min = 9, max = 5, ci95 = 1 }", 2, "wrong order"),
        ("seeds = { min = 2, max = 5, ci95 = 0 }", 2, "above zero"),
        ("seeds = { count = 2, max = 5 }", 2, "either"),
        ("algorithms = []", 2, "empty"),
        ("algorithms = [\"star\", \"star\"]", 2, "twice"),
        ("algorithms = [\"star@new\"]", 2, "name@version"),
        ("\nseeds = = 1", 3, "not valid TOML"),
    ];
    for (body, line, cause) in cases {
        let error = parse(body).err().unwrap_or_else(|| panic!("accepted: {body}"));
        assert!(error.line == Some(line) && error.cause.contains(cause), "{body}: {error}");
    }
}

#[test]
fn names_that_are_not_plain_text_everywhere_are_refused() {
    for name in ["</script>", "=1+1", "../x", "", "-x", "a b", &"x".repeat(65)] {
        let error = Plan::parse("s.toml", &format!("name = {name:?}"), &[]).err().unwrap();
        assert!(error.cause.contains("starts with a letter or digit"), "{error}");
    }
}

#[test]
fn an_algorithm_that_this_program_lacks_is_named() {
    let cause = |body| parse(body).unwrap().check_offered(&Registry::builtin()).unwrap_err().cause;
    assert!(cause("algorithms = [\"braod\"]").contains("did you mean `broad`"));
    assert!(cause("algorithms = [\"broad@7\"]").contains("has version 1"));
}

#[test]
fn a_plan_that_only_adds_trials_drops_nothing() {
    let old = parse("seeds = 5\nalgorithms = [\"star\"]\n[scenario]\ndelta_km = [6, 7]").unwrap();
    let dropped = |body| parse(body).unwrap().dropped_from(&old);
    assert!(dropped("seeds = 9\n[scenario]\ndelta_km = [8, 7, 6]\nusers = [100, 500]").is_empty());
    assert_eq!(dropped("[scenario]\ndelta_km = [6, 7]\nusers = 100"), ["users = 500"]);
    assert_eq!(dropped("[scenario]\ndelta_km = [6, 7]\nvisibility_km = 2"), ["visibility_km = (unset)"]);
    assert_eq!(
        dropped("seeds = 4\nalgorithms = [\"soap\"]\n[scenario]\ndelta_km = 6"),
        ["some of its seeds 0 to 4", "the algorithm star", "delta_km = 7"]
    );
}

#[test]
fn encodings_and_line_ends_give_the_same_plan() {
    let text = "# Météo\nname = \"s\"\n[scenario]\ndelta_km = [6, 7]\n";
    let crlf = text.replace('\n', "\r\n");
    let saved: [Vec<u8>; 4] = [
        format!("\u{feff}{crlf}").into(),
        format!("\u{feff}{crlf}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        crlf.chars().map(|latin1| latin1 as u8).collect(),
        text.replace('\n', "\r").into(),
    ];
    let folder = tempfile::tempdir().unwrap();
    for bytes in saved {
        let path = folder.path().join("s.toml");
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(Plan::read(&path).unwrap().source, text);
    }
}
