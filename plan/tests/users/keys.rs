//! `users_columns`, `users_origin` and `users_within_km`.

use broadfarm_plan::Reading;

use crate::{kept, only_warning, read, read_with, suggested_columns};

#[test]
fn a_refusal_spells_out_the_columns_that_read_the_file() {
    let with_rates = "x_m,y_m,rate_mbps\n100,-200,1\n-150,220,1.5\n30,40,2\n".to_owned();
    let in_metres = r#"{"type":"MultiPoint","coordinates":[[100,-200],[-150,220],[30,40]]}"#;
    for (content, right) in [
        (kept("demand-no-unit.csv"), with_rates.clone()),
        (with_rates.replace("rate_mbps", "Rate per user"), with_rates),
        (kept("gis-xy-degrees.csv"), kept("right-degrees.csv")),
        ("id,a,b\n1,100,-200\n2,-150,220\n3,30,40\n".to_owned(), kept("right-metres.csv")),
        (
            "snr,trueLat,trueLon\n7,48.2,16.37\n3,48.201,16.372\n9,48.199,16.369\n".to_owned(),
            kept("right-degrees.csv"),
        ),
        (
            "bs_x,bs_y,true_x_km,true_y_km\n5,0,0.1,-0.2\n5,0,-0.15,0.22\n5,0,0.03,0.04\n".to_owned(),
            kept("right-metres.csv"),
        ),
        ("1 100 -200\n2 -150 220\n3 30 40\n".to_owned(), kept("right-metres.csv")),
        (in_metres.to_owned(), kept("right-metres.csv")),
        ("lat,lon\n144.9,-37.8\n".to_owned(), "lon,lat\n144.9,-37.8\n".to_owned()),
    ] {
        let refusal = read(&content).expect_err(&content).cause;
        let file = read_with(&content, &[("users_columns", suggested_columns(&refusal))]).expect(&refusal);
        assert_eq!((file.list, file.warnings), (read(right).unwrap().list, vec![]), "{refusal}");
    }
}

#[test]
fn the_advice_names_the_columns_that_speak_of_x_and_y() {
    let refusal = read(kept("advice-first-columns.csv")).unwrap_err().cause;
    assert_eq!(suggested_columns(&refusal), "x_m=ue_x_true_m,y_m=ue_y_true_m");
}

#[test]
fn a_rate_that_cannot_be_used_has_a_way_out() {
    for rate in ["0", "", "NaN"] {
        let content = kept("zero-rate.csv").replace(",0\n", &format!(",{rate}\n"));
        let error = read_with(&content, &[("users_columns", "rate_kbps=DL_bitrate")]).unwrap_err();
        let list = read_with(&content, &[("users_columns", suggested_columns(&error.cause))]).unwrap().list;
        assert_eq!((error.line, list.len(), list.rate_mbps()), (Some(3), 5, None));
    }
}

#[test]
fn text_is_not_taken_for_rates() {
    for content in
        [kept("text-as-rate.geojson"), kept("text-as-rate.geojson").replace("traffic_calming", "rate_plan")]
    {
        let file = read(content).unwrap();
        assert_eq!((file.list.len(), file.warnings), (5, vec![]));
    }
}

