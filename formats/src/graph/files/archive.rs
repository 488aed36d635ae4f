//! Which of an archive's files are the graph.
//!
//! Collections ship a graph with notes, and with tables about its vertices. Those are known by
//! their names. What remains must be one file, or the parts of one edge list.

use std::collections::HashSet;
use std::path::Path;

use super::{COMPANIONS, Role, Skipped, drop_side_files, extension, file_name, uncompressed};
use crate::graph::text::ArchiveMember;

/// The extensions that only a graph has.
const GRAPHS: &[&str] = &[
    "adjlist", "dimacs", "e", "edgelist", "edges", "gml", "gr", "graph", "graphml", "metis", "mtx",
    "net", "nq", "nt", "paj", "sif", "tntp",
];

/// The extensions that no graph has.
const DOCUMENTS: &[&str] =
    &["bib", "doc", "docx", "htm", "html", "jpg", "json", "md", "pdf", "png", "py", "rst", "svg"];

/// Words in the names of tables about a graph's vertices, or about its edges' other properties.
const ATTRIBUTES: &[&str] = &[
    "attrs", "coord", "feat", "features", "flow", "idx", "label", "labels", "node", "nodename",
    "nodes", "num", "target", "trips", "types", "vertices",
];

/// Last words that make a name the graph's own, as in `node_links.csv`.
const EDGES: &[&str] = &["arcs", "edgelist", "edges", "graph", "links", "net", "network"];

/// The members to read, or what is wrong. `inside` is the file or folder that the user named.
pub fn choose_members(
    all: &[ArchiveMember],
    archive: &Path,
    inside: Option<&Path>,
    skipped: &mut Skipped,
) -> Result<Vec<(ArchiveMember, Role)>, String> {
    let wanted = inside.unwrap_or(Path::new(""));
    let mut graphs: Vec<&ArchiveMember> =
        all.iter().filter(|it| path(it).starts_with(wanted)).collect();
    // Of two members with one name, the later replaces the earlier.
    graphs.sort_by_key(|member| (&member.name, std::cmp::Reverse(member.position)));
    graphs.dedup_by_key(|member| &member.name);
    if graphs.len() > 1 {
        // A link is another name for a file, or for a folder. But a part must not go missing.
        let files: HashSet<_> =
            graphs.iter().filter(|it| !it.is_link).map(|it| it.position).collect();
        graphs.retain(|it| {
            !it.is_link || is_part(it) || it.position.is_some() && !files.contains(&it.position)
        });
    }
    if graphs.len() > 1 {
        drop_side_files(&mut graphs, |member| path(member), skipped);
    }
    let (mut graphs, mut beside): (Vec<&ArchiveMember>, Vec<&ArchiveMember>) =
        graphs.iter().partition(|member| graphs.len() == 1 || !is_about_a_graph(member, &graphs));
    let mut chosen: Vec<_> = graphs.iter().map(|&member| (member.clone(), Role::Edges)).collect();
    match graphs[..] {
        [graph] => chosen.extend(companions(graph, all)),
        [first, ..] if graphs.iter().all(|other| are_parts(first, other)) => {}
        _ => {
            let problem = match (graphs.is_empty(), inside) {
                (true, Some(inside)) => format!("the archive has no graph at {inside:?}"),
                (true, None) => "no file in the archive is clearly a graph".into(),
                (false, _) => "the archive holds several files that may be graphs".into(),
            };
            if graphs.is_empty() {
                graphs.extend(all);
            }
            return Err(problem + &advice(archive, &graphs));
        }
    }
    beside.retain(|member| chosen.iter().all(|(taken, _)| taken.position != member.position));
    beside.iter().for_each(|member| skipped.add(path(member)));
    Ok(chosen)
}

fn path(member: &ArchiveMember) -> &Path {
    Path::new(&member.name)
}

fn is_about_a_graph(member: &ArchiveMember, all: &[&ArchiveMember]) -> bool {
    let name = file_name(path(member));
    let kind = extension(path(member));
    let stem = |member: &ArchiveMember| uncompressed(path(member)).with_extension("");
    let is_graph = |member: &ArchiveMember| GRAPHS.contains(&extension(path(member)).as_str());
    let words: Vec<&str> = name.split(|it: char| !it.is_alphanumeric()).collect();
    let last_word = words.iter().take_while(|word| **word != kind).last();
    // Coordinates and flows come as Matrix Market and TNTP files too.
    let names_a_graph = is_graph(member) && !["mtx", "tntp"].contains(&kind.as_str())
        || !ATTRIBUTES.iter().any(|word| kind.contains(word))
            && (last_word.is_some_and(|word| EDGES.contains(word)) || words.contains(&"source"));
    let has_attribute_word = words.iter().any(|word| ATTRIBUTES.contains(word));
    // `karate.txt` describes `karate.gml`.
    let is_namesake = || all.iter().any(|other| is_graph(other) && stem(other) == stem(member));
    !name.starts_with("out.")
        && (DOCUMENTS.contains(&kind.as_str())
            || has_attribute_word && !names_a_graph
            || !is_graph(member) && is_namesake())
}

/// Whether the two are named as Spark and Hadoop name the parts of one table.
fn are_parts(first: &ArchiveMember, other: &ArchiveMember) -> bool {
    path(first).parent() == path(other).parent() && is_part(first) && is_part(other)
}

fn is_part(member: &ArchiveMember) -> bool {
    file_name(path(member)).starts_with("part-")
}

fn companions(
    graph: &ArchiveMember,
    all: &[ArchiveMember],
) -> impl Iterator<Item = (ArchiveMember, Role)> {
    COMPANIONS.into_iter().filter(|_| extension(path(graph)) == "e").filter_map(|(kind, role)| {
        let wanted = uncompressed(path(graph)).with_extension(kind);
        Some((all.iter().rfind(|it| uncompressed(path(it)) == wanted)?.clone(), role))
    })
}

fn advice(archive: &Path, members: &[&ArchiveMember]) -> String {
    const SHOWN: usize = 20;
    let Some(first) = members.first() else { return ": it is empty".into() };
    let names: Vec<String> =
        members.iter().take(SHOWN).map(|it| format!("{:?}", it.name)).collect();
    let more = if members.len() > SHOWN { ", ..." } else { "" };
    format!(": name one of {}{more}, as in {:?}", names.join(", "), archive.join(&first.name))
}
