//! Which format a text is in: by the user's word, then by its content, then by its file's name.

use std::path::Path;

use super::edge_list::is_adjacency_list;
use super::files::extension;
use super::metis::MetisHeader;
use super::sample::{Head, LineKind, is_integer};
use super::text::Delimiter;
use super::{Format, ReadOptions, dimacs, matrix_market, n_triples, tntp};

/// The format of the text that starts with `head`, or what it is and what to do instead.
/// `head` may stop inside a line.
pub fn format(head: &str, path: &Path, options: &ReadOptions) -> Result<Format, String> {
    let extension = extension(path);
    // TNTP, N-Triples and SIF are tables too, which a user may describe column by column.
    let has_columns = !options.columns.is_empty();
    let head = Head { text: head, first_line: 1, markers: None };
    let holds_statements = !has_columns && head.row_lines().take(3).any(n_triples::is_statement);
    match options.format {
        Some(Format::Triples) if extension == "sif" => return Ok(Format::Sif),
        Some(Format::Triples) if holds_statements => return Ok(Format::NTriples),
        Some(format) => return Ok(format),
        None if head.text.is_empty() => return Ok(Format::EdgeList),
        None => {}
    }
    if let Some(format) = by_opening(head)? {
        return Ok(format);
    }
    let lines = || head.text.lines().filter(|line| !line.trim_ascii().is_empty());
    let has_banner = lines().take(3).any(|line| matrix_market::banner_words(line).is_some());
    let first_statement = lines().find(|line| !dimacs::is_skipped(line));
    let metis_header = head.row_lines().next().and_then(MetisHeader::parse);
    let metis_vertices = metis_header.map_or(0, |header| header.vertices);
    Ok(match extension.as_str() {
        _ if has_banner => Format::MatrixMarket,
        _ if options.comments.is_none() && lines().take(3).any(tntp::is_metadata) => Format::Tntp,
        _ if first_statement.is_some_and(dimacs::is_problem_line) => Format::Dimacs,
        _ if holds_statements => Format::NTriples,
        "mtx" => Format::MatrixMarket,
        "graphml" => Format::Graphml,
        "gml" => Format::Gml,
        "paj" => Format::Pajek,
        // The collection's tables of flows have that extension too, and only a header.
        "tntp" if !has_columns && !head.text.starts_with("From") => Format::Tntp,
        "nt" | "nq" if !has_columns => Format::NTriples,
        "dimacs" => Format::Dimacs,
        "dl" | "dot" | "gdf" | "gexf" | "gv" | "json" | "lgl" | "ttl" => {
            let refusal = export(&extension.to_uppercase());
            return Err(refusal + ", or say `format` if it is something else");
        }
        // Edge lists are called `.net`, `.gr` and `.graph` too.
        "net" if head.row_lines().any(|line| line.starts_with('*')) => Format::Pajek,
        "gr" if head.row_lines().all(dimacs::is_skipped) => Format::Dimacs,
        "metis" => Format::Metis,
        "sif" if !has_columns => Format::Sif,
        "adjlist" if !has_columns => Format::AdjacencyList,
        // The METIS reader's checks fail on an edge list, and say so.
        "graph" | "mgraph" if metis_vertices > 0 => Format::Metis,
        _ if metis_vertices > 0 && lists_neighbours(head, metis_vertices) => Format::Metis,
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

/// The format that the first words show, or the refusal of one that has no reader.
fn by_opening(head: Head) -> Result<Option<Format>, String> {
    let start =
        head.row_lines().take(8).flat_map(|line| line.trim().chars().take(300).chain(['\n']));
    let start = start.collect::<String>().to_lowercase();
    let words: Vec<&str> = start.split_whitespace().take(64).collect();
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| start.starts_with(prefix));
    let is_markup = begins(&["<?xml", "<!--", "<!doctype", "<graphml", "<gexf", "<html"])
        || start.starts_with('<') && words[0].contains(":graphml");
    let opens_gml = begins(&["graph", "creator", "version"])
        && words.join(" ").replace(" [", "[").split(' ').any(|word| word.starts_with("graph["));
    let counts_vertices = words.windows(2).any(|it| it[0] == "*vertices" && is_integer(it[1]));
    let opens_dot = begins(&["digraph", "graph ", "strict "])
        && words.iter().take(4).any(|it| it.ends_with('{'));
    Err(match words[..] {
        _ if is_markup && ["<graphml", ":graphml"].iter().any(|it| head.text.contains(it)) => {
            return Ok(Some(Format::Graphml));
        }
        _ if opens_gml => return Ok(Some(Format::Gml)),
        _ if begins(&["*", "/*"]) && counts_vertices => return Ok(Some(Format::Pajek)),
        _ if is_markup && (start.contains("<html") || start.contains("<!doctype html")) => {
            "this is a web page (HTML), not a graph: download the raw file".into()
        }
        _ if is_markup && start.contains("<gexf") => {
            export("GEXF")
                + ", as with NetworkX's `nx.to_pandas_edgelist(nx.read_gexf(FILE)).to_csv(\"edges.csv\")`"
        }
        _ if is_markup => export("XML"),
        _ if opens_dot => export("Graphviz DOT"),
        _ if begins(&["nodedef>"]) => export("GDF"),
        _ if begins(&["dl n=", "dl n =", "dl\nn=", "dl\nn ="]) => export("UCINET DL"),
        _ if begins(&["{\"", "{ \"", "{\n", "[{", "[[", "[\n"]) => export("JSON"),
        ["@prefix" | "prefix", _, iri, ..] | ["@base", iri, ..] if iri.starts_with('<') => {
            "this is Turtle, which hopdb does not read: convert it to N-Triples".into()
        }
        _ if begins(&["version https://git-lfs"]) => {
            "this is a Git LFS pointer, not the file itself: run `git lfs pull`".into()
        }
        _ => return Ok(None),
    })
}

fn export(format: &str) -> String {
    format!("this is {format}, which hopdb does not read: export its edges as CSV")
}