#[test]
fn columns_are_named_by_word_or_number_in_any_unit() {
    let right = read("x_m,y_m,rate_mbps\n100,-200,1.5\n-150,220,2\n").unwrap().list;
    for (content, columns) in [
        ("0.1 -0.2 1500\n-0.15 0.22 2000\n", "x_km=1,y_km=2,rate_kbps=3"),
        ("# x y\n1.5 100 -200\n2 -150 220\n", "rate_mbps=1, y_m=3, x_m=2"),
        ("Survey, 2024\nLänge;北;Bedarf\n100;-200;1,5\n-150;220;2\n", "x_m=länge,y_m=北,rate_mbps=Bedarf"),
        ("x,y,a,b,need\n0,0,100,-200,1.5\n0,0,-150,220,2\n", "x_m=a,y_m=B,rate_mbps=5"),
        ("x,y,demand\n100,-200,1500\n-150,220,2000\n", "rate_kbps=demand"),
        ("# a b c\n100 -200 1.5\n-150 220 2\n", "x_m=a,y_m=b,rate_mbps=c"),
        (r#"{"a":[100,-150],"b":[-200,220],"c":[1.5,2]}"#, "x_m=a,y_m=b,rate_mbps=c"),
        ("WKT,d\nPOINT (0.1 -0.2),1.5\nPOINT (-0.15 0.22),2\n", "x_km=WKT,y_km=WKT,rate_mbps=d"),
    ] {
        let file = read_with(content, &[("users_columns", columns)]).expect(content);
        assert_eq!((&file.list, &file.warnings[..]), (&right, &[][..]), "{content}");
    }
    let unnamed = read_with("x,y,rate_kbps\n100,-200,5\n", &[("users_columns", "x_m=1,y_m=2")]).unwrap();
    assert!(unnamed.list.rate_mbps().is_none() && only_warning(&unnamed).contains("rate_kbps=rate_kbps"));
}

#[test]
fn a_bad_key_or_column_is_named() {
    for (key, text, cause) in [
        ("users_columns", "1,2", "pairs of a role and a column"),
        ("users_columns", "x_m=0,y_m=1", "count from 1"),
        ("users_columns", "x_ft=1,y_ft=2", "`x_ft` is no role"),
        ("users_columns", "x_m=1,latitude=2", "either x and y"),
        ("users_columns", "x_m=1,x_km=2", "given twice"),
        ("users_origin", "centre", "\"middle\""),
        ("users_within_km", "NaN", "above zero"),
        ("users_within_km", "0", "above zero"),
        ("weather_unit", "yd", "\"ft\""),
    ] {
        let error = Reading::default().set(key, text).unwrap_err();
        assert!(error.contains(key) && error.contains(cause), "{error}");
    }
    for (content, columns, cause) in [
        ("a,b\n100,200\n", "x_m=a,y_m=c", "`c`, but the columns are `a`, `b`"),
        ("100,200\n", "x_m=1,y_m=3", "column 3, but the file has 2"),
        ("100,200\n", "x_m=a,y_m=b", "no header"),
        ("a,b\n100,200\n", "x_m=a,y_m=1", "two roles"),
        ("a,a,b\n100,200,3\n", "x_m=a,y_m=b", "several columns"),
        (",0,1,2\n0,100,200,3\n", "x_m=1,y_m=2", "only labels the rows"),
    ] {
        let error = read_with(content, &[("users_columns", columns)]).expect_err(columns);
        assert!(error.cause.contains(cause), "{error}");
    }
}

#[test]
fn the_middle_can_be_the_origin() {
    let middle = [("users_origin", "middle")];
    assert!(only_warning(&read(kept("corner.csv")).unwrap()).contains("users_origin=\"middle\""));
    let moved = read_with(kept("corner.csv"), &middle).unwrap();
    assert_eq!((moved.list, moved.warnings), (read(kept("corner-centred.csv")).unwrap().list, vec![]));

    let utm = "easting,northing\n601800,5339400\n602000,5339300\n";
    assert!(read(utm).unwrap_err().cause.contains("users_origin=\"middle\""));
    assert_eq!(read_with(utm, &middle).unwrap().list, read("x,y\n-100,50\n100,-50\n").unwrap().list);
    assert_eq!(
        read_with(kept("right-degrees.csv"), &middle).unwrap().list,
        read(kept("right-degrees.csv")).unwrap().list
    );
}

#[test]
fn far_users_are_left_out_on_request_and_counted() {
    let keys = [("users_within_km", "5"), ("users_origin", "middle")];
    for (content, right, warning) in [
        (kept("stray.csv"), kept("stray-clean.csv"), "leaves out 1 user (line 202), and keeps 200"),
        (kept("two-far.csv"), kept("right-degrees.csv"), "2 users (lines 4 and 6)"),
        (
            "lat,lon\n-17,179.999\n0,0\n-17,-179.999\n-17,179.998\n".into(),
            "lat,lon\n-17,179.999\n-17,-179.999\n-17,179.998\n".into(),
            "(line 3)",
        ),
        (
            "x,y,rate_mbps\n0,0,9\n601800,5339400,1\n602000,5339400,2\n".into(),
            "x,y,rate_mbps\n-100,0,1\n100,0,2\n".into(),
            "(line 2)",
        ),
    ] {
        let file = read_with(&content, &keys).unwrap();
        assert!(
            file.list == read(right).unwrap().list && only_warning(&file).contains(warning),
            "{:?}",
            file.warnings
        );
    }
    assert!(read_with("x,y\n-9000,0\n9000,0\n", &keys).unwrap_err().cause.contains("no user is within"));
}
