//! The names of columns, and the keys that point to a column. A list of known words is set apart by spaces.

use crate::files::remark::{listed, quoted};

/// Lower-case letters and digits only, so that `Rate (Mbit/s)` and `rate_mbit_s` are one name.
pub fn folded(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// The words and numbers of a name, in lower case: `ueX_10m` has `ue`, `x`, `10` and `m`.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let are_joined = |a: &char, b: &char| {
        (a.is_numeric() && b.is_numeric())
            || (a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase()))
    };
    let words = letters.chunk_by(are_joined).filter(|word| word[0].is_alphanumeric());
    words.map(|word| String::from_iter(word).to_lowercase()).collect()
}

/// Whether what [`folded`] drops may change a unit, as in `x_км`, `µm`, `km⁻¹` or `(百m)`. In `x_m (东)` it cannot.
pub fn has_foreign_unit(name: &str) -> bool {
    if name.is_ascii() {
        return false;
    }
    let is_foreign = |letter: char| letter.is_alphanumeric() && !letter.is_ascii();
    let is_mixed = |text: &str| text.contains(is_foreign) && !folded(text).is_empty();
    let is_prefix = |letter: char| matches!(letter, 'µ' | 'μ' | 'А'..='я');
    name.contains(|letter: char| {
        "十百千万厘毫公".contains(letter) || (is_foreign(letter) && letter.is_numeric())
    }) || bracketed(name).is_some_and(|inside| inside.split([',', '，']).any(is_mixed))
        || words(name)
            .iter()
            .any(|word| is_among(word, "км см мм") || (is_mixed(word) && word.contains(is_prefix)))
}

/// What stands in the last brackets.
pub fn bracketed(name: &str) -> Option<&str> {
    name.rsplit_once(['(', '[', '（'])?.1.split([')', ']', '）']).next()
}

pub fn is_among(word: &str, known: &str) -> bool {
    known.as_bytes().split(|&byte| byte == b' ').any(|known| known.eq_ignore_ascii_case(word.as_bytes()))
}

pub fn has_word(name: &str, known: &str) -> bool {
    words(name).iter().any(|word| is_among(word, known))
}

/// What is left of `text` after each of the `starts` that it has.
pub fn after<'a>(text: &'a str, starts: &'a str) -> impl Iterator<Item = &'a str> {
    starts.split(' ').filter_map(|start| text.strip_prefix(start))
}

/// A column, as a key names it.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// From 0.
    Index(usize),
    Name(String),
}

/// Takes apart a key's value, which is like `example`.
pub fn role_pairs<'a>(text: &'a str, example: &str) -> Result<Vec<(&'a str, Place)>, String> {
    let pair = |pair: &'a str| {
        let halves = pair.split_once('=').filter(|(_, place)| !place.trim().is_empty());
        let (role, place) =
            halves.ok_or(format!("expected pairs of a role and a column, such as {example:?}"))?;
        let place = match place.trim().parse::<usize>() {
            Ok(number) => Place::Index(number.checked_sub(1).ok_or("columns count from 1")?),
            Err(_) => Place::Name(place.trim().to_owned()),
        };
        Ok((role.trim(), place))
    };
    text.split(',').map(pair).collect()
}

impl Place {
    /// The cells that spell this name exactly or, failing that, loosely. A number matches none.
    pub fn matches(&self, cells: &[&str]) -> Vec<usize> {
        let Place::Name(name) = self else { return Vec::new() };
        let loosely = |text: &str| if text.is_ascii() { folded(text) } else { text.to_lowercase() };
        let places = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..cells.len()).filter(|&index| is_match(cells[index])).collect()
        };
        let (exact, loose) = (places(&|cell| cell == name), loosely(name));
        if exact.is_empty() && !loose.is_empty() { places(&|cell| loosely(cell) == loose) } else { exact }
    }

    /// The column's index among `names`. The error starts with `key`.
    pub fn find(&self, key: &str, names: &[&str]) -> Result<usize, String> {
        let cause = match (self, &self.matches(names)[..]) {
            (Place::Index(index), _) if *index < names.len() => return Ok(*index),
            (_, &[index]) => return Ok(index),
            (Place::Index(index), _) => format!("column {}, but the file has {}", index + 1, names.len()),
            (Place::Name(name), []) if names.iter().all(|name| name.is_empty()) => {
                format!("{}, but the file has no header; give the column's number", quoted(name))
            }
            (Place::Name(name), []) => format!("{}, but the columns are {}", quoted(name), listed(names)),
            (Place::Name(name), _) => {
                format!("{}, which several columns are called; give the number", quoted(name))
            }
        };
        Err(format!("`{key}` names {cause}"))
    }
}
