//! From the names that users type to a study's axes and algorithms.

use broadfarm_sim::Options;

use super::design::Study;
use crate::ReportError;

impl Study {
    /// As in "the sweep `distance`".
    pub fn described(&self) -> String {
        let names: Vec<String> = self.sweeps.iter().map(|sweep| format!("`{}`", sweep.name())).collect();
        format!("the sweep{} {}", if names.len() > 1 { "s" } else { "" }, names.join(", "))
    }

    pub fn lacks(&self, missing: impl Into<String>) -> ReportError {
        ReportError::Incomplete { sweep: self.sweeps[0].name().to_owned(), missing: missing.into() }
    }

    pub fn find_axis(&self, name: &str) -> Result<usize, ReportError> {
        self.varied_axes().find(|&axis| self.axes[axis].name == name).ok_or_else(|| {
            let names: Vec<&str> = self.varied_axes().map(|axis| self.axes[axis].name.as_str()).collect();
            ReportError::unknown(name, &format!("an axis of {}", self.described()), &names)
        })
    }

    /// The axis and the level that `--where` names. The axis may have only that value.
    pub fn find_held(&self, (name, value): &(String, String)) -> Result<(usize, usize), ReportError> {
        let named = self.axes.iter().position(|axis| axis.name == *name);
        let axis = named.map_or_else(|| self.find_axis(name), Ok)?;
        Ok((axis, self.axes[axis].find_level(value)?))
    }

    /// Each algorithm that one of `texts` names, once and in their order. With no texts, all of them.
    pub fn choose_algorithms(&self, texts: &[String]) -> Result<Vec<usize>, ReportError> {
        let mut chosen: Vec<usize> = (0..self.algorithms.len()).filter(|_| texts.is_empty()).collect();
        for text in texts {
            chosen.extend(self.find_algorithms(text)?);
        }
        let mut is_left = vec![true; self.algorithms.len()];
        chosen.retain(|&algorithm| std::mem::take(&mut is_left[algorithm]));
        Ok(chosen)
    }

    /// The algorithms that have this name, and the options that it gives, as in `scatter(tries=50)`.
    pub fn find_algorithms(&self, text: &str) -> Result<Vec<usize>, ReportError> {
        let (name, options) =
            Options::from_label(text).map_err(|error| ReportError::Request(error.message))?;
        let is_meant = |&place: &usize| {
            let algorithm = &self.algorithms[place];
            algorithm.name == name
                && options.iter().all(|(option, value)| algorithm.options.get(option) == Some(value))
        };
        let found: Vec<usize> = (0..self.algorithms.len()).filter(is_meant).collect();
        if found.is_empty() {
            let known = self.algorithms.iter();
            let mut names: Vec<&str> = known
                .map(|one| if options.is_empty() { one.name.as_str() } else { one.label.as_str() })
                .collect();
            names.dedup();
            return Err(ReportError::unknown(text, &format!("an algorithm of {}", self.described()), &names));
        }
        Ok(found)
    }

    /// The one algorithm of a sweep that `text` names, or its first.
    pub fn find_one_algorithm(&self, sweep: usize, text: Option<&str>) -> Result<usize, ReportError> {
        let mut found =
            text.map_or_else(|| Ok((0..self.algorithms.len()).collect()), |text| self.find_algorithms(text))?;
        found.retain(|&place| self.algorithms[place].sweep == sweep);
        let exact =
            found.iter().copied().find(|&place| text.is_none_or(|text| text == self.algorithms[place].label));
        let (text, name) = (text.unwrap_or_default(), self.sweeps[sweep].name());
        match (exact, &found[..]) {
            (Some(only), _) | (None, &[only]) => Ok(only),
            (None, []) => {
                Err(ReportError::Request(format!("`{text}` is not an algorithm of the sweep `{name}`")))
            }
            (None, [first, ..]) => Err(ReportError::Request(format!(
                "the sweep `{name}` runs `{text}` with {} sets of options; name one, such as '{}'",
                found.len(),
                self.algorithms[*first].label
            ))),
        }
    }
}

/// Splits at the first `separator` that is no part of a label such as `scatter(size=2,mode="a,b")`.
pub fn split_after_label(text: &str, separator: char) -> Option<(&str, &str)> {
    let (mut is_inside, mut is_quoted, mut is_escaped) = (false, false, false);
    for (at, letter) in text.char_indices() {
        match letter {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' if is_inside => is_quoted = !is_quoted,
            '(' | ')' if !is_quoted => is_inside = letter == '(',
            _ if letter == separator && !is_inside => {
                return Some((&text[..at], &text[at + letter.len_utf8()..]));
            }
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_inside_a_label_are_passed_over() {
        assert_eq!(split_after_label(r#"a(b=1,c="\"),"),d,e"#, ','), Some((r#"a(b=1,c="\"),")"#, "d,e")));
        assert_eq!(split_after_label("a(b=1)=n = 1", '='), Some(("a(b=1)", "n = 1")));
        assert_eq!(split_after_label("a(b=1)", '='), None);
    }
}
