//! A researcher's own users, from a table of positions and perhaps rates.
//!
//! Each form of file becomes a [`Grid`] of cells. Its columns get roles, its rows become users, and these
//! are then judged as a crowd.

mod column;
mod crowd;
mod delimited;
mod grid;
mod header;
mod ignored_columns;
mod json;
mod named;
mod octave;
mod plausibility;
mod rates;
mod roles;
mod rows;
mod wkt;

use broadfarm_sim::UserList;

use super::remark::Remark;
use grid::Grid;
pub(super) use named::NamedColumns;

/// `users_columns`, `users_origin` and `users_within_km`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct UsersKeys {
    pub columns: NamedColumns,
    /// Whether positions in metres count from the users' middle.
    pub is_centred: bool,
    pub within_km: Option<f64>,
}

pub(super) fn parse(content: &str, keys: &UsersKeys, warnings: &mut Vec<Remark>) -> Result<UserList, Remark> {
    let named = &keys.columns;
    let grid = if json::is_json(content) {
        // A table's title may start with a bracket too.
        json::read(content, named)
            .or_else(|fault| delimited::with_header(content, named).unwrap_or(Err(fault)))?
    } else if octave::is_octave(content) {
        octave::read(content, named, warnings)?
    } else {
        delimited::read(content, named, warnings)?
    };
    let counting = grid.counting;
    let list = users_of(grid, keys, warnings).map_err(|fault| counting.place(fault))?;
    *warnings = warnings.drain(..).map(|warning| counting.place(warning)).collect();
    Ok(list)
}

fn users_of(mut grid: Grid, keys: &UsersKeys, warnings: &mut Vec<Remark>) -> Result<UserList, Remark> {
    let mut columns = roles::choose(&grid, &keys.columns, keys.is_centred, warnings)?;
    let users = rows::read(&mut grid, &mut columns, warnings)?;
    warnings.extend(ignored_columns::doubts(&grid, &columns));
    let mut crowd = crowd::Crowd::new(&grid, &columns, users)?;
    if let Some(within_km) = keys.within_km {
        warnings.extend(crowd.keep_within(within_km)?);
    }
    plausibility::check_units(&crowd)?;
    let list = crowd.list(keys.is_centred)?;
    warnings.extend(plausibility::doubts(&crowd, &list, keys.within_km.is_some()));
    Ok(list)
}
