//! Tables with a header, as editors and spreadsheets save them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::read;

#[test]
fn every_form_of_a_table_gives_the_same_users() {
    let forms: &[&[u8]] = &[
        b"x_m,y_m,rate_mbps\n-160.53,185.6,8.6356\n12,-3.5,1.0073",
        b"\xef\xbb\xbfX_M , Y_M , RATE_MBPS \r\n -160.53, 185.60, 8.6356\r\n12.0,-3.5,1.0073\r\n",
        b"x;y;Rate (kbit/s)\n-160,53;185,6;8635,6\n12;-3,5;1007,3\n;;\n",
        b"sep=;\nx;y;rate_bps\n-160.53;185.6;8635600\n12;-3.5;1.0073E+6\n",
        b"Survey of x, and y\n\nname\tData rate [Mb/s]\tY (m)\tX (m)\nCaf\xe9\t8.6356\t185.6\t-160.53\n \n\t1.0073\t-3.5\t12\n",
        b"\"x\n(km)\",\"y (km)\",\"rate_gbps\",\n\"-0,16053\",\"0,1856\",\"0,0086356\",\n\"0,012\",\"-0,0035\",\"0,0010073\",\n",
        b"x,y,rate_mbps,demand\nm,m,-,\n-160.53,185.6,8.6356,high\n12,-3.5,1.0073,average\n",
        b"x,y,rate\nm,m,Mbps\n-160.53,185.6,8.6356\n12,-3.5,1.0073\n",
        b"x,y,rate\n-160.53 m,185.6m,8635.6 kbps\n12 m,\xe2\x88\x923.5 m,1.0073 Mbit/s\n",
        b"# x y rate_mbps\n-1.6053e+02  1.856e+02 8.6356\n  12 -3.5 1.0073\n",
        b",x_m,y_m,rate_mbps,note\n0,-160.53,185.6,8.6356,\"two\nlines, 3\"\n1,12,-3.5,1.0073,\x83\x5c\x83\x7c\n",
    ];
    for form in forms {
        let shown = String::from_utf8_lossy(form);
        let file = read(form).unwrap_or_else(|error| panic!("{error}\n{shown}"));
        assert_eq!(file.list.x_m(), [-160.53, 12.0], "{shown}");
        assert_eq!(file.list.y_m(), [185.6, -3.5], "{shown}");
        assert_eq!(file.list.rate_mbps(), Some(&[8.6356, 1.0073][..]), "{shown}");
        assert_eq!(file.warnings, [""; 0], "{shown}");
    }
}

#[test]
fn another_script_may_explain_a_name() {
    let users = |header: &str| read(format!("{header}\n-160.53,185.6,8\n12,-3.5,1\n")).expect(header).list;
    for header in [
        "x (м),y (м),rate_mbps",
        "x (米),y (米),rate_mbps",
        "x_m (东),y_m (北),rate_mbps (下行)",
        "x坐标,y坐标,rate (需求，Mbps)",
    ] {
        assert_eq!(users(header), users("x_m,y_m,rate_mbps"), "{header}");
    }
}

