//! What a weather file does not settle, and what is wrong with one.

use broadfarm_plan::{Reading, read_weather_file};

use crate::{MESONET, kept, only_warning, read, read_with, spells};

const AIRPORTS: &str = "origin,visib,time_hour\nEWR,10,2013-01-01T06:00:00Z\nJFK,0.5,2013-01-01T06:00:00Z\n";

#[test]
fn neither_a_station_nor_a_unit_is_guessed() {
    let (station, unit) = (("weather_station", "jfk"), ("weather_unit", "mi"));
    for (keys, cause) in [
        (&[unit][..], "several stations: `EWR`, `JFK`; pick one with `weather_station`"),
        (&[], "`weather_station`. Also, the file does not give the unit"),
        (&[station], "the unit of `visib`; set `weather_unit`"),
        (&[("weather_station", "LGA"), unit], "`LGA`, but the file holds `EWR`, `JFK`"),
    ] {
        let error = read_with(AIRPORTS, keys).unwrap_err();
        assert!(error.cause.contains(cause), "{error}");
    }
    assert_eq!(spells(&read_with(AIRPORTS, &[station, unit]).unwrap()), [(805, None, 60)]);

    let overruled = read_with(MESONET, &[("weather_unit", "km")]).unwrap();
    assert!(
        overruled.weather == read(MESONET).unwrap().weather && overruled.warnings[0].contains("not used")
    );
    let with_ceiling = "time,visibility,ceiling\n2024-03-01,900,300\n";
    assert_eq!(spells(&read_with(with_ceiling, &[("weather_unit", "m")]).unwrap()), [(900, Some(300), 60)]);
    assert!(read_with(with_ceiling, &[("weather_unit", "km")]).unwrap_err().cause.contains("`ceiling_ft`"));
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (rows, line, cause) in [
        ("", None, "no usable record"),
        ("2024-03-01 00:00,M\n", None, "no usable record"),
        (
            "01/03/2024 0:00,5\n02/03/2024 0:00,5\n",
            Some(2),
            "no other date settles the order; save the dates with the year first",
        ),
        ("13/03/2024 0:00,5\n03/14/2024 0:00,5\n", Some(3), "on line 2 the day"),
        ("2024-03-01 00:00,5\r\n\r\n\r\n2024-02-30 00:00,5\r\n", Some(5), "no date and time"),
        ("2024-03-01 00:00,5\nTotal,5", Some(3), "`Total` is no date"),
        (",5\n", Some(2), "the time is missing"),
        ("2024-03-01 00:00,5,5\n", Some(2), "3 cells"),
        ("2024-03-01 00:00,\"9,999\"\n", Some(2), "may mean 9999 or 9.999"),
        ("2024-03-01 00:00,2e7\n", Some(2), "is the unit right"),
        ("2024-03-01 00:00,\"5\n2024-03-01 01:00,5\n", Some(2), "quote"),
        ("2024-03-01,500\n2024-03-01,600\n", None, "time of day"),
        ("2024-03-01 01:00,500\n2024-03-01 01:00,600\n", None, "several stations"),
    ] {
        let error = read(format!("time,visibility_m\n{rows}")).expect_err(rows);
        assert!(error.line == line && error.cause.contains(cause), "{rows:?}: {error}");
    }
    for (content, cause) in [
        ("", "empty"),
        ("time,temperature\n2024-03-01,5\n", "no visibility column"),
        ("visibility_km\n5\n", "no column gives the time"),
        ("time,visibility_km,visibility_m\n2024-03-01,5,5000\n", "mean the same"),
        ("PK\u{3}\u{4}", "workbook"),
    ] {
        assert!(read(content).expect_err(content).cause.contains(cause), "{content}");
    }
}

#[test]
fn a_doubtful_file_is_read_with_a_warning() {
    for (content, warning) in [
        (
            MESONET.replace(",M,M,M,M,M,M,M,M\n", ",#DIV/0!,M,M,M,M,M,M,M\n").replace("4.00", "about 4"),
            ":8: `about 4` is no possible",
        ),
        (MESONET.replace("skyl1", "other"), "a cloud layer is ignored"),
        (MESONET.replace("10.00", "-9999"), "4 of 9 records have no visibility"),
        ("time,visibility_m\n2024-03-01,10\n".to_owned(), "really in m?"),
    ] {
        let warnings = read(content).unwrap().warnings;
        assert!(warnings[0].contains(warning), "{warnings:?}");
    }
}

#[test]
fn daily_values_and_mixed_sites_get_a_warning() {
    assert!(only_warning(&read(kept("daily-means.csv")).unwrap()).contains("daily means hide fog"));
    let by_position = kept("two-sites.csv");
    let by_name = by_position
        .replace("Longitude,Latitude", "City")
        .replace("10.10,50.10", "A")
        .replace("11.90,51.70", "B");
    for (content, second) in [(by_position, "11.90"), (by_name, "B")] {
        let mixed = read(&content).unwrap();
        assert!(only_warning(&mixed).contains(":6: ") && only_warning(&mixed).contains("\"station=4\""));
        let one =
            read_with(&content, &[("weather_columns", "station=4"), ("weather_station", second)]).unwrap();
        assert_eq!((spells(&one), one.warnings), (vec![(400, None, 240)], vec![]));
    }
    let jitter = "time,lat,vis_km\n2024-03-01 00:00,50.101,5\n2024-03-01 01:00,50.102,5\n";
    assert_eq!(read(jitter).unwrap().warnings, [""; 0]);
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((4 << 30) + 1).unwrap();
    assert!(read_weather_file(file.path(), &Reading::default()).unwrap_err().cause.contains("limit"));
}
