//! Knowing a program's files by their content.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ring::digest::SHA256;

use super::python;

const CODE_ENDINGS: [&str; 11] = ["jar", "jl", "js", "lua", "m", "pl", "py", "r", "rb", "sh", "so"];

/// The SHA-256 of each file, by its path.
pub type Fingerprints = BTreeMap<String, String>;

pub fn fingerprint(path: &Path) -> Option<String> {
    Some(hex::encode(ring::digest::digest(&SHA256, &std::fs::read(path).ok()?)))
}

/// Stands for all the files, wherever they lie. Of a Python script, comments and layout do not count.
pub fn digest(fingerprints: &Fingerprints) -> String {
    let of_file = |(path, bytes): (&String, &String)| {
        python::syntax_digest(Path::new(path)).unwrap_or_else(|| bytes.clone())
    };
    let mut digests: Vec<String> = fingerprints.iter().map(of_file).collect();
    digests.sort();
    digests.concat()
}

/// Of `program`, the code beside it that it names, and so on: a program is often a script that starts another.
pub fn of_program(program: &Path) -> Fingerprints {
    let folder = program.parent().and_then(|folder| folder.read_dir().ok());
    let mut unnamed: Vec<PathBuf> = folder
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| is_code(path))
        .collect();
    let (mut pending, mut fingerprints) = (vec![program.to_owned()], Fingerprints::new());
    while let Some(path) = pending.pop() {
        fingerprints.extend(path.to_str().map(str::to_owned).zip(fingerprint(&path)));
        let bytes = std::fs::read(&path).unwrap_or_default();
        if !bytes.contains(&0) {
            let text = String::from_utf8_lossy(&bytes);
            pending.extend(unnamed.extract_if(.., |other| names(&text, other)));
        }
    }
    fingerprints
}

fn is_code(path: &Path) -> bool {
    path.extension().is_some_and(|ending| CODE_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Whether `text` has the file's stem as a word, as a call or an import does.
fn names(text: &str, file: &Path) -> bool {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    text.match_indices(&*stem)
        .any(|(at, _)| !text[..at].ends_with(is_in_word) && !text[at + stem.len()..].starts_with(is_in_word))
}

pub fn first_edited(fingerprints: &Fingerprints) -> Option<&str> {
    let mut edited =
        fingerprints.iter().filter(|&(path, hash)| fingerprint(Path::new(path)).as_ref() != Some(hash));
    edited.next().map(|(path, _)| path.as_str())
}
