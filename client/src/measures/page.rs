//! What the HTML reports share. A page is one file that fetches nothing and has no script.

use std::fmt::{self, Display, Write};

use incan_report::Ratio;
use incan_report::text::harmless;

use super::table::FAIR;

const STYLE: &str = include_str!("page.css");

/// Text from a project, made fit for an element or an attribute.
pub(super) struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        harmless(self.0).chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ => f.write_char(c),
        })
    }
}

/// A whole page, around what `body` writes.
pub(super) fn page(title: &str, body: impl FnOnce(&mut String) -> fmt::Result) -> String {
    let mut out = format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1 id=\"top\">{title}</h1>\n"
    );
    body(&mut out).expect("a string takes any text");
    out + "</body>\n</html>\n"
}

/// The class that colours a ratio.
fn grade(ratio: Ratio) -> &'static str {
    match ratio.percent() {
        _ if ratio.is_full() => "good",
        FAIR.. => "fair",
        _ => "poor",
    }
}

/// A large figure for the top of a page. `what` follows its fraction.
pub(super) fn headline(ratio: Ratio, what: &str) -> String {
    format!(
        "<p class=\"headline\"><strong class=\"{}\">{ratio}</strong> {} of {} {what}</p>\n",
        grade(ratio),
        ratio.part,
        ratio.whole
    )
}

/// Two cells of a table: a percentage, and a bar.
pub(super) fn ratio_cells(ratio: Ratio) -> String {
    if ratio.whole == 0 {
        return "<td>-</td><td></td>".to_owned();
    }
    let grade = grade(ratio);
    format!(
        "<td class=\"{grade}\">{ratio}</td><td><div class=\"bar {grade}\"><div style=\"width:{ratio}\"></div></div></td>"
    )
}

/// The first cell of a file's row in the index. `position` is among the page's files.
pub(super) fn file_link(position: usize, path: &str) -> String {
    format!("<th><a href=\"#f{position}\">{}</a></th>", Escaped(path))
}

/// Opens a file's section, and the table of its lines.
pub(super) fn open_file(
    out: &mut String,
    position: usize,
    path: &str,
    summary: &str,
) -> fmt::Result {
    writeln!(
        out,
        "<section id=\"f{position}\">\n<h2>{} <span>{summary}</span> <a href=\"#top\">top</a></h2>\n<table class=\"source\">",
        Escaped(path)
    )
}

pub(super) const CLOSE_FILE: &str = "</table>\n</section>\n";
