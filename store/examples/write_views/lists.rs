//! The lists of parameters and results, as columns of SQL.

use broadfarm_sim::{RESULT_NAMES, specs};

use crate::clauses::NAME_AND_OPTIONS;

pub struct Lists {
    /// Those of the first release, whose columns come before the results.
    pub first_parameters: Vec<&'static str>,
    pub later_parameters: Vec<&'static str>,
    pub results: &'static [&'static str],
}

impl Lists {
    pub fn new() -> Self {
        let names = |is_first| {
            specs()
                .iter()
                .filter(|spec| spec.is_in_first_protocol() == is_first)
                .map(|spec| spec.name)
                .collect()
        };
        Self { first_parameters: names(true), later_parameters: names(false), results: &RESULT_NAMES }
    }

    pub fn first(&self) -> String {
        let columns = self.first_parameters.iter().filter(|&&name| name != "users_file");
        let columns: String = columns.map(|name| format!("p.{name}, ")).collect();
        format!("p.id AS point_id, {columns}u.path AS users_file")
    }

    pub fn later(&self) -> String {
        let column = |name: &&str| match *name {
            "weather_file" => "w.path AS weather_file, ".to_owned(),
            name => format!("p.{name}, "),
        };
        self.later_parameters.iter().map(column).collect::<String>() + NAME_AND_OPTIONS
    }

    pub fn each_result(&self, columns: impl Fn(&str) -> String) -> String {
        self.results.iter().map(|name| columns(name)).collect::<Vec<_>>().join(",\n       ")
    }
}
