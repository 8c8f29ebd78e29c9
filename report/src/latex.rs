//! A sweep's summary as a LaTeX table.

use broadfarm_store::Reader;

use crate::ReportError;
use crate::quantity::{Quantity, algorithm_label};
use crate::sweep_data::{Estimate, SweepData, seed_counts};

/// One result, with a row for each point and a column for each algorithm. The table needs `booktabs`.
pub async fn latex_table(reader: &mut Reader, sweep: &str, result: &str) -> Result<String, ReportError> {
    let quantity = Quantity::find(result)?;
    let data = SweepData::load(reader, sweep, &[quantity]).await?;
    let estimates = data.estimates(quantity);
    if estimates.is_empty() {
        return Err(data.lacks(format!("`{result}` to tabulate")));
    }
    let line = |cells: Vec<String>| format!("    {} \\\\\n", cells.join(" & "));
    let titles = data.axes.iter().map(|axis| axis.title());
    let titles = titles.chain(data.algorithms.iter().map(|name| algorithm_label(name)));
    let header = line(titles.map(|title| escape(&title)).collect());
    let decimals = quantity.decimals;
    let cell = |estimate: &Option<Estimate>| match estimate {
        Some(Estimate { mean, ci95: Some(ci95), .. }) => {
            format!("${mean:.decimals$} \\pm {ci95:.decimals$}$")
        }
        Some(Estimate { mean, .. }) => format!("${mean:.decimals$}$"),
        None => "--".to_owned(),
    };
    let mut body = String::new();
    for (point, at_point) in estimates {
        let levels = data.axes.iter().zip(point).map(|(axis, &level)| match &axis.levels[level] {
            number if axis.numbers.is_some() && number.starts_with('-') => format!("${number}$"),
            text => escape(text),
        });
        body += &line(levels.chain(at_point.iter().map(cell)).collect());
    }
    let seeds = seed_counts(estimates.values().flatten().flatten().map(|estimate| estimate.n));
    let caption = format!(
        "{} in the sweep {sweep}: means of {seeds}, with the half-width of the 95% confidence interval. {}",
        quantity.title(),
        data.caveat().unwrap_or_default()
    );
    let axis_alignment = data.axes.iter().map(|axis| if axis.numbers.is_some() { 'r' } else { 'l' });
    let alignment: String = axis_alignment.chain(data.algorithms.iter().map(|_| 'r')).collect();
    Ok(format!(
        "% Needs \\usepackage{{booktabs}}.\n\\begin{{table*}}\n  \\centering\n  \\caption{{{}}}\n  \
         \\begin{{tabular}}{{{alignment}}}\n    \\toprule\n{header}    \\midrule\n{body}    \\bottomrule\n  \
         \\end{{tabular}}\n\\end{{table*}}\n",
        escape(caption.trim_end())
    ))
}

fn escape(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        // At the start of a row, these would be read as options of the `\\` before it.
        '[' | ']' | '*' => format!("{{{letter}}}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        'α' => "$\\alpha$".to_owned(),
        'β' => "$\\beta$".to_owned(),
        'δ' => "$\\delta$".to_owned(),
        'µ' => "$\\mu$".to_owned(),
        '°' => "$^\\circ$".to_owned(),
        _ if letter.is_control() => " ".to_owned(),
        _ => letter.to_string(),
    };
    text.chars().map(escaped).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_stay_text_and_no_label_needs_more_than_ascii() {
        assert_eq!(escape("[a]_\\input{x} 5%\n"), "{[}a{]}\\_\\textbackslash{}input\\{x\\} 5\\% ");
        for spec in broadfarm_sim::specs() {
            assert!(escape(spec.label).is_ascii() && escape(spec.unit).is_ascii(), "{}", spec.name);
        }
    }
}
