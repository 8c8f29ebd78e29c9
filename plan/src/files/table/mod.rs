//! The one reader of tables, for users and for weather: rows, numbers, units and the names of columns.

mod names;
mod numbers;
mod record;
mod units;

pub(super) use names::{
    Place, after, bracketed, folded, has_foreign_unit, has_word, is_among, role_pairs, words,
};
pub(super) use numbers::{Decimal, DecimalMarks, is_missing, is_number, rough_value};
pub(super) use record::{MAX_TITLE_ROWS, Record, SPACES, records};
pub(super) use units::{Unit, names_bytes};
