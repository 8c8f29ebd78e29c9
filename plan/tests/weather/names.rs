//! A column's name counts only if it is wholly understood.

use crate::{kept, only_warning, read, read_with, shares, spells};

fn table(name: &str) -> String {
    format!("time,{name}\n2024-03-01 00:00,200\n")
}

#[test]
fn a_unit_is_read_from_the_whole_name() {
    for (name, metres) in [
        ("visibility_m", 200),
        ("VisibilityKm", 200_000),
        ("Visibility in metres", 200),
        ("visibility_statute_mi", 321_869),
        ("Visibility (nautical miles)", 370_400),
        ("visibility_nautical_miles", 370_400),
        ("Prevailing visibility [ft]", 61),
        ("visibility_icon_d2 (m)", 200),
        ("surface_visibility_distance_m", 200),
        ("能见度 visibility (m)", 200),
    ] {
        let file = read(table(name)).expect(name);
        assert_eq!(spells(&file), [(metres, None, 60)], "{name}");
    }
}

#[test]
fn a_unit_that_is_not_wholly_understood_is_refused() {
    for name in [
        "Visibility (10m)",
        "Visibility (0.1 km)",
        "Visibility [x100 m]",
        "Visibility (1/10 km)",
        "Visibility (tens of metres)",
        "Visibility x10 (m)",
        "Visibility (m) x10",
        "visibility_100m",
        "visibility_sea_miles",
        "log visibility (m)",
        "Visibility (百m)",
        "Visibility (dam)",
        "vism",
    ] {
        let cause = read(table(name)).expect_err(name).cause;
        assert!(cause.contains(name) && cause.contains("weather_unit"), "{cause}");
        assert_eq!(spells(&read_with(table(name), &[("weather_unit", "10m")]).unwrap()), [(2000, None, 60)]);
    }
    for key in [("weather_unit", "10 m"), ("weather_unit", "0.01km"), ("weather_columns", "visibility_10m=2")]
    {
        let file = read_with(kept("tens-of-metres.csv"), &[key]).unwrap();
        assert_eq!((shares(&file), file.warnings), ((5, [20, 40, 0]), vec![]));
    }
}

#[test]
fn a_factor_in_the_row_of_units_is_not_dropped() {
    let content = "time,Visibility (m),ceiling\n,x10,100 ft\n2024-03-01 00:00,200,10\n";
    assert!(read(content).unwrap_err().cause.contains("`Visibility (m) (x10)` is not wholly understood"));
    assert!(read_with(content, &[("weather_unit", "m")]).unwrap_err().cause.contains("`ceiling (100 ft)`"));
    let file = read_with(content, &[("weather_columns", "visibility_10m=2,ceiling_100ft=3")]).unwrap();
    assert_eq!((spells(&file), file.warnings), (vec![(2000, Some(305), 60)], vec![]));
}

#[test]
fn a_ceiling_is_never_left_out_unnoticed() {
    let with = |name: &str| format!("time,visibility_km,{name}\n2024-03-01 00:00,5,10\n");
    for name in ["ceiling_ft_msl", "Height of lowest cloud", "cloud_base_ft_agl", "CBH (m)"] {
        let file = read(with(name)).unwrap();
        assert!(only_warning(&file).contains(name) && spells(&file) == [(5000, None, 60)], "{name}");
    }
    for name in ["Ceiling (100 ft)", "Cloud base (hundreds of feet)"] {
        assert!(read(with(name)).unwrap_err().cause.contains("not wholly understood"));
        for (columns, ceiling_m) in [("ceiling_100ft=3", Some(305)), ("ceiling=none", None)] {
            let file = read_with(with(name), &[("weather_columns", columns)]).unwrap();
            assert_eq!((spells(&file), file.warnings), (vec![(5000, ceiling_m, 60)], vec![]));
        }
    }
}
