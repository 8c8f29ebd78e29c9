//! The layouts of weather services, and the ways in which they are saved.

use broadfarm_sim::MAX_CONDITIONS;
use jiff::Timestamp;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sha2::{Digest, Sha256};

use crate::{FORECAST, MESONET, kept, only_warning, read, read_with, shares, spells};

#[test]
fn a_mesonet_record_counts_until_the_next_for_at_most_an_hour() {
    let file = read(format!("#DEBUG: Format Typ    -> comma\n{MESONET}")).unwrap();
    let fog = [(10, Some(30), 10), (402, Some(30), 10), (805, Some(61), 10), (3219, Some(183), 30)];
    assert_eq!(
        spells(&file),
        [&fog[..], &[(6437, None, 60), (16093, Some(1219), 60), (16093, None, 120)]].concat()
    );
    let summary = file.summary;
    assert_eq!((summary.records, summary.skipped, summary.gaps, summary.gap_hours), (8, 1, 1, 5.0));
    assert_eq!(summary.period, ["2024-03-01 00:50:00", "2024-03-01 09:50:00"]);
    assert_eq!(
        (summary.layout, summary.station.as_deref(), file.warnings),
        ("Iowa Mesonet", Some("AAA"), vec![])
    );
}

#[test]
fn a_forecast_is_read_without_its_other_tables() {
    let daily = "\ntime,temperature_2m_max (°C),rain_sum (mm)\n2024-03-01,9.5,12.0\n";
    for content in [FORECAST.to_owned(), format!("{FORECAST}{daily}")] {
        let file = read(content).unwrap();
        assert_eq!(spells(&file), [200, 3000, 10000, 24140].map(|metres| (metres, None, 60)));
        assert_eq!((file.summary.skipped, file.warnings), (1, vec![]));
    }
}

#[test]
fn known_layouts_need_no_key() {
    for (name, layout, right) in [
        ("lcd-wban.csv", "NOAA LCD", (5, [20, 40, 80])),
        ("lcd-synop.csv", "NOAA LCD", (8, [0, 100, 100])),
        ("ghcnh-layers.psv", "NOAA GHCNh", (5, [20, 40, 60])),
        ("ghcnh-ceiling-height.psv", "NOAA GHCNh", (5, [20, 40, 60])),
        ("dwd.txt", "DWD", (5, [20, 40, 0])),
        ("tmy3.csv", "table", (5, [20, 40, 60])),
        ("ceiling-name.csv", "table", (5, [20, 40, 60])),
        ("date-time-with-format.csv", "table", (5, [20, 40, 0])),
        ("hour-24.csv", "table", (5, [20, 40, 0])),
    ] {
        let file = read(kept(name)).expect(name);
        assert_eq!((file.summary.layout, shares(&file), file.warnings), (layout, right, vec![]), "{name}");
    }
}

#[test]
fn another_table_is_not_read_as_visibilities() {
    let places = kept("open-meteo-places-and-days.csv");
    let renamed = places.replace("location_id,time,temperature_2m_max", "location_id,date,visibility_mean");
    for content in [places, renamed] {
        for columns in ["station=location_id", "time=2,visibility_m=3"] {
            let file =
                read_with(&content, &[("weather_station", "0"), ("weather_columns", columns)]).unwrap();
            assert_eq!((shares(&file), file.warnings), ((11, [0, 0, 0]), vec![]), "{columns}");
        }
    }
}

#[test]
fn a_note_does_not_hide_the_records_below_it() {
    let around = |row: &str| format!("time,vis_km,note\n2024-03-13 00:00,1,\n{row}\n2024-03-13 05:00,9,\n");
    for (row, records) in
        [(",,day", 2), ("Day,M,off", 2), ("2024-03-13 01:00,5,\"12:00 fog\n13:00 gone\"", 3)]
    {
        assert_eq!(read(around(row)).expect(row).summary.records, records, "{row}");
    }
    for row in ["Date,exported yesterday", "time,sicht,note"] {
        assert!(only_warning(&read(around(row)).unwrap()).contains(":4: this row"), "{row}");
    }
}

#[test]
fn tmy3_s_codes_are_no_lengths() {
    let coded = kept("tmy3.csv").replace("8000,1500", "7777,88888");
    assert!(spells(&read(&coded).unwrap()).contains(&(16100, None, 120)));
    assert!(spells(&read(coded.replace("16100", "48300")).unwrap()).contains(&(48300, None, 120)));
    assert_eq!(spells(&read("time,visibility_m\n2024-03-01 00:00,7777\n").unwrap()), [(7777, None, 60)]);
}

