//! Reads made-up five-minute records in the Iowa Mesonet's layout, beside one bare pass of the CSV reader.
//!
//! `cargo bench -p broadfarm-plan --bench weather [-- YEARS]`; thirty years by default.

use std::error::Error;
use std::io::{BufWriter, Write};
use std::time::Instant;

use broadfarm_plan::{Reading, read_weather_file};
use jiff::Timestamp;

const RECORDS_A_YEAR: i64 = 365 * 24 * 12;

fn main() -> Result<(), Box<dyn Error>> {
    let years: i64 = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(30);
    let file = tempfile::NamedTempFile::new()?;
    let mut out = BufWriter::new(file.as_file());
    writeln!(out, "station,valid,tmpf,vsby,skyc1,skyc2,skyc3,skyl1,skyl2,skyl3,wxcodes")?;
    for record in 0..years * RECORDS_A_YEAR {
        let time = Timestamp::from_second(300 * record)?.strftime("%F %T");
        let (miles, feet) = ((record % 41) as f64 / 4.0, 100 * (record % 97));
        writeln!(out, "AAA,{time},41.00,{miles:.2},FEW,BKN,M,100.00,{feet}.00,M,BR")?;
    }
    out.flush()?;

    let start = Instant::now();
    let (mut reader, mut row) = (csv::Reader::from_path(file.path())?, csv::ByteRecord::new());
    while reader.read_byte_record(&mut row)? {}
    let bare_s = start.elapsed().as_secs_f64();
    let start = Instant::now();
    let records = read_weather_file(file.path(), &Reading::default())?.summary.records;
    let read_s = start.elapsed().as_secs_f64();
    println!("{records} records in {read_s:.2} s: {:.1} times a bare pass of {bare_s:.2} s", read_s / bare_s);
    Ok(())
}
