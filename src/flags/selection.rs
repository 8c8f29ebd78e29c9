//! What a figure or a table shows, and under which names.

use broadfarm_report::{PlotRequest, split_after_label};

use super::values::key_and_value;

#[derive(clap::Args)]
pub struct Selection {
    /// Hold an axis at one value
    #[arg(long = "where", value_name = "AXIS=VALUE", value_parser = key_and_value)]
    held: Vec<(String, String)>,
    /// Show only these algorithms, by name or by label, as in broad,'scatter(tries=50)'
    #[arg(long = "algorithm", value_name = "NAME")]
    algorithms: Vec<String>,
    /// What to call an algorithm, a sweep, an axis or one of its values
    #[arg(long = "label", value_name = "NAME=TEXT", value_parser = name_and_text)]
    labels: Vec<(String, String)>,
}

fn name_and_text(text: &str) -> Result<(String, String), &'static str> {
    let (name, text) = split_after_label(text, '=').ok_or("expected NAME=TEXT")?;
    Ok((name.trim().to_owned(), text.trim().to_owned()))
}

impl Selection {
    pub fn is_empty(&self) -> bool {
        self.held.is_empty() && self.algorithms.is_empty() && self.labels.is_empty()
    }

    pub fn request(&self) -> PlotRequest {
        let mut request = PlotRequest::default();
        (request.held, request.wording.labels) = (self.held.clone(), self.labels.clone());
        for mut list in self.algorithms.iter().map(String::as_str) {
            while let Some((first, rest)) = split_after_label(list, ',') {
                request.algorithms.push(first.trim().to_owned());
                list = rest;
            }
            request.algorithms.push(list.trim().to_owned());
        }
        request
    }
}