#[test]
fn latitude_and_longitude_are_told_apart_by_name() {
    for form in [
        "Latitude,Longitude\n-37.812,144.961\n-37.814,144.965\n",
        "lng\tLAT\n144,961\t-37,812\n144,965\t-37,814\n",
        "id,lat (°),lon_deg\n1,-37.812°,144.961\n2,-37.814°,144.965\n",
    ] {
        let list = read(form).unwrap().list;
        let origin = list.origin().unwrap();
        assert!((origin.latitude_deg + 37.813).abs() + (origin.longitude_deg - 144.963).abs() < 1e-12);
        // A degree there is 88.05 km east and 110.99 km north.
        assert!((list.x_m()[0] + 176.1).abs() < 0.1 && (list.y_m()[0] - 111.0).abs() < 0.1, "{list:?}");
        assert_eq!(list.rate_mbps(), None);
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (content, line, cause) in [
        ("", None, "empty"),
        ("1,2\n3,4\n", None, "no header"),
        ("x_ft,y_ft\n3,4\n", None, "no header"),
        ("x (км),y (км)\n3,4\n", None, "no header"),
        ("x (µm),y (µm)\n3,4\n", None, "no header"),
        ("x_км,y_км\n3,4\n", None, "no header"),
        ("x_µm,y_µm\n3,4\n", None, "no header"),
        ("x (英尺),y (英尺)\n3,4\n", None, "no header"),
        ("x_m,y_m,rate_кbps\n3,4,5\n", Some(1), "no known unit"),
        ("x,y\n", None, "no users"),
        ("x,y\n1,2\n\n\n3,\n", Some(5), "`y` is missing"),
        ("Title\r\n\r\nx,y\r\n1,2\r\n3\r\n", Some(5), "`y` is missing"),
        ("x,y\n1,NaN\n", Some(2), "`NaN` in `y` is not a number"),
        ("x,y\n1,inf\n", Some(2), "not a number"),
        ("x,y\n1,1e999\n", Some(2), "too large"),
        ("x,y\n1,2\nx,y\n3,4\n", Some(3), "not a number"),
        ("x;y\n1 234 m;2\n", Some(2), "not a number"),
        ("x,y,rate\n1,2,3\n", Some(2), "has no unit"),
        ("x,y,rate_kbyte\n1,2,3\n", Some(1), "no known unit"),
        ("x,y,Rate (MB/s)\n1,2,3\n", Some(1), "bytes or bits"),
        ("x,y,rate_mbps\n1,2,3 kbps\n", Some(2), "another unit"),
        ("x,y,rate_mbps\nm,m,kbps\n1,2,3\n", Some(2), "does not fit"),
        ("x,y,rate_mbps\n1,2,3\n1,2,-3\n", Some(3), "rate -3"),
        ("x,y,rate_mbps,rate_kbps\n1,2,3,4\n", Some(1), "mean the same"),
        ("x,y,lat,lon\n1,2,3,4\n", Some(1), "both"),
        ("lat,lon\n-37.8,144.9\n\n144.9,-37.8\n", Some(4), "impossible"),
        ("lat,lon\n-37.8,144.9\n0,0\n-37.81,144.9\n", Some(3), "too far"),
        ("lat,lon\n37.8 S,144.9 E\n", Some(2), "decimal degrees"),
        ("lat,lon\n37.8°S,144.9°E\n", Some(2), "decimal degrees"),
        ("X,Y\n144.961,-37.812\n144.965,-37.814\n", Some(1), "look like degrees"),
        ("x,y\n1,5,2,5\n", Some(2), "decimal commas"),
        ("x;y\n1,5;2\n1.234;7\n", Some(3), "mix"),
        ("x;y\n1.234,5;2\n", Some(2), "thousands"),
        ("x\ty\n12\t1,234\n", Some(2), "may mean 1234 or 1.234"),
        ("x;y\n12;1.234\n", Some(2), "may mean 1234 or 1.234"),
        ("1,2\nx,y\n3,4\n", Some(1), "header is below"),
        ("name,x,y\na,1,2\nTotal,1,2\n", Some(3), "totals"),
        ("x,y,note\n1,2,\"open\n3,4,next\n", Some(2), "quote"),
        ("note,x,y\n\"a,1,2\n\"b\",3,4\n", Some(2), "quote"),
    ] {
        let error = read(content).expect_err(content);
        assert!(error.line == line && error.cause.contains(cause), "{content:?}: {error}");
    }
}

#[test]
fn doubtful_files_are_read_with_a_warning() {
    for (content, warning) in [
        ("x_m,y_m\n320500,12000\n320900,12400\n", "x = 320700 m, y = 12200 m"),
        ("x_m,y_m\n0,0\n500,500\n", "origin is taken as the centre"),
        ("x,y,downlink_mbps\n1,2,3\n", ":1: `downlink_mbps` is ignored"),
        ("x,y,floor\n1,2,3\n4,5\n", ":3: this row has fewer cells"),
    ] {
        let warnings = read(content).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{content:?}: {warnings:?}");
    }
}

#[test]
fn the_first_user_past_the_limit_ends_the_reading() {
    let error = read(format!("x,y\n{}oops", "1,2\n".repeat(broadfarm_sim::MAX_USERS + 1))).unwrap_err();
    assert!(error.line == Some(broadfarm_sim::MAX_USERS + 2) && error.cause.contains("limit"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn kilobits_and_megabits_give_the_same_bits(bps in 1u64..1_000_000_000) {
        let in_kbps = read(format!("x,y,rate_kbps\n0,0,{}.{:03}", bps / 1000, bps % 1000)).unwrap();
        prop_assert_eq!(in_kbps.list.rate_mbps(), Some(&[bps as f64 / 1e6][..]));
    }

    #[test]
    fn no_row_is_lost_and_nothing_panics(rows in prop::collection::vec("[0-9]{1,2},[0-9][-,.;e é]{0,2}", 1..6)) {
        if let Ok(file) = read(format!("x_m,y_m\n{}", rows.join("\n"))) {
            prop_assert_eq!(file.list.len(), rows.len());
        }
    }
}
