use broadfarm_sim::{GeoPoint, Kind, ParameterError, Section, Settings, Spec, UserList, Value, specs};

use crate::{resolve, scenario};

fn listed(rates: Option<Vec<f64>>) -> UserList {
    UserList::planar(vec![0.0, 10.0], vec![5.0, 5.0], rates).unwrap()
}

fn on_the_equator() -> UserList {
    UserList::geographic(&[GeoPoint { latitude_deg: 0.0, longitude_deg: 30.0 }], None).unwrap()
}

#[test]
fn keys_are_canonical() {
    assert_eq!(scenario("").key(), "");
    assert_eq!(scenario("delta_km=5.0 users=5e2 admission=\"ga\" attenuation_db_km=1").key(), "");
    let key =
        scenario("users=250.0 visibility_km=2.50 delta_km=-0 environment=urban sqp_tolerance=0.00000000001")
            .key();
    assert_eq!(key, "delta_km=0 environment=urban sqp_tolerance=1e-11 users=250 visibility_km=2.5");
    for (key, users) in
        [("rate_scale_mbps=2", listed(None)), ("mbs_latitude_deg=0.1 mbs_longitude_deg=30", on_the_equator())]
    {
        assert_eq!(resolve(key, Some(&users)).unwrap().key(), format!("{key} users_file=sha256:ab"));
    }
}

#[test]
fn each_default_is_valid_and_in_force() {
    let defaults = scenario("");
    for spec in specs() {
        assert_eq!(defaults.value(spec.name), spec.default_value(), "{}", spec.name);
        assert!(
            spec.default_value().is_none_or(|value| spec.check(value.clone()) == Ok(value)),
            "{}",
            spec.name
        );
    }
}

#[test]
fn values_in_force_include_the_derived_ones() {
    let real = |value: Option<Value>| if let Some(Value::Real(real)) = value { real } else { f64::NAN };
    assert!((real(scenario("visibility_km=0.5").value("attenuation_db_km")) - 33.96).abs() < 0.01);
    assert_eq!(real(scenario("environment=high-rise").value("nlos_loss_db")), 34.0);
    let with_rates = resolve("", Some(&listed(Some(vec![1.0, 2.0])))).unwrap();
    assert_eq!(with_rates.value("users"), Some(Value::Count(2)));
    assert_eq!(
        ["area_m", "hotspots", "rate_min_mbps", "no_such"].map(|name| with_rates.value(name)),
        [const { None }; 4]
    );
    // A degree of latitude at the equator is 110.574 km.
    let placed = resolve("mbs_latitude_deg=-0.1 mbs_longitude_deg=30", Some(&on_the_equator())).unwrap();
    assert!(
        (real(placed.value("delta_km")) - 11.0574).abs() < 1e-4 && (placed.mbs().y_m + 11_057.4).abs() < 0.1
    );
    assert_eq!(real(placed.value("rate_min_mbps")), 0.5);
}

#[test]
fn a_bad_value_is_named_with_its_key_and_cause() {
    for (pair, message) in [
        ("delta_km=-1", "`delta_km` = -1: expected a number from 0 to 500"),
        ("delta_km=nan", "`delta_km` = NaN: expected a number from 0 to 500"),
        ("delta_km=1e999", "`delta_km` = inf: expected a number from 0 to 500"),
        ("delta_km=5,5", "`delta_km` = \"5,5\": expected a number from 0 to 500"),
        ("users=2.5", "`users` = 2.5: expected a whole number from 1 to 200000"),
        ("users=200001", "`users` = 200001: expected a whole number from 1 to 200000"),
        ("admission=best", "`admission` = \"best\": expected one of \"ga\", \"ga-printed\", \"exact\""),
        ("delta=5", "unknown parameter `delta`; did you mean `delta_km`?"),
        ("delta_m=5", "unknown parameter `delta_m`; did you mean `delta_km`?"),
        ("visiblity_km=5", "unknown parameter `visiblity_km`; did you mean `visibility_km`?"),
        ("Users=5", "unknown parameter `Users`; did you mean `users`?"),
        ("distance_km=5", "unknown parameter `distance_km`; did you mean `delta_km`?"),
        ("turbulence_cn2=1", "`turbulence_cn2` = 1: expected a number from 0 to 1e-11"),
        (
            "x_m=5",
            "unknown parameter `x_m`; the drone's position is a result. `delta_km` places the MBS, and `users_file` the users",
        ),
        (
            "altitude_m=5",
            "unknown parameter `altitude_m`; the drone's altitude is a result. `min_altitude_m` and `max_altitude_m` limit it",
        ),
        ("satisfied=5", "unknown parameter `satisfied`; it is a result"),
        ("colour=5", "unknown parameter `colour`"),
        ("users", "`users` in a parameter key is not of the form name=value"),
    ] {
        assert_eq!(Settings::from_key(pair).unwrap_err().to_string(), message);
    }
    assert!(Settings::default().set("users_file", Value::Text("sha256:ab delta_km=9".into())).is_err());
}

