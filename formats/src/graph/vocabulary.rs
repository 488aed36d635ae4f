//! The words that people put at the top of columns.

use arrayvec::ArrayVec;

/// Words for an arc's tail and head, the surest first.
const ENDS: &[(&str, &str)] = &[
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("orig", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("follower", "followee"),
    ("citing", "cited"),
    ("subject", "object"),
];

/// Pairs that may as well be times, or vertices' names.
const LOOSE_ENDS: &[(&str, &str)] = &[("u", "v"), ("start", "end"), ("init", "term")];

/// Pairs that do not say which way the arc runs, so the file's order holds.
const UNORDERED_ENDS: &[(&str, &str)] = &[("head", "tail"), ("parent", "child")];

/// The headers of triples: subject, predicate and object, or head, relation and tail.
const TRIPLE_INITIALS: [[&str; 3]; 2] = [["s", "p", "o"], ["h", "r", "t"]];

/// Words for a vertex, which headers number: `node1,node2`, `id_a,id_b`.
const VERTICES: &[&str] = &[
    "",
    "id",
    "ids",
    "nid",
    "node",
    "nodes",
    "nodeid",
    "vertex",
    "vertices",
    "vertexid",
    "name",
    "names",
    "nodename",
    "label",
    "user",
    "userid",
    "numericid",
    "person",
    "actor",
    "author",
    "character",
    "gene",
    "protein",
    "participant",
    "interactor",
    "city",
    "station",
    "page",
    "item",
    "entity",
    "word",
];

/// What two columns can hold of an edge's ends without being those ends.
const PROPERTIES: &[&str] = &["time", "date", "year", "lat", "lon", "lng", "port", "type"];

const WEIGHTS: &[&str] = &["weight", "length", "distance", "dist", "cost"];
const LOOSE_WEIGHTS: &[&str] = &["w", "wt", "len", "value", "duration", "km", "miles", "minutes"];

pub const NO: &[&str] = &["0", "f", "false", "n", "no"];
pub const YES: &[&str] = &["1", "t", "true", "y", "yes"];

/// A column's name in lower case, with only its letters and digits.
pub fn plain(name: &str) -> String {
    name.chars().filter(|it| it.is_alphanumeric()).take(64).flat_map(char::to_lowercase).collect()
}

/// Whether `cell` is one of `words`, in any case.
pub fn is_among(cell: &str, words: &[impl AsRef<str>]) -> bool {
    words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_ref()))
}

/// The source and target columns that a header names.
#[derive(Clone, Copy)]
pub struct Ends {
    pub columns: [usize; 2],
    /// Whether the words are unlikely to be vertices' names, as `source` is and `node1` is not.
    pub is_sure: bool,
}

/// Finds two names that differ only in a pair of words: `FromNodeId` and `ToNodeId`.
pub fn find_ends<'a>(names: impl Iterator<Item = &'a str>) -> Option<Ends> {
    // Neo4j's `:START_ID(Person)` is `:START_ID`, whatever the id space.
    let plain =
        |name: &str| match name.split(['(', ':']).find(|it| ["START_ID", "END_ID"].contains(it)) {
            Some("START_ID") => "source".into(),
            Some(_) => "target".into(),
            None => plain(name),
        };
    let typed: Vec<&str> = names.take(256).collect();
    let names: Vec<String> = typed.iter().copied().map(plain).collect();
    if TRIPLE_INITIALS.iter().any(|initials| typed == initials) {
        return Some(Ends { columns: [0, 2], is_sure: true });
    }
    let among = |pairs: &[(&str, &str)], fits: &dyn Fn(&str) -> bool| {
        pairs.iter().find_map(|&words| find_pair(&names, words, fits))
    };
    let is_vertex = |rest: &str| VERTICES.contains(&rest);
    let is_no_property = |rest: &str| {
        rest.len() > 2
            && !rest.contains(|it: char| it.is_ascii_digit())
            && !PROPERTIES
                .iter()
                .any(|it| rest.starts_with(it) || rest.ends_with(it) && rest != "airport")
    };
    if let Some(columns) = among(ENDS, &str::is_empty).or_else(|| among(ENDS, &is_vertex)) {
        return Some(Ends { columns, is_sure: true });
    }
    let columns = among(&[("1", "2"), ("a", "b")], &|rest| !rest.is_empty() && is_vertex(rest))
        .or_else(|| among(LOOSE_ENDS, &is_vertex))
        .or_else(|| among(UNORDERED_ENDS, &is_vertex).map(|[a, b]| [a.min(b), a.max(b)]))
        .or_else(|| among(ENDS, &is_no_property))
        .or_else(|| is_tree(&names).then_some([0, 1]))
        .or_else(|| among(&[("start", "end")], &is_no_property))
        .or_else(|| {
            let mut ids = (0..typed.len()).filter(|&at| id_space(typed[at]).is_some());
            Some([ids.next()?, ids.next()?])
        })?;
    Some(Ends { columns, is_sure: false })
}

