//! Text files as editors and spreadsheets save them.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use sha2::{Digest, Sha256};

use super::remark::Remark;
use crate::InputError;

const CHUNK_BYTES: u64 = 1 << 20;

/// A text file of any common encoding, with `\n` for every line end.
pub fn read_text_file(path: &Path, max_bytes: u64) -> Result<String, InputError> {
    let text = TextFile::open(path, max_bytes).and_then(io::read_to_string);
    text.map_err(|error| Remark::from(error).in_file(path))
}

/// Gives UTF-8 with `\n` for every line end. It works in chunks, since a weather record may not fit in memory.
pub(super) struct TextFile {
    file: File,
    max_bytes: u64,
    read_bytes: u64,
    hasher: Sha256,
    utf16: Option<Decoder>,
    /// The end of the last chunk, where a character or a line end may be cut in two.
    pending: Vec<u8>,
    chunk: io::Cursor<String>,
}

impl TextFile {
    pub fn open(path: &Path, max_bytes: u64) -> io::Result<TextFile> {
        let file = File::open(path)?;
        check_size(file.metadata()?.len(), max_bytes)?;
        let (read_bytes, hasher, utf16, pending, chunk) = Default::default();
        Ok(TextFile { file, max_bytes, read_bytes, hasher, utf16, pending, chunk })
    }

    /// Of the bytes read so far, in hexadecimal.
    pub fn sha256(self) -> String {
        hex::encode(self.hasher.finalize())
    }

    /// Returns whether the file has ended.
    fn decode_chunk(&mut self) -> io::Result<bool> {
        let mut bytes = Vec::new();
        let count = (&self.file).take(CHUNK_BYTES).read_to_end(&mut bytes)? as u64;
        let (is_first, is_last) = (self.read_bytes == 0, count < CHUNK_BYTES);
        self.read_bytes += count;
        self.hasher.update(&bytes);
        // A pipe or a device has no size to ask for beforehand.
        check_size(self.read_bytes, self.max_bytes)?;
        if is_first {
            let encoding = encoding_of(&bytes).map_err(io::Error::other)?;
            self.utf16 = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        }
        if let Some(decoder) = self.utf16.as_mut() {
            // Two bytes of UTF-16 make at most three of UTF-8, and a few may be left from the last chunk.
            let mut text = String::with_capacity(2 * bytes.len() + 16);
            if decoder.decode_to_string_without_replacement(&bytes, &mut text, is_last).0
                != DecoderResult::InputEmpty
            {
                return Err(io::Error::other("the file is in UTF-16, but damaged or cut short"));
            }
            bytes = text.into_bytes();
        }
        self.utf16.take_if(|_| is_last);
        self.pending.append(&mut bytes);
        let is_whole = |&byte: &u8| is_last || (byte.is_ascii() && byte != b'\r');
        let end = self.pending.iter().rposition(is_whole).map_or(self.pending.len(), |last| last + 1);
        let text = utf8_or_legacy(self.pending.drain(..end).as_slice());
        // DOS tools end a file with Ctrl-Z, and a file that was converted twice has two byte-order marks.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        let with_newlines = || text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        self.chunk = io::Cursor::new(if text.contains('\r') { with_newlines() } else { text.to_owned() });
        Ok(is_last)
    }
}

impl BufRead for TextFile {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.chunk.fill_buf()?.is_empty() && !self.decode_chunk()? {}
        self.chunk.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.chunk.consume(count);
    }
}

impl Read for TextFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.chunk.read(out)
    }
}

fn check_size(bytes: u64, max_bytes: u64) -> io::Result<()> {
    match bytes <= max_bytes {
        true => Ok(()),
        false => Err(io::Error::other(format!("the file is larger than the limit of {max_bytes} bytes"))),
    }
}

/// How the formats that are not text start, and what to do with them.
const BINARY_FORMATS: [(&[&[u8]], &str); 7] = [
    (&[b"\x93NUMPY"], "this is NumPy's binary format, not text; save it as CSV, with numpy.savetxt"),
    (
        &[b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file", b"Octave-1-"],
        "this is a binary file of MATLAB or Octave, not text; save it as CSV, with writematrix or csvwrite",
    ),
    (
        &[b"PK\x03\x04", b"\xd0\xcf\x11\xe0"],
        "this is a workbook or an archive, not text; save it as CSV or plain text",
    ),
    (
        &[b"\0\0\x27\x0a", b"SQLite format 3\0"],
        "this is a shapefile, a GeoPackage or a database, not text; export it as CSV",
    ),
    (
        &[b"\x89HDF", b"CDF\x01", b"CDF\x02", b"PAR1\x15", b"ARROW1\0", b"\x80\x04\x95", b"\x80\x05\x95"],
        "this is a binary format such as HDF5, Parquet or pickle, not text; save it as CSV",
    ),
    (
        &[b"\x1f\x8b"],
        "the file is compressed; unpack it first or, if it is R's own format, save it with write.csv",
    ),
    (&[b"\xff\xfe\0\0", b"\0\0\xfe\xff"], "the file is in UTF-32; save it as UTF-8"),
];

/// The encoding of a file that starts with `bytes`.
fn encoding_of(bytes: &[u8]) -> Result<&'static Encoding, &'static str> {
    let is_npz = bytes.starts_with(b"PK\x03\x04") && bytes.windows(4).take(300).any(|name| name == b".npy");
    let start = if is_npz { b"\x93NUMPY" } else { bytes };
    match BINARY_FORMATS.iter().find(|(magic, _)| magic.iter().any(|magic| start.starts_with(magic))) {
        Some((_, advice)) => Err(advice),
        None => Ok(Encoding::for_bom(bytes).map_or_else(|| unmarked_encoding(bytes), |(marked, _)| marked)),
    }
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let (pairs, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let common = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count() * 3 > pairs.len();
    match (common(0), common(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ => UTF_8,
    }
}

/// Keys, numbers and separators are ASCII, on which the legacy code pages agree. The choice of Windows-1252
/// for the other bytes therefore changes only comments, labels and file names.
fn utf8_or_legacy(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