#[test]
fn joined_files_keep_their_row_of_units() {
    let file =
        read("time,visibility\n,km\n2024-03-01 00:00,1\ntime,visibility\n,km\n2024-03-01 01:00,2\n").unwrap();
    assert_eq!((spells(&file), &file.warnings), (vec![(1000, None, 60), (2000, None, 60)], &vec![]));
    let changed = "time,visibility\n,km\n2024-03-01 00:00,1\ntime,visibility\n,m\n2024-03-01 01:00,2000\n";
    assert_eq!(read(changed).unwrap().weather, file.weather);
}

#[test]
fn hour_24_ends_the_day() {
    for content in [
        "time,vis_km\n2024-02-29 24:00,5\n",
        "time,vis_km\n2024022924,5\n",
        "year,month,day,hour,minute,vis_km\n2024,2,29,24,0,5\n",
        "year,month,day,hour,minute,vis_km\n2024,3,1,0,0,5\n",
        "date,time,vis_km\n20240229,2400,5\n",
        "date,hour,vis_km\n2024-02-29,24,5\n",
    ] {
        assert_eq!(read(content).expect(content).summary.period[0], "2024-03-01 00:00:00");
    }
    assert!(read("time,vis_km\n2024-02-29 24:30,5\n").unwrap_err().cause.contains("no date and time"));
}

#[test]
fn a_format_in_the_header_settles_the_order_of_day_and_month() {
    for (format, first) in [("DD/MM/YYYY", "2024-03-01 05:00:00"), ("MM/DD/YYYY", "2024-01-03 05:00:00")] {
        let file = read(format!("Date ({format}),Time (HH:MM),vis_km\n01/03/2024,05:00,5\n")).unwrap();
        assert_eq!(file.summary.period[0], first);
    }
}

#[test]
fn isd_tells_a_cap_from_a_missing_or_wrong_value() {
    let rows = [
        ("22000,1,9,N", "009999,1,9,9"),
        ("00300,1,9,N", "999999,9,9,9"),
        ("00300,1,9,N", "000100,3,9,9"),
        ("00300,1,9,N", "000100,7,N,1"),
        ("99999,9,9,N", "000800,5,N,5"),
        ("00090,5,M,N", "000000,1,9,9"),
        ("00090,7,M,N", "002000,1,9,9"),
    ];
    let rows = rows
        .iter()
        .enumerate()
        .map(|(hour, (cig, vis))| format!("\"0070\",\"2017-02-10T0{hour}:00:00\",\"{cig}\",\"{vis}\"\n"));
    let content = format!("\"STATION\",\"DATE\",\"CIG\",\"VIS\"\n{}", rows.collect::<String>());
    let file = read_with(content, &[("weather_station", "70")]).unwrap();
    assert_eq!(spells(&file), [(10, Some(90), 60), (800, None, 60), (2000, None, 60), (9999, None, 60)]);
    assert!(file.summary.layout == "NOAA ISD" && file.warnings[0].contains("3 of 7 records"));
}

#[test]
fn lcd_takes_its_units_from_the_station_s_id() {
    let record = |id: &str| {
        format!(
            "STATION,DATE,HourlySkyConditions,HourlyVisibility\n{id},2020-01-01T00:00:00,SCT:04 2 BKN:07 5s OVC:08 9,1.50V\n\
             {id},2020-01-01T01:00:00,41,10\n{id},2020-01-01T02:00:00,VV:09 1,0.25s\n"
        )
    };
    for id in ["72219013874", "7.2219E+10", "WBAN:26442"] {
        assert_eq!(
            spells(&read(record(id)).unwrap()),
            [(402, Some(30), 60), (2414, Some(152), 60), (16093, Some(152), 60)]
        );
    }
    assert_eq!(
        spells(&read(record("USW00014939")).unwrap()),
        [(250, Some(100), 60), (1500, Some(500), 60), (10000, Some(500), 60)]
    );
    for id in ["", "A0000253928", "KJFK", "ATLANTA INT"] {
        assert!(read(record(id)).unwrap_err().cause.contains("weather_unit"));
    }
}

#[test]
fn a_file_saved_again_is_the_same_weather() {
    let right = read(MESONET).unwrap().weather;
    let (header, body) = MESONET.split_once('\n').unwrap();
    let (early, late) = body.split_at(body.find("AAA,2024-03-01 03:30").unwrap());
    let tabbed = format!("\u{feff}{}", MESONET.replace(',', "\t").replace('\n', "\r\n"));
    let texts = [
        format!(
            "\u{feff}sep=;\r\n{}",
            MESONET.replace(',', ";").replace('.', ",").replace("2024-03-01", "01.03.2024")
        ),
        format!("Caf\u{e9} report,,\n\n{},,\n \n\u{1a}", MESONET.replace(".00", "").replace('\n', ",\r")),
        format!("{header}\n{late}{header}\n# and earlier\n{early}"),
        MESONET.to_uppercase().replace(",M", ",").replace(',', ", "),
        MESONET.replace("0.25", "1/4").replace("10.00", "10+"),
    ];
    let utf16 = tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let file =
            read(&bytes).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(&bytes)));
        assert_eq!((&file.weather, file.summary.skipped, file.warnings), (&right, 1, vec![]));
        assert_eq!(file.file_sha256, hex::encode(Sha256::digest(&bytes)));
    }
}

