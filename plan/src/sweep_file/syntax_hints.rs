//! Advice for what people type out of habit from MATLAB and Python, or paste from a document.

use crate::steps::rounded;

/// Advice for a line that is not valid TOML.
pub(super) fn in_line(line: &str) -> Option<String> {
    let code = line.split('#').next().unwrap_or_default().trim_ascii();
    if let Some(advice) = pasted_character(code) {
        return Some(advice);
    }
    let unquoted: String = code.split(['"', '\'']).step_by(2).collect();
    if unquoted.contains('%') || unquoted.contains("//") {
        return Some("a comment starts with `#`".to_owned());
    }
    if code.starts_with("[algorithms.") {
        return Some("an algorithm's options stand under [algorithm.NAME], without the `s`".to_owned());
    }
    let (key, value) = code.split_once('=')?;
    let (key, value) = (key.trim(), value.trim_end_matches(';').trim());
    range(key, value)
        .or_else(|| list(key, value))
        .or_else(|| word(key, value))
        .or_else(|| code.ends_with(';').then(|| "leave out the `;`".to_owned()))
        .or_else(|| {
            (value.starts_with('{') && unquoted.contains(':'))
                .then(|| "a table has `=` after each key, as in { from = 5, to = 20, step = 1 }".to_owned())
        })
}

/// Names a character from a web page or a word processor, which looks like the one that TOML needs.
fn pasted_character(code: &str) -> Option<String> {
    code.chars().find_map(|character| {
        let (found, wanted) = match character {
            '\u{a0}' | '\u{2000}'..='\u{200b}' | '\u{202f}' | '\u{3000}' => {
                ("a special space", "a plain one")
            }
            '\u{2018}'..='\u{201e}' => ("a curly quote", "`\"`"),
            '\u{2010}'..='\u{2014}' | '\u{2212}' => ("a typeset dash", "`-`"),
            _ => return None,
        };
        Some(format!("the line has {found} (U+{:04X}); type {wanted} instead", u32::from(character)))
    })
}

fn numbers<'a>(parts: impl Iterator<Item = &'a str>) -> Option<Vec<f64>> {
    parts.map(|part| part.trim().parse().ok().filter(|number: &f64| number.is_finite())).collect()
}

/// Spells out a range that is written as MATLAB or NumPy would have it.
pub(super) fn range(key: &str, value: &str) -> Option<String> {
    let value = value.trim_start_matches(['[', '(', ' ']).trim_end_matches([']', ')', ' ']);
    let (form, parts) = match value.rsplit_once('(') {
        Some((call, arguments)) => (call.rsplit(['.', '(']).next()?.trim(), numbers(arguments.split(','))?),
        None => (":", numbers(value.replace("..", ":").split(':'))?),
    };
    let by_step = |from: f64, to: f64, step: f64| {
        let last = rounded(from + ((to - from) / step + 1e-9).floor() * step, 12);
        if step < 0.0 {
            (last, from, format!("step = {}", -step))
        } else {
            (from, to, format!("step = {step}"))
        }
    };
    // Python's ranges stop before their end.
    let up_to = |from: f64, end: f64, step: f64| {
        by_step(from, rounded(from + (((end - from) / step - 1e-9).ceil() - 1.0) * step, 12), step)
    };
    let power = |exponent: f64| rounded(libm::pow(10.0, exponent), 4);
    let (from, to, rest) = match (form, &parts[..]) {
        (":", &[from, to]) => by_step(from, to, 1.0),
        (":", &[from, step, to]) => by_step(from, to, step),
        ("range" | "arange", &[end]) => up_to(0.0, end, 1.0),
        ("range" | "arange", &[from, end]) => up_to(from, end, 1.0),
        ("range" | "arange", &[from, end, step]) => up_to(from, end, step),
        ("linspace", &[from, to, count]) => (from, to, format!("count = {count}")),
        ("geomspace", &[from, to, count]) => (from, to, format!("count = {count}, scale = \"log\"")),
        ("logspace", &[from, to, count]) => {
            (power(from), power(to), format!("count = {count}, scale = \"log\""))
        }
        _ => return None,
    };
    Some(match key {
        "seeds" => format!("write `seeds = {{ first = {from}, count = {} }}`", to - from + 1.0),
        _ => format!("write a range as `{key} = {{ from = {from}, to = {to}, {rest} }}`"),
    })
}

/// Spells out numbers that are set apart or bracketed in another way, or lack a digit beside their point.
fn list(key: &str, value: &str) -> Option<String> {
    let inside = value.trim_start_matches(['[', '(', '{']).trim_end_matches([']', ')', '}']);
    let numbers = numbers(inside.split([' ', '\t', ',', ';']).filter(|part| !part.is_empty()))?;
    let spelled: Vec<String> = numbers.iter().map(f64::to_string).collect();
    let advice = match &spelled[..] {
        [] => return None,
        [one] if inside == value => one.clone(),
        // Either a list or a decimal comma.
        [_, _] if inside == value && !value.contains([' ', ';']) => {
            return Some(format!(
                "write `{key} = {}` or `{key} = [{}]`",
                value.replace(',', "."),
                spelled.join(", ")
            ));
        }
        _ => format!("[{}]", spelled.join(", ")),
    };
    // A line that is right as it stands has another fault, such as a repeated key.
    let is_toml = toml::de::DeValue::parse(value).is_ok();
    (!is_toml).then(|| format!("write `{key} = {advice}`"))
}

fn word(key: &str, value: &str) -> Option<String> {
    let is_word = value.starts_with(char::is_alphabetic)
        && value.chars().all(|letter| letter.is_alphanumeric() || "_-./".contains(letter));
    match value {
        "True" | "False" | "TRUE" | "FALSE" => Some(format!("write `{key} = {}`", value.to_lowercase())),
        "true" | "false" | "nan" | "inf" => None,
        _ => is_word.then(|| format!("text needs quotes: `{key} = \"{value}\"`")),
    }
}
