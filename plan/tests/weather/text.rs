//! The decoding that all files share.

use broadfarm_plan::{InputError, read_text_file};

const CLEAN: &str = "café,1\n25 µrad,2\n";
/// The size of the pieces in which a file is decoded.
const CHUNK_BYTES: usize = 1 << 20;

fn decode_within(bytes: &[u8], max_bytes: u64) -> Result<String, InputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read_text_file(file.path(), max_bytes)
}

fn decode(bytes: &[u8]) -> Result<String, InputError> {
    decode_within(bytes, u64::MAX)
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}", CLEAN.replace('\n', line_end));
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(CLEAN), "{bytes:?}");
            }
        }
    }
    assert_eq!(decode(b"caf\xe9,1\n25 \xb5rad,2\n\x1a").as_deref(), Ok(CLEAN));
    assert_eq!(decode(b"caf\xe9,1\n25 \xc2\xb5rad,2\n").as_deref(), Ok(CLEAN));
}

#[test]
fn a_character_or_a_line_end_may_span_two_chunks() {
    for before_end in 0..8 {
        let start = "a".repeat(CHUNK_BYTES - before_end);
        assert!(
            decode(format!("{start}€\r\r\nb").as_bytes()).unwrap() == format!("{start}€\nb"),
            "{before_end}"
        );
    }
    let text = "a".repeat(CHUNK_BYTES / 2 - 1) + "😀";
    assert!(decode(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap() == text);
}

#[test]
fn what_is_not_text_is_named() {
    assert!(decode(b"PK\x03\x04rest").unwrap_err().cause.contains("workbook"));
    assert!(decode(b"\xff\xfe\0\0x\0\0\0").unwrap_err().cause.contains("UTF-32"));
    assert!(decode(b"\xff\xfex\0y").unwrap_err().cause.contains("cut short"));
}

#[test]
fn the_limit_is_inclusive() {
    assert_eq!(decode_within(b"abc", 3).as_deref(), Ok("abc"));
    assert!(decode_within(b"abc", 2).unwrap_err().cause.contains("limit of 2 bytes"));
}