/// The first name that is `tail` and a rest that `fits`, and the one that is `head` and that rest.
fn find_pair(
    names: &[String],
    (tail, head): (&str, &str),
    fits: &dyn Fn(&str) -> bool,
) -> Option<[usize; 2]> {
    names.iter().enumerate().find_map(|(source, name)| {
        let before = name.strip_prefix(tail).map(|rest| (rest, format!("{head}{rest}")));
        let after = name.strip_suffix(tail).map(|rest| (rest, format!("{rest}{head}")));
        let (_, other) = before.into_iter().chain(after).find(|(rest, _)| fits(rest))?;
        Some([source, names.iter().position(|name| *name == other)?])
    })
}

/// Whether the first two names are like `tax_id,parent_tax_id` or `id,parent`.
fn is_tree(names: &[String]) -> bool {
    let [child, parent, ..] = names else { return false };
    parent.strip_prefix("parent") == Some(child) || child == "id" && parent == "parent"
}

/// The first two names that differ only in a last `1` and `2`, or `A` and `B`, and have no third. They
/// may be anything, so they count only beside what the rows show.
pub fn find_twins<'a>(names: impl Iterator<Item = &'a str>) -> Option<[usize; 2]> {
    let names: Vec<String> = names.take(256).map(plain).collect();
    names.iter().enumerate().find_map(|(first, name)| {
        let [one, two, three] =
            [['1', '2', '3'], ['a', 'b', 'c']].into_iter().find(|it| name.ends_with(it[0]))?;
        let stem = name.strip_suffix(one).filter(|stem| !stem.is_empty())?;
        let place = |last| names.iter().position(|name| *name == format!("{stem}{last}"));
        Some([first, place(two).filter(|_| place(three).is_none())?])
    })
}

/// How surely `name` stands for a length: lower is surer.
pub fn weight_rank(name: &str) -> Option<usize> {
    // Neptune and Neo4j give the type too: `dist:int`.
    let name =
        plain(name.split_once(':').filter(|(name, _)| !name.is_empty()).map_or(name, |it| it.0));
    let is_exact = WEIGHTS.iter().chain(LOOSE_WEIGHTS).map(|word| name == *word);
    let is_part = |word: &&str| *word != "dist" && (name.starts_with(word) || name.ends_with(word));
    is_exact.chain(WEIGHTS.iter().map(is_part)).position(|fits| fits)
}

/// Whether `name` is a word for a column of vertices.
pub fn names_vertices(name: &str) -> bool {
    let name = plain(name);
    let ends = ENDS.iter().flat_map(|&(tail, head)| [tail, head]);
    let mut rests = ends.filter_map(|word| name.strip_prefix(word)).chain([name.as_str()]);
    !name.is_empty() && rests.any(|rest| rest == "s" || VERTICES.contains(&rest))
}

/// Whether `name` is what pandas, R and Spark call a column of row numbers.
pub fn names_row_numbers(name: &str) -> bool {
    let name = plain(name);
    name.is_empty() || name.starts_with("unnamed") || name.starts_with("indexlevel")
}

/// Whether a column called `name` holds row numbers, given that it counts up.
pub fn may_name_row_numbers(name: &str) -> bool {
    let words = [
        "arc", "edge", "fid", "gid", "id", "idx", "index", "link", "no", "nr", "number",
        "objectid", "pair", "rank", "row", "seq",
    ];
    words.contains(&plain(name).as_str())
}

/// Whether `name` is that of a column which tells the rows apart, such as `edge_id`.
pub fn names_edge_ids(name: &str) -> bool {
    let name = plain(name);
    let stem = ["id", "no", "nr", "number"].iter().find_map(|end| name.strip_suffix(end));
    stem.is_some_and(|stem| ["arc", "edge", "link", "pair", "query", "row"].contains(&stem))
}

/// Whether `name` is that of a column whose numbers are labels, and so no lengths.
pub fn names_identifier(name: &str) -> bool {
    let words =
        ["id", "ids", "key", "type", "label", "class", "layer", "code", "index", "relation"];
    let last = name.rsplit(|it: char| !it.is_alphanumeric()).next().unwrap_or_default();
    words.contains(&last.to_lowercase().as_str()) || name.ends_with("Id") || name.ends_with("ID")
}

/// Whether `name` is that of the middle column of triples.
pub fn names_relation(name: &str) -> bool {
    let words = ["edge", "interaction", "metaedge", "predicate", "rel", "relation", "relationship"];
    let name = plain(name);
    name != "edge" && words.contains(&name.strip_suffix("type").unwrap_or(&name))
}

