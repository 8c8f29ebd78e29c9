//! Files of users and weather in a sweep.

use broadfarm_plan::{Plan, WeatherInput};
use broadfarm_sim::{Conditions, MAX_CONDITIONS, Weather};

use crate::keys;

fn record(path: &str, seconds: u64, conditions: usize) -> WeatherInput {
    let spells = (0..conditions).map(|metres| (Conditions::new(2.0, Some(metres as f64)), seconds));
    WeatherInput::new(path.to_owned(), String::new(), Weather::new(spells).unwrap())
}

fn with_weather(records: &[WeatherInput]) -> Result<Plan, String> {
    let paths: Vec<&str> = records.iter().map(|record| record.path.as_str()).collect();
    let text = format!("name = 's'\n[scenario]\nweather_file = {paths:?}");
    Plan::parse_with("s.toml", &text, &[], records).map_err(|error| error.to_string())
}

#[test]
fn weather_files_are_an_axis_and_known_by_their_content() {
    let sites = [record("a.csv", 1, 2), record("b.csv", 1, 3)];
    let plan = with_weather(&sites).unwrap();
    for (index, site) in (0..).zip(&sites) {
        assert_eq!(plan.point(index).unwrap().weather(), Some(&site.weather));
    }
    let moved = with_weather(&[record("c.csv", 1, 3), record("a.csv", 1, 4)]).unwrap();
    assert_eq!(moved.dropped_from(&plan), ["the weather that `a.csv` held"]);
    let twins = with_weather(&[record("a.csv", 1, 2), record("b.csv", 1, 2)]);
    assert_eq!(twins.err().unwrap(), "s.toml:3: `weather_file`: `b.csv` holds the same weather as `a.csv`");
}

#[test]
fn weather_that_would_not_fit_one_message_is_refused() {
    // Seven records of 24 bytes a condition are the first to pass 16 MiB.
    let full = record("", 1, MAX_CONDITIONS);
    let copy = |number: usize| {
        let mut copy = full.clone();
        (copy.path, copy.id) = (format!("{number}.csv"), format!("sha256:{number}"));
        copy
    };
    let records: Vec<WeatherInput> = (0..7).map(copy).collect();
    assert!(with_weather(&records[..6]).is_ok());
    assert!(with_weather(&records).err().unwrap().contains("limit of 14 MiB"));
}

#[test]
fn the_reading_keys_shape_what_is_frozen_and_are_no_part_of_a_point() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("km.txt"), "0.5 0\n-0.5 0\n0 0.25\n74 0\n").unwrap();
    std::fs::write(folder.path().join("m.csv"), "x_m,y_m\n500,0\n-500,0\n0,250\n").unwrap();
    let read = |keys: &str| {
        Plan::read_text("s.toml", &format!("name = 's'\n[scenario]\n{keys}"), folder.path()).unwrap()
    };
    let shaped = read("users_file = 'km.txt'\nusers_columns = 'x_km=1,y_km=2'\nusers_within_km = 5");
    assert_eq!(keys(&shaped), keys(&read("users_file = ['m.csv', 'm.csv']")));
    assert!(shaped.warnings.iter().any(|warning| warning.contains("km.txt")), "{:?}", shaped.warnings);
    assert_eq!(keys(&Plan::parse("s", &shaped.source, &shaped.inputs).unwrap()), keys(&shaped));
}

#[test]
fn a_sweep_that_names_the_weather_s_columns_opens_again_without_its_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), "Zeit;Sicht\n01.03.2024 00:00;80\n").unwrap();
    let text = "name = 's'\n[scenario]\nweather_file = 'a.csv'\nweather_columns = 'visibility_10m=Sicht'";
    let plan = Plan::read_text("s.toml", text, folder.path()).unwrap();
    let right = Weather::new([(Conditions::new(0.8, None), 3600)]).unwrap();
    let stored = WeatherInput::new("a.csv".to_owned(), String::new(), right);
    assert_eq!(keys(&Plan::parse_with("s", &plan.source, &[], &[stored]).unwrap()), keys(&plan));
    let idle = Plan::read_text("s.toml", &text.replace("weather_file = 'a.csv'", ""), folder.path());
    assert!(idle.err().unwrap().cause.contains("`weather_columns` needs the path of a `weather_file`"));
}

#[test]
fn a_unit_for_one_file_leaves_the_layout_of_another_alone() {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [
        ("plain.csv", "time,visibility\n2024-03-01 00:00,2\n"),
        ("lcd.csv", "STATION,DATE,HourlyVisibility\n72219013874,2024-03-01 00:00,1\n"),
        ("vsby.csv", "time,vsby\n2024-03-01 00:00,3\n"),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    for (files, right_km, warning) in [
        ("weather_file = ['plain.csv', 'lcd.csv']", &[2.0, 1.609344][..], "not used"),
        (
            "[design]\npoints = [{ weather_file = 'plain.csv' }, { weather_file = 'lcd.csv' }]",
            &[2.0, 1.609344],
            "not used",
        ),
        ("weather_file = ['plain.csv', 'vsby.csv']", &[2.0, 3.0], "as a key says"),
        ("weather_file = 'lcd.csv'", &[1.0], "as a key says"),
    ] {
        let text = format!("name = 's'\n[scenario]\nweather_unit = 'km'\n{files}");
        let plan = Plan::read_text("s.toml", &text, folder.path()).unwrap();
        for (index, &km) in (0..).zip(right_km) {
            let right = Weather::new([(Conditions::new(km, None), 3600)]).unwrap();
            assert_eq!(plan.point(index).unwrap().weather(), Some(&right.into()), "{files}");
        }
        assert!(plan.warnings.len() == 1 && plan.warnings[0].contains(warning), "{:?}", plan.warnings);
    }
}
