//! `weather_columns`, and how the keys overrule a guess.

use broadfarm_plan::Reading;

use crate::{MESONET, kept, only_warning, read, read_with, shares, spells};

#[test]
fn any_column_is_named_by_word_or_number() {
    let rows = "2024-03-13 13:30,800,1000\n2024-03-13 14:30,9000,\n";
    for (content, columns) in [
        (format!("Zeitpunkt,Sicht,Wolken\n{rows}"), "time=Zeitpunkt, visibility_m=sicht, ceiling_ft=3"),
        (format!("Station 7, 2024, east\n\n일시,시정,운고\n,m,ft\n{rows}"), "time=1,visibility=2,ceiling=3"),
        (format!("a,Sicht (m),Wolken [ft]\n{rows}"), "time=a,visibility=Sicht (m),ceiling=3"),
        (format!("LOCATION,Made up\nDATA PERIODS,1\n{rows}"), "time=1,visibility_m=2,ceiling_ft=3"),
        (format!("# from the mast\n{rows}"), "time=1,visibility_m=2,ceiling_ft=3"),
        (format!("# a,b,c\n# checked\n{rows}"), "time=a,visibility_m=2,ceiling_ft=c"),
        (format!("a,b,c\n{}", rows.replace("\n2024", "\na,b,c\n2024")), "time=1,visibility_m=2,ceiling_ft=3"),
        (
            "Tag;Uhr;S;W\n13.03.2024;13:30;0,8;10\n13.03.2024;14:30;9;\n".into(),
            "date=Tag,time=Uhr,visibility_km=S,ceiling_100ft=W",
        ),
        (
            "J,M,T,S,Min,V,C\n2024,3,13,13,30,80,1000\n2024,3,13,14,30,900,\n".into(),
            "year=J,month=M,day=T,hour=S,minute=Min,visibility_10m=V,ceiling_ft=C",
        ),
        (
            "valid,t,vis_km,v,cig_m,c\n0,2024-03-13 13:30,1,800,5,1000\n0,2024-03-13 14:30,1,9000,5,\n"
                .into(),
            "time=t,visibility_m=v,ceiling_ft=c",
        ),
        (
            "time,vis_m,a,b,c,d\n2024-03-13 13:30,800,FEW,500,OVC,1000\n2024-03-13 14:30,9000,SCT,500,,\n"
                .into(),
            "cover=a,base_ft=b,cover=c,base_ft=d",
        ),
    ] {
        let file = read_with(&content, &[("weather_columns", columns)]).expect(columns);
        assert_eq!(file.summary.period[0], "2024-03-13 13:30:00", "{columns}");
        assert_eq!(
            (spells(&file), file.warnings),
            (vec![(800, Some(305), 60), (9000, None, 60)], vec![]),
            "{columns}"
        );
    }
}

#[test]
fn a_key_overrules_a_guess() {
    for (name, key) in [
        ("vism.csv", ("weather_unit", "km")),
        ("vism.csv", ("weather_columns", "visibility_mi=visi")),
        ("vsby-metres.csv", ("weather_unit", "m")),
        ("vsby-metres.csv", ("weather_columns", "visibility_m=vsby")),
    ] {
        let file = read_with(kept(name), &[key]).expect(name);
        assert_eq!((shares(&file), file.warnings), ((5, [20, 40, 0]), vec![]), "{key:?}");
    }
    let bare = read("time,vsby\n2024-03-01 00:00,1\n").unwrap();
    assert!(spells(&bare) == [(1609, None, 60)] && only_warning(&bare).contains("taken to be in mi"));
}

#[test]
fn a_key_that_contradicts_the_file_holds_with_a_warning() {
    for (content, key, least_m) in [
        (kept("lcd-wban.csv"), ("weather_unit", "km"), 250),
        (MESONET.replace("0.00,VV", "0.20,VV"), ("weather_columns", "visibility_km=vsby"), 200),
        ("time,visibility_m\n2024-03-01,3\n".to_owned(), ("weather_columns", "visibility_km=2"), 3000),
    ] {
        let file = read_with(content, &[key]).unwrap();
        assert!(spells(&file)[0].0 == least_m && only_warning(&file).contains("as a key says"), "{key:?}");
    }
}

#[test]
fn isd_s_codes_take_no_unit() {
    let isd = "DATE,VIS\n2024-03-01T00:50:00,\"001000,1,9,9\"\n";
    let file = read_with(isd, &[("weather_columns", "visibility_km=VIS")]).unwrap();
    assert!(spells(&file) == [(1000, None, 60)] && only_warning(&file).contains("not used"));
}

#[test]
fn a_bad_role_or_column_is_named() {
    for (columns, cause) in [
        ("1,2", "pairs of a role and a column"),
        ("visibility_yd=2", "`visibility_yd` is no role"),
        ("visibility_0m=2", "is no role"),
        ("time_m=2", "is no role"),
        ("visibility_m=2,visibility_km=3", "given twice"),
        ("cover=3", "a `cover` and a `base`"),
    ] {
        let error = Reading::default().set("weather_columns", columns).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    for (columns, cause) in [
        ("visibility_m=sight", "`sight`, but the columns are `time`, `v`, `c`"),
        ("visibility_m=v,ceiling_m=cloud", "`cloud`, but the columns are `time`, `v`, `c`"),
        ("visibility_m=2,ceiling_m=cloud", "`cloud`, but the columns are `time`, `v`, `c`"),
        ("visibility_m=4", "column 4, but the file has 3"),
        ("visibility=v", "does not give the unit of `v`"),
        ("visibility_m=v,ceiling=c", "does not give the unit of `c`"),
        ("visibility_m=v,ceiling_m=2", "`v` has two roles"),
        ("visibility_m=1", "`time` has two roles"),
        ("visibility_m=v,time=c", "`300` is no date"),
        ("visibility_m=2,time=3", "no row has a date"),
        ("visibility_m=v,year=c", "a part of the time"),
    ] {
        let error = read_with("time,v,c\n2024-03-01 00:00,800,300\n", &[("weather_columns", columns)])
            .expect_err(columns);
        assert!(error.cause.contains(cause), "{columns}: {error}");
    }
}