#[test]
fn every_spelling_of_a_time_is_the_same_moment() {
    for time in [
        "2024-03-13 13:30",
        "2024-03-13T13:30:00.000Z",
        "2024-03-13T19:00+05:30",
        "2024-03-13 09:30:00-0400",
        "2024-03-13 14:30:00+01",
        "2024-03-13T08:30\u{2212}05:00",
        "2024-03-13 13:30:00 UTC",
        "2024/03/13 13:30",
        "3/13/2024 13:30",
        "3/13/24 1:30 PM",
        "13/03/2024 13:30:00",
        "13-03-24 13:30",
        "13.3.2024 13.30",
        "13-Mar-2024 13:30:00",
        "13 March 2024 13:30",
        "\"Mar 13, 2024 1:30:00 pm\"",
        "45364.5625",
        "202403131330",
        "20240313T1330",
        "1710336600",
        "1710336600000",
    ] {
        let file = read(format!("time,visibility_km\n{time},5\n")).expect(time);
        assert_eq!(file.summary.period[0], "2024-03-13 13:30:00", "{time}");
    }
    for content in [
        "Date,Time (UTC),vis_km\n2024-03-13,13:30,5\n",
        "time,year,month,day,hour,vis_km\n2024-03-13 13:30,2024,3,13,13,5\n",
        "time;Air, °C;Visibility (km)\n2024-03-13 13:30;1,5;5\n",
        "year,month,day,hour,minute,vis_km\n2024,3,13,13,30,5\n",
        ",Horizontal visibility (km)\n2024-03-13 13:30:00,5\n",
        "time,visibility\n,km\n2024-03-13 13:30,5 km\n",
    ] {
        let file = read(content).expect(content);
        assert_eq!(
            (&*file.summary.period[0], spells(&file)),
            ("2024-03-13 13:30:00", vec![(5000, None, 60)])
        );
    }
}

#[test]
fn one_date_settles_the_order_of_all() {
    for (last, first) in [("13/03/2024", "2024-03-01 00:00:00"), ("03/13/2024", "2024-01-03 00:00:00")] {
        let file = read(format!("time,visibility_km\n01/03/2024 0:00,5\n{last} 0:00,5\n")).unwrap();
        assert_eq!(file.summary.period[0], first);
    }
}

#[test]
fn thousands_are_told_from_decimals() {
    for (separator, cell, metres) in [
        (',', "\"9,843.00\"", 9843),
        (';', "9.843,00", 9843),
        (';', "9\u{a0}843", 9843),
        (';', "804,672", 805),
    ] {
        let file = read(format!("time{separator}visibility_m\n2024-03-01{separator}{cell}\n")).unwrap();
        assert_eq!(spells(&file)[0].0, metres, "{cell}");
    }
}

#[test]
fn a_long_record_of_unrounded_values_is_rounded_down_and_keeps_its_share_of_fog() {
    let count = MAX_CONDITIONS + 1;
    let rows = (0..count).map(|n| format!("{},{}.{n:06}\r\n", 1_000_000_000 + 300 * n, 500 + n % 1000));
    let file = read(format!("time,visibility_m\r\n{}", rows.collect::<String>())).unwrap();
    let minutes = |least: u32, most: u32| -> u64 {
        spells(&file).iter().filter(|spell| (least..most).contains(&spell.0)).map(|spell| spell.2).sum()
    };
    assert_eq!((minutes(500, 1000), minutes(1000, 1500)), (50_000 * 5 + 60, 50_000 * 5));
    assert!(file.summary.records == count && file.warnings[0].contains("rounded down"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..Default::default() })]

    #[test]
    fn the_weights_are_those_of_a_count_minute_by_minute(
        records in prop::collection::hash_map(0..600_i64, 1..5_u32, 1..30),
    ) {
        let time = |minute: i64| Timestamp::from_second(1_709_240_400 + 60 * minute).unwrap().strftime("%F %T");
        let rows: String = records.iter().map(|(&minute, km)| format!("{},{km}\n", time(minute))).collect();
        let in_force = |minute: i64| (minute - 59..=minute).rev().find_map(|start| records.get(&start));
        let minutes = |km: u32| (0..700).filter(|&minute| in_force(minute) == Some(&km)).count() as u64;
        let counted: Vec<_> = (1..5).map(|km| (1000 * km, None, minutes(km))).filter(|spell| spell.2 > 0).collect();
        prop_assert_eq!(spells(&read(format!("time,visibility_km\n{rows}")).unwrap()), counted);
    }
}
