//! An algorithm's own options and metrics.

use broadfarm_sim::{
    Algorithm, MAX_METRIC_SIZE, MAX_METRICS, MAX_OPTION_TEXT_BYTES, MAX_OPTIONS, Metrics, OptionKind,
    OptionSpec, OptionValue, Options, Plan, Problem, RESULT_NAMES, TrialError, run_trial_with,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{scenario, seeded};

fn values() -> impl Strategy<Value = OptionValue> {
    // Text that looks like another kind of value, or like a label's own punctuation.
    let pieces = select(
        &[
            "true", "null", "nan", "inf", "1", "e5", "-", ".", "\"", "\\", ",", "=", "(", ")", " ", "é",
            "\u{2028}", "a",
        ][..],
    );
    prop_oneof![
        any::<u64>()
            .prop_map(f64::from_bits)
            .prop_filter("finite", |number| number.is_finite())
            .prop_map(OptionValue::Number),
        (-999..999).prop_map(|eighths| OptionValue::Number(f64::from(eighths) / 8.0)),
        any::<bool>().prop_map(OptionValue::Flag),
        proptest::collection::vec(pieces, 0..5).prop_map(|pieces| OptionValue::Text(pieces.concat())),
    ]
}

fn options(pairs: impl IntoIterator<Item = (&'static str, OptionValue)>) -> Options {
    let mut options = Options::default();
    pairs.into_iter().for_each(|(name, value)| options.set(name, value).unwrap());
    options
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn labels_and_json_lead_back_to_the_options(
        pairs in proptest::collection::vec((select(&["a", "B", "tries", "x_1"][..]), values()), 0..5),
    ) {
        let options = options(pairs);
        let (label, json) = (options.label("my-own"), options.to_json());
        prop_assert_eq!(Options::from_label(&label), Ok(("my-own", options.clone())));
        prop_assert_eq!(Options::from_json(&json), Ok(options));
    }

    #[test]
    fn no_text_panics_as_a_label(pieces in proptest::collection::vec(select(&["a", "=", ",", "\"", "\\", "é", " ", ")", "1"][..]), 0..12)) {
        if let Ok((_, options)) = Options::from_label(&format!("own({})", pieces.concat())) {
            let label = options.label("own");
            prop_assert_eq!(Options::from_label(&label), Ok(("own", options)));
        }
    }
}

#[test]
fn equal_options_have_one_spelling() {
    for typed in ["own(tries=50,Size=0,mode=fast)", " own ( mode = \"fast\" , tries=5e1, Size=-0.0 ) "] {
        let (name, options) = Options::from_label(typed).unwrap();
        assert_eq!(options.label(name), "own(Size=0,mode=fast,tries=50)");
        assert_eq!(options.to_json(), r#"{"Size":0,"mode":"fast","tries":50}"#);
    }
    assert_eq!((Options::NONE.label("own"), Options::NONE.to_json()), ("own".into(), "{}".into()));
    for malformed in ["own(", "own(tries)", "own(=1)", "own(1st=1)", "own(tries=1,tries=2)"] {
        assert!(Options::from_label(malformed).is_err(), "{malformed}");
    }
    for malformed in ["[1]", r#"{"a":null}"#, r#"{"a":[1]}"#, r#"{"a b":1}"#] {
        assert!(Options::from_json(malformed).is_err(), "{malformed}");
    }
}

#[test]
fn options_are_taken_up_to_their_limits() {
    let (mut options, flag) = (Options::default(), || OptionValue::Flag(true));
    let text = |bytes: usize| OptionValue::Text("x".repeat(bytes));
    for (name, value, is_taken) in [
        ("a".repeat(40), text(MAX_OPTION_TEXT_BYTES), true),
        ("a".repeat(41), flag(), false),
        ("a".into(), text(MAX_OPTION_TEXT_BYTES + 1), false),
        ("a".into(), OptionValue::Text("two\nlines".into()), false),
        ("a".into(), OptionValue::Number(f64::NAN), false),
        ("a".into(), OptionValue::Number(f64::INFINITY), false),
    ] {
        assert_eq!(options.set(&name, value).is_ok(), is_taken, "{name}");
    }
    (1..MAX_OPTIONS).for_each(|index| options.set(&format!("o{index}"), flag()).unwrap());
    assert_eq!(options.set("more", flag()).unwrap_err().option, "more");
    assert!(options.set("o1", text(1)).is_ok());
}

#[test]
fn declarations_are_checked() {
    let half = Some(OptionValue::Number(0.5));
    assert!(OptionSpec::check_all(&Reporter.options()).is_ok());
    for specs in [
        vec![OptionSpec::flag("a", true), OptionSpec::whole("a", 1)],
        vec![OptionSpec::new("a", OptionKind::Whole, half)],
        vec![OptionSpec::number("a", f64::NAN)],
    ] {
        assert_eq!(OptionSpec::check_all(&specs).unwrap_err().option, "a");
    }
}

/// Reports `tries` under the name that `metric` gives.
struct Reporter;

impl Algorithm for Reporter {
    fn name(&self) -> &str {
        "reporter"
    }

    fn version(&self) -> u32 {
        1
    }

    fn options(&self) -> Vec<OptionSpec> {
        vec![OptionSpec::whole("tries", 200), OptionSpec::new("metric", OptionKind::Text, None)]
    }

    fn solve(&self, problem: &Problem) -> Plan {
        problem.set_metric(problem.options().text("metric"), problem.options().number("tries"));
        if problem.options().number("tries") < 0.0 {
            problem.fail("too few tries");
        }
        problem.plan_at(problem.bounds().0)
    }
}

#[test]
fn a_trial_gets_its_options_and_gives_back_its_metrics() {
    let run = |pairs: &str| {
        let label = format!("reporter({pairs})");
        let result =
            run_trial_with(&Reporter, &Options::from_label(&label).unwrap().1, &scenario("users=3"), 0);
        result.map_or_else(
            |error| error.to_string(),
            |(_, extras)| format!("{:?}", Vec::from_iter(extras.metrics.iter())),
        )
    };
    for (pairs, expected) in [
        ("metric=effort", r#"[("effort", 200.0)]"#),
        ("metric=effort,tries=7", r#"[("effort", 7.0)]"#),
        ("", "`reporter` needs its option `metric`: text"),
        ("metric=a,trys=7", "`reporter` has no option `trys`; did you mean `tries`?"),
        ("metric=a,tries=0.5", "`reporter.tries` = 0.5: expected a whole number"),
        ("metric=a,tries=-1", "too few tries"),
        ("metric=satisfied,tries=-1", "the metric `satisfied` has the name of a built-in result"),
    ] {
        assert_eq!(run(pairs), expected);
    }
}

#[test]
fn metrics_are_sorted_and_taken_up_to_their_limits() {
    let mut metrics = Metrics::default();
    for (name, value) in [("b", 1.0), ("a", -MAX_METRIC_SIZE), ("b", -0.0)] {
        metrics.set(name, value).unwrap();
    }
    assert_eq!(format!("{:?}", Vec::from_iter(metrics.iter())), r#"[("a", -1e100), ("b", 0.0)]"#);
    let refused =
        [("c", f64::NAN), ("c", f64::INFINITY), ("c", MAX_METRIC_SIZE.next_up()), ("", 1.0), ("a b", 1.0)];
    for (name, value) in refused.into_iter().chain(RESULT_NAMES.map(|name| (name, 1.0))) {
        assert!(matches!(metrics.set(name, value), Err(TrialError::Metric { .. })), "{name} = {value}");
    }
    (2..MAX_METRICS).for_each(|index| metrics.set(&format!("m{index}"), 1.0).unwrap());
    assert!(metrics.set("more", 1.0).is_err() && metrics.set("a", 2.0).is_ok());
    assert_eq!(metrics.iter().count(), MAX_METRICS);
}

#[test]
fn traces_share_the_names_of_metrics_and_a_limit_of_steps() {
    let mut metrics = Metrics::default();
    metrics.set("a", 1.0).unwrap();
    for (name, values) in [("c", &[5.0][..]), ("a", &[-0.0, 2.0]), ("b", &[3.0]), ("c", &[])] {
        metrics.set_trace(name, values).unwrap();
    }
    assert_eq!(format!("{:?}", Vec::from_iter(metrics.traces())), r#"[("a", [0.0, 2.0]), ("b", [3.0])]"#);
    assert_eq!(metrics.iter().count(), 0);
    metrics.set_trace("b", &vec![1.0; 99_998]).unwrap();
    for (name, values, cause) in [
        ("c", &[1.0][..], "100001 steps, over the limit of 100000"),
        ("a", &[1.0, f64::NAN], "`a` is NaN at step 1"),
        ("a", &[1e101], "beyond ±1e100 at step 0"),
        ("satisfied", &[], "built-in result"),
    ] {
        let refusal = metrics.set_trace(name, values).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
