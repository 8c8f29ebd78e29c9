//! Ceilings from layers, and from the report before a row that says nothing of cloud.

use crate::{only_warning, read, read_with, spells};

/// The ceiling of each row, if the visibility rises from row to row.
fn ceilings_m(content: &str) -> Vec<Option<u32>> {
    spells(&read(content).unwrap()).iter().map(|spell| spell.1).collect()
}

#[test]
fn a_row_without_a_word_of_cloud_keeps_the_ceiling_of_the_last_hour() {
    // Out of order, and with a report that has no visibility.
    let mesonet = "station,valid,vsby,skyc1,skyl1
A,2024-03-01 00:30,2,M,M
A,2024-03-01 00:00,1,OVC,1000
A,2024-03-01 01:00,3,M,M
A,2024-03-01 01:01,4,M,M
A,2024-03-01 02:00,M,BKN,2000
A,2024-03-01 02:10,5,M,M
A,2024-03-01 02:20,6,FEW,2000
A,2024-03-01 02:30,7,M,M
";
    assert_eq!(ceilings_m(mesonet), [Some(305), Some(305), Some(305), None, Some(610), None, None]);
}

#[test]
fn isd_keeps_the_ceiling_only_through_a_bare_synoptic_report() {
    let isd = r#"DATE,REPORT_TYPE,VIS,CIG,GA1
2024-03-01T00:50:00,FM-15,"001000,1,9,9","00300,1,9,N",
2024-03-01T01:00:00,FM-12,"002000,1,9,9","99999,9,9,N",
2024-03-01T01:20:00,FM-15,"003000,1,9,9","99999,9,9,N",
"#;
    assert_eq!(ceilings_m(isd), [Some(300), Some(300), None]);
}

#[test]
fn an_empty_ceiling_in_a_plain_table_is_an_open_sky() {
    assert_eq!(
        ceilings_m("time,vis_km,ceiling_m\n2024-03-01 00:00,1,300\n2024-03-01 00:30,2,\n"),
        [Some(300), None]
    );
}

#[test]
fn ghcnh_takes_the_ceiling_or_else_the_layers_and_no_wrong_value() {
    let ghcnh = "STATION|DATE|visibility|visibility_Quality_Code|ceiling_height|ceiling_height_Quality_Code|\
sky_cover_layer_1|sky_cover_layer_baseht_1|sky_cover_summation_1|sky_cover_summation_baseht_1|\
sky_cover_summation_baseht_1_Quality_Code
Z|2024-03-01T00:50:00|1|5|240|5|||OVC:08;|244|5
Z|2024-03-01T01:00:00|2|1||||250|||
Z|2024-03-01T01:10:00|0.1|3||||250|||
Z|2024-03-01T01:50:00|3|5|30|7|||BKN:07;|600|5
Z|2024-03-01T02:50:00|4|5|22000|5|||SCT:04;|600|5
Z|2024-03-01T03:50:00|5|5|||||OVC:08;|30|3
Z|2024-03-01T04:50:00|6|5|||OVC:08|90|||
";
    assert_eq!(ceilings_m(ghcnh), [Some(240), Some(240), Some(600), None, None, Some(90)]);
}

#[test]
fn cavok_ends_a_ceiling() {
    let mesonet =
        "station,valid,vsby,skyc1,skyl1\nA,2024-03-01 00:20,3.11,BKN,900\nA,2024-03-01 00:50,6.21,M,M\n";
    assert_eq!(ceilings_m(mesonet), [Some(274), None]);
}

#[test]
fn cloud_in_unknown_words_gets_a_warning() {
    for (cells, columns, cell) in [
        ("8,300", "cover=n,base_m=h", "`8` in `n`"),
        ("overcast,300", "cover=n,base_m=h", "`overcast` in `n`"),
        ("OVC,300", "cover=h,base_m=n", "`300` in `h`"),
        ("OVC,300", "ceiling_m=n", "`OVC` in `n`"),
    ] {
        let content = format!("time,vis_m,n,h\n2024-03-01 00:00,500,{cells}\n");
        assert!(only_warning(&read_with(content, &[("weather_columns", columns)]).unwrap()).contains(cell));
    }
    for word in ["M", "NaN", "unlimited", "CLR", "///"] {
        let content = format!("time,vis_m,ceiling_m,a\n2024-03-01 00:00,500,{word},{word}\n");
        assert_eq!(read(&content).unwrap().warnings, [""; 0]);
        assert_eq!(
            read_with(&content, &[("weather_columns", "cover=a,base_m=3")]).unwrap().warnings,
            [""; 0]
        );
    }
}