/// Whether `name` is that of a column which measures an edge.
pub fn names_quantity(name: &str) -> bool {
    let plain = plain(name);
    weight_rank(name).is_some()
        || ["amount", "rating", "score", "time"].iter().any(|word| plain.ends_with(word))
        || plain.ends_with("count") && !plain.ends_with("account")
        || names_time(name)
}

/// Whether the two are names for different kinds of thing: those who choose, and what they choose.
pub fn names_two_kinds(first: &str, second: &str) -> bool {
    const WHO: &[&str] =
        &["actor", "author", "customer", "member", "person", "reviewer", "student", "user"];
    const WHAT: &[&str] = &[
        "anime", "article", "artist", "book", "business", "course", "film", "game", "group",
        "item", "movie", "paper", "post", "product", "song", "tag", "track", "venue",
    ];
    let names = [first, second].map(plain);
    let stems = names.each_ref().map(|name| name.strip_suffix("id").unwrap_or(name));
    [WHO, WHAT].iter().all(|kinds| stems.iter().any(|stem| kinds.contains(stem)))
}

/// The set of ids that a column's name declares: Neo4j's `:START_ID(Person)`, LDBC's `Person.id`.
pub fn id_space(name: &str) -> Option<&str> {
    if let Some((_, rest)) = name.split_once(":START_ID(").or(name.split_once(":END_ID(")) {
        return rest.split(')').next();
    }
    let label = name.strip_suffix(".id")?.trim_end_matches(|it: char| it.is_ascii_digit());
    (label.len() > 1 && label.starts_with(char::is_uppercase)).then_some(label)
}

/// Whether `cell` starts with a date, such as `2024-01-31` or `31/1/2024`.
pub fn is_date(cell: &str) -> bool {
    let day = cell.split([' ', 'T']).next().unwrap_or_default();
    let digits =
        |part: &str| if part.bytes().all(|it| it.is_ascii_digit()) { part.len() } else { 0 };
    let lengths: ArrayVec<usize, 4> = day.split(['-', '/', '.']).map(digits).take(4).collect();
    matches!(lengths[..], [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4])
}

/// Whether `name` is a word above the lists of an adjacency list.
pub fn names_neighbours(name: &str) -> bool {
    ["neighbors", "neighbours", "successors", "targets"].contains(&plain(name).as_str())
}

/// Whether `name` is that of a partition key which only says when or where rows were written.
pub fn names_a_batch(name: &str) -> bool {
    let words = ["batch", "bucket", "day", "ds", "dt", "hour", "month", "part", "shard", "week"];
    words.contains(&plain(name).as_str()) || names_time(name)
}

/// Whether `name` is a word for a point in time, and does not merely hold its letters.
pub fn names_time(name: &str) -> bool {
    let name = plain(name).replace("candidate", "");
    ["timestamp", "date", "year"].iter().any(|word| name.contains(word)) || name == "ts"
}

/// Whether a column of this `name` says which way each row runs, as Gephi's `Type` does.
pub fn names_direction(name: &str) -> bool {
    ["type", "edgetype"].contains(&plain(name).as_str()) || names_directed(name)
}

/// Whether it says so by yes and no, as GMNS's `directed` does.
pub fn names_directed(name: &str) -> bool {
    ["directed", "isdirected"].contains(&plain(name).as_str())
}

/// Whether a cell of such a column says directed.
pub fn direction(cell: &str, is_yes_or_no: bool) -> Option<bool> {
    let [yes, no] =
        if is_yes_or_no { [YES, NO] } else { [&["directed"][..], &["undirected", "mutual"]] };
    (is_among(cell, yes) || is_among(cell, no)).then(|| is_among(cell, yes))
}

/// Whether `cell` is how a program writes that it has no value.
pub fn is_no_value(cell: &str) -> bool {
    matches!(cell, "NA" | "N/A" | "n/a" | "NaN" | "nan" | "NULL" | "null" | "None" | "\\N" | "<NA>")
}

/// Whether `cell` starts what NetworkX writes of an edge's attributes.
pub fn is_attributes(cell: &str) -> bool {
    cell == "{}" || cell.starts_with("{'")
}

/// Whether `text` starts with what a spreadsheet shows for a formula that failed.
pub fn starts_with_formula_error(text: &str) -> bool {
    let errors = ["N/A", "DIV/0!", "REF!", "VALUE!", "NAME?", "NUM!", "NULL!", "SPILL!"];
    text.strip_prefix('#').is_some_and(|rest| errors.iter().any(|error| rest.starts_with(error)))
}
