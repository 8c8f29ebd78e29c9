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
        ("vis_m (能见度)", 200),
        ("VisM", 200),
        ("visibility_surface_m", 200),
        ("visibility_obs_km", 200_000),
        ("visibility_avg_m", 200),
        ("Visibility (MOR) m", 200),
        ("Visibility (unit: m)", 200),
        ("Visibility at 10 m height (km)", 200_000),
        ("Visibility sensor 10 (m)", 200),
        ("visibility_member10 (m)", 200),
        ("visibility_heathrow_m", 200),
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
        "Visibility x50 (m)",
        "Visibility ×5 (m)",
        "Visibility 1e2 (m)",
        "Visibility (km⁻¹)",
        "Inverse visibility (km)",
        "visibility_per_km",
        "visibility_hecto_m",
        "visibility_k_ft",
        "visibility_50_m",
        "vis (м)",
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
fn a_column_of_units_counts_for_each_row() {
    for unit in ["unit", "visibility_unit"] {
        let rows = "2024-03-01 00:00,200,m\n2024-03-01 01:00,5,km\n";
        let file = read_with(format!("time,visibility,{unit}\n{rows}"), &[("weather_unit", "m")]).unwrap();
        assert_eq!(spells(&file), [(200, None, 60), (5000, None, 60)]);
    }
    let cause = read("time,visibility_m,unit\n2024-03-01 00:00,5,km\n").unwrap_err().cause;
    assert!(cause.contains("is in m, but this row gives its unit as km"), "{cause}");
}

#[test]
fn nautical_miles_yield_to_another_unit_of_the_same_visibility() {
    let file = read("time,visibility_nm,visibility_km\n2024-03-01 00:00:00.123456789012,2.7,5\n").unwrap();
    assert_eq!((spells(&file), file.warnings), (vec![(5000, None, 60)], vec![]));
}

#[test]
fn a_record_that_is_commented_out_is_named() {
    let file = read(table("visibility_m") + "%2024-03-01 01:00,300\n").unwrap();
    assert!(only_warning(&file).contains("commented out") && spells(&file) == [(200, None, 60)]);
}

#[test]
fn a_ceiling_is_never_left_out_unnoticed() {
    let with = |name: &str| format!("time,visibility_km,{name}\n2024-03-01 00:00,5,10\n");
    for name in ["ceiling_ft_msl", "Height of lowest cloud", "cloud_base_ft_agl", "CBH (m)", "clouds_base_ft"]
    {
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

#[test]
fn another_quantity_is_no_visibility() {
    for name in
        ["Visibility std (m)", "Visibility change (m)", "Visibility code (km)", "Vert. visibility (ft)"]
    {
        assert!(read(table(name)).expect_err(name).cause.contains("no visibility column"), "{name}");
    }
    let both = read("time,Horizontal visibility (m),VVV\n2024-03-01 00:00,500,3\n").unwrap();
    assert_eq!((spells(&both), both.warnings), (vec![(500, None, 60)], vec![]));
}

#[test]
fn an_unknown_unit_below_the_header_is_not_dropped() {
    for (top, name) in [
        ("visibility (m),a\n,dam,", "visibility (m) (dam)"),
        ("visibility,ceiling\n,m,hft", "ceiling (hft)"),
        ("visibility_m,ceiling_ft\n,,x100", "ceiling_ft (x100)"),
    ] {
        let content = format!("time,{top}\n2024-03-01 00:00,50,50\n");
        let keys = if name.contains("dam") { &[][..] } else { &[("weather_unit", "m")] };
        let cause = read_with(content, keys).expect_err(top).cause;
        assert!(cause.contains(&format!("`{name}` is not wholly understood")), "{cause}");
    }
}

#[test]
fn a_usual_unit_does_not_hold_against_the_numbers() {
    for name in ["vsby,a,b", "visibility,visibility_quality_code,station_name"] {
        let content = format!("time,{name}\n2024-03-01 00:00,500,1,A\n2024-03-01 01:00,300,1,A\n");
        assert!(read(&content).expect_err(name).cause.contains("set `weather_unit`"));
        assert_eq!(spells(&read_with(&content, &[("weather_unit", "m")]).unwrap())[0].0, 300);
    }
}
