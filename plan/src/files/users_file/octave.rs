//! The text that Octave's `save` writes: each variable under lines such as `# name: xy` and `# type: matrix`.

use broadfarm_sim::MAX_USERS;

use super::grid::{Counting, Grid};
use super::header::Names;
use super::named::NamedColumns;
use crate::files::remark::{Remark, listed, quoted};
use crate::files::table::Record;

struct Matrix<'a> {
    name: &'a str,
    /// Each with its line.
    rows: Vec<(usize, &'a str)>,
}

impl Matrix<'_> {
    fn width(&self) -> usize {
        self.rows.first().map_or(0, |(_, row)| row.split_whitespace().count())
    }

    fn is_vector(&self) -> bool {
        self.rows.len() == 1 || self.width() == 1
    }

    fn values(&self) -> Vec<&str> {
        self.rows.iter().flat_map(|(_, row)| row.split_whitespace()).take(MAX_USERS + 1).collect()
    }
}

pub(super) fn is_octave(content: &str) -> bool {
    let start: Vec<&str> = content.lines().take(4).collect();
    let has_variable =
        start.windows(2).any(|two| two[0].starts_with("# name: ") && two[1].starts_with("# type: "));
    has_variable && (content.starts_with("# Created by Octave") || content.contains("\n# columns: "))
}

/// Takes the file's one matrix, or its vectors as columns.
pub(super) fn read(content: &str, named: &NamedColumns, warnings: &mut Vec<Remark>) -> Result<Grid, Remark> {
    let matrices = matrices(content);
    let (vectors, tables): (Vec<&Matrix>, Vec<&Matrix>) =
        matrices.iter().partition(|matrix| matrix.is_vector());
    let names: Vec<&str> = vectors.iter().map(|vector| vector.name).collect();
    let name_positions = named.is_header(&names) || Names::WithOwners.is_header(&names);
    if name_positions || (tables.is_empty() && names.len() > 1) {
        return Ok(side_by_side(&vectors, named));
    }
    let (([table], _) | ([], [table])) = (&tables[..], &vectors[..]) else {
        let held = match tables.iter().map(|table| table.name).collect::<Vec<_>>() {
            names if names.is_empty() => "no matrix of real numbers".to_owned(),
            names => format!("the matrices {}", listed(&names)),
        };
        let cause = format!("the file holds {held}; save the positions alone, as doubles");
        return Err(Remark::whole_file(cause));
    };
    let cause = format!("{} is read, but not {}", quoted(table.name), listed(&names));
    warnings.extend((matrices.len() > 1).then(|| Remark::whole_file(cause)));
    let rows = table.rows.iter().map(|(line, row)| Record::new(*line, row.split_whitespace())).collect();
    let names = (1..=table.width()).map(|number| format!("{}_{number}", table.name)).collect();
    Ok(Grid::of_values(names, rows, Counting::Lines))
}

fn side_by_side(vectors: &[&Matrix], named: &NamedColumns) -> Grid {
    let mut columns: Vec<(&str, Vec<&str>)> =
        vectors.iter().map(|vector| (vector.name, vector.values())).collect();
    // A workspace also holds vectors that are not about the users, of other lengths.
    let is_known = |name: &str| named.mentions(name) || Names::WithOwners.classify(name).is_some();
    let known = columns.iter().filter(|(name, _)| is_known(name)).map(|(_, values)| values.len()).max();
    let count = known.unwrap_or(columns[0].1.len());
    columns.retain(|(name, values)| is_known(name) || values.len() == count);
    let row = |user: usize| {
        Record::new(user + 1, columns.iter().map(|(_, values)| values.get(user).unwrap_or(&"")))
    };
    let names = columns.iter().map(|(name, _)| (*name).to_owned()).collect();
    Grid::of_values(names, (0..count).map(row).collect(), Counting::Entries)
}

fn matrices(content: &str) -> Vec<Matrix<'_>> {
    let (mut matrices, mut name, mut is_real, mut is_open) = (Vec::<Matrix>::new(), "", false, false);
    for (line, text) in (1..).zip(content.lines()) {
        match text.strip_prefix("# ").and_then(|text| text.split_once(": ")) {
            Some(("name", word)) => (name, is_real, is_open) = (word.trim(), false, false),
            Some(("type", word)) => {
                is_real = matches!(word.trim().trim_start_matches("global "), "matrix" | "float matrix")
            }
            Some(("columns", _)) if is_real => {
                matrices.push(Matrix { name, rows: Vec::new() });
                is_open = true;
            }
            _ if !is_open || text.trim().is_empty() || text.starts_with('#') => {}
            _ => {
                // One row past the limit is enough for the refusal.
                if let Some(matrix) = matrices.last_mut().filter(|matrix| matrix.rows.len() <= MAX_USERS) {
                    matrix.rows.push((line, text));
                }
            }
        }
    }
    matrices.retain(|matrix| !matrix.rows.is_empty());
    matrices
}
