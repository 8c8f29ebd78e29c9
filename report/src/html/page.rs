//! An HTML page under construction. Every method escapes the text that it is given.

use crate::render::{self, Canvas};

/// A longer table is cut, and says so.
pub(super) const MOST_ROWS: usize = 500;

/// A text in a table, and whether it stands out.
pub(super) type Entry = (String, bool);

#[derive(Clone, Copy)]
pub(super) enum Content {
    Numbers,
    Words,
}

#[derive(Default)]
pub(super) struct Page {
    body: String,
}

fn escape(text: &str) -> String {
    let is_unwritable = |letter: char| letter.is_control() && !matches!(letter, '\n' | '\t');
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    let text = text.replace(is_unwritable, "\u{fffd}");
    entities.into_iter().fold(text, |text, (letter, entity)| text.replace(letter, entity))
}

impl Page {
    pub fn element(&mut self, tag: &'static str, text: &str) {
        self.body += &format!("<{tag}>{}</{tag}>\n", escape(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.body += &format!("<p class=\"warning\">{}</p>\n", escape(text));
    }

    /// Links to the sections of these names.
    pub fn contents(&mut self, names: &[String]) {
        let link = |name: &String| format!("<a href=\"#{0}\">{0}</a>", escape(name));
        self.body +=
            &format!("<nav>Sweeps: {}</nav>\n", names.iter().map(link).collect::<Vec<_>>().join(", "));
    }

    pub fn section(&mut self, name: &str) {
        self.body += &format!("<h2 id=\"{0}\">{0}</h2>\n", escape(name));
    }

    /// Each figure comes with its description, for readers who cannot see it.
    pub fn figures(&mut self, figures: &[(String, Canvas)]) {
        self.body += "<div class=\"figures\">\n";
        for (description, canvas) in figures {
            let (width_px, description, svg) =
                ((canvas.width * 1.2).round(), escape(description), render::svg(canvas));
            self.body += &format!(
                "<figure style=\"width: {width_px}px\" role=\"img\" aria-label=\"{description}\">{svg}</figure>\n"
            );
        }
        self.body += "</div>\n";
    }

    pub fn table(&mut self, content: Content, titles: &[String], rows: &[Vec<Entry>]) {
        let class = match content {
            Content::Numbers => "numbers",
            Content::Words => "words",
        };
        let head: String = titles.iter().map(|title| format!("<th>{}</th>", escape(title))).collect();
        self.body += &format!(
            "<div class=\"scroll\"><table class=\"{class}\">\n<thead><tr>{head}</tr></thead>\n<tbody>\n"
        );
        for row in rows {
            let cell = |(text, stands_out): &Entry| match escape(text) {
                text if *stands_out => format!("<td><b>{text}</b></td>"),
                text => format!("<td>{text}</td>"),
            };
            self.body += &format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>());
        }
        self.body += "</tbody></table></div>\n";
    }

    /// For the table above, which had this many rows to show.
    pub fn note_cut(&mut self, rows: u64) {
        if rows > MOST_ROWS as u64 {
            self.warning(&format!(
                "These are the first {MOST_ROWS} of {rows} rows; broadfarm export gives them all."
            ));
        }
    }

    /// The policy makes the browser refuse any script or request, should one ever slip in.
    pub fn finish(self, title: &str) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{}</title>\n<style>\n{}</style>\n</head>\n<body>\n{}</body>\n</html>\n",
            escape(title),
            include_str!("style.css"),
            self.body
        )
    }
}