#[test]
fn other_names_for_a_parameter_lead_to_it() {
    for (meant, typed) in [
        (Some("delta_km"), "distance Distance_m mbs-distance-km deltaKm"),
        (Some("users"), "num_users n_users number_of_users numUsers user_count num_ue"),
        (Some("hotspots"), "num_hotspots n_clusters"),
        (Some("carrier_ghz"), "frequency_mhz carrier"),
        (Some("max_altitude_m"), "max_height_m max_altitude ceiling_m"),
        (Some("turbulence_cn2"), "cn2 Cn2 turbulence"),
        (Some("users_columns"), "user_columns columns"),
        (Some("users_within_km"), "users_within users_within_m"),
        (Some("weather_columns"), "weather_column"),
        (Some("weather_station"), "station"),
        (Some("weather_unit"), "weather_units"),
        (None, "y_m z_m n count users_origin"),
    ] {
        for name in typed.split(' ') {
            let found = Spec::find(name).unwrap_err();
            assert_eq!(found, ParameterError::Unknown { name: name.into(), near: meant });
        }
    }
}

#[test]
fn rules_across_keys_name_the_keys_at_fault() {
    let (plain, with_rates, geographic) = (listed(None), listed(Some(vec![1.0, 2.0])), on_the_equator());
    let coordinates = &["mbs_latitude_deg", "mbs_longitude_deg"][..];
    for (key, users, at_fault) in [
        ("visibility_km=2 attenuation_db_km=1", None, &["attenuation_db_km", "visibility_km"][..]),
        ("environment=urban nlos_loss_db=20", None, &["nlos_loss_db", "environment"]),
        ("rate_min_mbps=501", None, &["rate_min_mbps", "rate_max_mbps"]),
        ("jitter_urad=1", None, &["jitter_urad", "beam"]),
        ("turbulence_cn2=0", None, &["turbulence_cn2", "beam"]),
        ("max_altitude_m=49", None, &["min_altitude_m", "max_altitude_m"]),
        ("users_file=sha256:00", None, &["users_file"]),
        ("users=500", Some(&plain), &["users", "users_file"]),
        ("hotspot_radius_m=9", Some(&plain), &["hotspot_radius_m", "users_file"]),
        ("rate_scale_mbps=5", Some(&with_rates), &["rate_scale_mbps", "users_file"]),
        (
            "mbs_latitude_deg=0 mbs_longitude_deg=30 delta_km=5",
            Some(&geographic),
            &["delta_km", "mbs_latitude_deg"],
        ),
        ("mbs_longitude_deg=30", Some(&geographic), coordinates),
        ("mbs_latitude_deg=0 mbs_longitude_deg=30", Some(&plain), coordinates),
        ("mbs_latitude_deg=30 mbs_longitude_deg=0", Some(&geographic), coordinates),
        ("mbs_latitude_deg=0 mbs_longitude_deg=-150", Some(&geographic), coordinates),
    ] {
        assert_eq!(resolve(key, users).unwrap_err().keys(), at_fault, "{key}");
    }
}

fn documented(spec: &Spec) -> String {
    let default = spec.default_value().map_or("unset".into(), |value| format!("`{value}`"));
    let allowed = match spec.kind {
        Kind::Real { min, max } => format!("{} to {}", Value::Real(min), Value::Real(max)),
        Kind::Count { min, max } => format!("whole, {min} to {max}"),
        Kind::Choice(names) => format!("`{}`", names.join("`, `")),
        Kind::UsersFile => "a path".into(),
    };
    format!("| `{}` | {default} | {} | {allowed} | {} |\n", spec.name, spec.unit, spec.description)
}

#[test]
fn the_manual_lists_every_parameter() {
    let manual = include_str!("../../../docs/parameters.md");
    for section in [Section::Scenario, Section::Solver] {
        let rows: String = specs().iter().filter(|spec| spec.section == section).map(documented).collect();
        let table = format!(
            "## `[{section}]`\n\n| Key | Default | Unit | Allowed | Meaning |\n|---|---|---|---|---|\n{rows}\n"
        );
        assert!(manual.contains(&table), "docs/parameters.md should hold:\n{table}");
    }
}
