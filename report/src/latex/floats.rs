//! A table as LaTeX floats that fit their page.

use std::collections::BTreeMap;
use std::ops::Range;

use super::escape::{escape, in_math};
use crate::estimate::Estimate;
use crate::table::{KeyColumn, Table};

/// A longer table is continued in another.
const MOST_ROWS: usize = 37;
/// LaTeX can hold only so many tables back for later pages.
const TABLES_BEFORE_A_BREAK: usize = 12;
/// Where there are many titles, each is broken into lines of about this many characters.
const TITLE_LETTERS: usize = 14;

/// Ranges of about equal length that cover `count`.
fn portions(count: usize, most: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = count.div_ceil(most);
    (0..parts).map(move |part| count * part / parts..count * (part + 1) / parts)
}

/// `best` has the mean that is bold at each point. The first float takes the `label`.
pub(super) fn floats(table: &Table, best: &BTreeMap<usize, String>, caption: &str, label: &str) -> String {
    let parts: Vec<_> = portions(table.rows.len(), MOST_ROWS).collect();
    let (mut latex, count) = ("% Needs \\usepackage{booktabs,graphicx}.\n".to_owned(), parts.len());
    for (number, rows) in (1..).zip(parts) {
        let part = if count > 1 { format!(" Part {number} of {count}.") } else { String::new() };
        let ending = if number > 1 { format!(":{number}") } else { String::new() };
        latex += &format!(
            "\\begin{{table*}}\n  \\centering\n  \\caption{{{}{part}}}\n  \\label{{tab:{label}{ending}}}\n  \\sbox0{{%\n{}}}%\n  \
             \\ifdefined\\resizebox\\ifdim\\wd0>\\linewidth\\sbox0{{\\resizebox{{\\linewidth}}{{!}}{{\\usebox0}}}}\\fi\\fi\n  \
             \\usebox0\n\\end{{table*}}\n",
            escape(caption),
            tabular(table, best, rows)
        );
        if number % TABLES_BEFORE_A_BREAK == 0 {
            latex += "\\clearpage\n";
        }
    }
    latex
}

fn tabular(table: &Table, best: &BTreeMap<usize, String>, rows: Range<usize>) -> String {
    let line = |cells: Vec<String>| format!("    {} \\\\\n", cells.join(" & "));
    let keys = table.keys.iter().map(|key| (&key.title, if key.is_numeric { 'r' } else { 'l' }));
    let titles: Vec<(&String, char)> = keys.chain(table.titles.iter().map(|title| (title, 'r'))).collect();
    let heading = |&(title, side): &(&String, char)| {
        if titles.len() > 3 { stacked(title, side) } else { escape(title) }
    };
    let key = |(column, value): (&KeyColumn, &String)| {
        let needs_math = column.is_numeric && value.contains(['-', 'e']) && value.parse::<f64>().is_ok();
        if needs_math { format!("${}$", in_math(value)) } else { escape(value) }
    };
    let cell = |point: usize, estimate: &Option<Estimate>| {
        let Some((mean, ci95)) = estimate.map(|estimate| table.numbers(estimate)) else {
            return "--".to_owned();
        };
        let interval = ci95.map_or(String::new(), |ci95| format!(" \\pm {}", in_math(&ci95)));
        let number = format!("${}{interval}$", in_math(&mean));
        if best.get(&point) == Some(&mean) { format!("{{\\boldmath{number}}}") } else { number }
    };
    let mut body = String::new();
    for row in &table.rows[rows] {
        let cells = row.estimates.iter().map(|estimate| cell(row.point, estimate));
        body += &line(table.keys.iter().zip(&row.keys).map(key).chain(cells).collect());
    }
    format!(
        "  \\begin{{tabular}}{{{}}}\n    \\toprule\n{}    \\midrule\n{body}    \\bottomrule\n  \\end{{tabular}}",
        titles.iter().map(|&(_, side)| side).collect::<String>(),
        line(titles.iter().map(heading).collect())
    )
}

fn stacked(title: &str, side: char) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in title.replacen('(', " (", 1).split_ascii_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < TITLE_LETTERS) {
            Some(line) => *line = format!("{line} {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    if lines.len() == 1 {
        return escape(title);
    }
    let lines: Vec<String> = lines.iter().map(|line| escape(line)).collect();
    format!("\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{}\\end{{tabular}}", lines.join("\\\\"))
}
