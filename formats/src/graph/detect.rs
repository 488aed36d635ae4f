//! Which format a text is in: by its content first, and then by its file's name.

use std::path::Path;

use super::edge_list::is_adjacency_list;
use super::files::extension;
use super::sample::{Head, LineKind, is_integer};
use super::text::Delimiter;
use super::{Format, dimacs, matrix_market, metis};

/// The format of the text that starts with `head`, or what it is and what to do instead.
/// `head` may stop inside a line.
pub fn format(head: &str, path: &Path) -> Result<Format, String> {
    if let Some(refusal) = refusal(head) {
        return Err(refusal);
    }
    let mut lines = head.lines().filter(|line| !line.trim_ascii().is_empty());
    if lines.clone().take(3).any(|line| matrix_market::banner_words(line).is_some()) {
        return Ok(Format::MatrixMarket);
    }
    if lines.find(|line| !dimacs::is_skipped(line)).is_some_and(dimacs::is_problem_line) {
        return Ok(Format::Dimacs);
    }
    let head = Head { text: head, first_line: 1, markers: None };
    let metis_header = head.row_lines().next().and_then(metis::MetisHeader::parse);
    Ok(match extension(path).as_str() {
        "mtx" => Format::MatrixMarket,
        "gr" | "dimacs" if head.row_lines().all(dimacs::is_skipped) => Format::Dimacs,
        "metis" => Format::Metis,
        // Edge lists are called `.graph` too. The METIS reader's checks fail on one, and say so.
        "graph" | "mgraph" if metis_header.as_ref().is_some_and(|it| it.vertices > 0) => {
            Format::Metis
        }
        _ if metis_header.is_some_and(|header| lists_neighbours(head, header.vertices)) => {
            Format::Metis
        }
        _ => Format::EdgeList,
    })
}

/// Whether the rows are lists of many lengths, none starting with what cannot be a vertex.
fn lists_neighbours(head: Head, vertices: u64) -> bool {
    let rows = head.rows(LineKind::Row, Delimiter::Blanks);
    let is_vertex = |cell: &str| cell.parse().is_ok_and(|number| (1..=vertices).contains(&number));
    let lists = rows.get(1..).unwrap_or_default();
    is_adjacency_list(lists) && lists.iter().all(|row| is_vertex(row.cell(0)))
}

fn refusal(head: &str) -> Option<String> {
    let head = Head { text: head, first_line: 1, markers: None };
    let start =
        head.row_lines().take(8).flat_map(|line| line.trim().chars().take(300).chain(['\n']));
    let start = start.collect::<String>().to_lowercase();
    let words: Vec<&str> = start.split_whitespace().take(64).collect();
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| start.starts_with(prefix));
    let is_markup = begins(&["<?xml", "<!--", "<!doctype", "<graphml", "<gexf", "<html"]);
    let opens_gml = start.starts_with("graph[")
        || begins(&["graph", "creator", "version"])
            && words.windows(2).any(|pair| pair == ["graph", "["]);
    let opens_dot = begins(&["digraph", "graph ", "strict "])
        && words.iter().take(4).any(|it| it.ends_with('{'));
    let (name, reader) = match words[..] {
        _ if is_markup && (start.contains("<html") || start.contains("<!doctype html")) => {
            return Some("this is a web page (HTML), not a graph: download the raw file".into());
        }
        _ if is_markup && start.contains("<gexf") => ("GEXF", Some("read_gexf")),
        _ if is_markup && head.text.contains("<graphml") => ("GraphML", Some("read_graphml")),
        _ if is_markup => ("XML", None),
        _ if opens_gml => ("GML", Some("read_gml")),
        _ if opens_dot => ("Graphviz DOT", None),
        ["*vertices", count, ..] if is_integer(count) => ("Pajek", Some("read_pajek")),
        ["*network", ..] if start.contains("\n*vertices") => ("Pajek", Some("read_pajek")),
        _ if begins(&["nodedef>"]) => ("GDF", None),
        _ if begins(&["dl n=", "dl n =", "dl\nn=", "dl\nn ="]) => ("UCINET DL", None),
        _ if begins(&["{\"", "{ \"", "{\n", "[{", "[[", "[\n"]) => ("JSON", None),
        _ if begins(&["version https://git-lfs"]) => {
            return Some(
                "this is a Git LFS pointer, not the file itself: run `git lfs pull`".into(),
            );
        }
        _ => return None,
    };
    let example = reader.map_or(String::new(), |reader| {
        format!(
            ", as with NetworkX's `nx.to_pandas_edgelist(nx.{reader}(FILE)).to_csv(\"edges.csv\")`"
        )
    });
    Some(format!("this is {name}, which hopdb does not read: export its edges as CSV{example}"))
}
