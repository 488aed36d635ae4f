//! The pieces of the page that hold text. All text passes through [`escape`].

use super::report::ReportTable;
use crate::cli::describe::Fact;
use crate::cli::human::printable;

/// `text` as it must stand in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")]
        .iter()
        .fold(printable(text), |text, (letter, entity)| text.replace(*letter, entity))
}

pub fn facts(facts: &[Fact]) -> String {
    let pair =
        |(name, value): &Fact| format!("<div><dt>{name}</dt><dd>{}</dd></div>", escape(value));
    format!("<dl>{}</dl>\n", facts.iter().map(pair).collect::<String>())
}

/// Each of `bars` is a column's heading and its values, which are drawn behind its cells.
pub fn table(table: &ReportTable, bars: &[(&str, Vec<f64>)]) -> String {
    let mut html = String::from("<div class=scroll><table><tr>");
    html.extend(table.headings.iter().map(|heading| format!("<th>{heading}</th>")));
    for (row, cells) in table.rows.iter().enumerate() {
        html += "</tr>\n<tr>";
        for (heading, cell) in table.headings.iter().zip(cells) {
            let bar = bars.iter().find(|(column, _)| column == heading).map(|(_, values)| {
                let largest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
                format!(" class=bar style=\"--share:{:.1}%\"", 100.0 * values[row] / largest)
            });
            html += &format!("<td{}>{}</td>", bar.unwrap_or_default(), escape(cell));
        }
    }
    html + "</tr></table></div>"
}

/// `body` is markup already.
pub fn figure(title: &str, body: &str, caption: &str) -> String {
    let title = escape(title);
    let caption = escape(caption);
    format!("<figure><h2>{title}</h2>{body}<figcaption>{caption}</figcaption></figure>\n")
}
