//! Which columns of a table hold an edge's source, target, weight and direction.

use serde::{Deserialize, Serialize};

use super::Format;
use super::files::Partition;
use super::findings::{Findings, Location};
use super::text::excerpt;
use super::vocabulary::{
    direction, find_ends, find_twins, id_space, may_name_row_numbers, names_a_batch,
    names_directed, names_direction, names_identifier, names_quantity, names_relation, names_time,
    names_vertices, plain, weight_rank,
};
use crate::Result;

/// Other ends are looked for among this many first columns.
pub const MAX_COLUMNS: usize = 12;

/// What is known of one column before its rows are read.
#[derive(Default)]
pub struct ColumnProfile {
    /// What the header calls it. Empty if there is none.
    pub name: String,
    pub holds_numbers: bool,
    /// A weighted read would find no fault in its first cells.
    pub holds_lengths: bool,
    /// It holds row numbers, arrows or relations, and so is neither an end nor the weight.
    pub is_filler: bool,
    /// It may say what its name [announces](names_direction).
    pub holds_directions: bool,
    /// One of its first cells says Undirected.
    pub says_undirected: bool,
}

/// The columns to read, from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Columns {
    pub ends: [usize; 2],
    /// Only in a weighted read.
    pub weight: Option<usize>,
    pub direction: Option<usize>,
    /// Whether that column says yes or no, and not Directed or Undirected.
    #[serde(default)]
    pub is_yes_or_no: bool,
    /// pgRouting's `cost` and `reverse_cost`, which take the place of the weight.
    pub costs: Option<[usize; 2]>,
    /// Whether the ends were chosen only for their place.
    pub are_guessed: bool,
}

impl Columns {
    /// The first two columns, and perhaps the third as the weight.
    pub fn first(is_weighted: bool) -> Self {
        let weight = is_weighted.then_some(2);
        Columns { ends: [0, 1], weight, are_guessed: true, ..Columns::default() }
    }

    /// Chooses by the user's word, else by the columns' names, else by their order.
    pub fn choose(table: &[ColumnProfile], findings: &mut Findings) -> Result<Self> {
        let given = findings.options.columns.iter().map(|wanted| find(table, wanted));
        let given = given.collect::<Result<Vec<_>, _>>();
        let given = given.map_err(|problem| findings.error(Location::File, problem))?;
        if (1..given.len()).any(|at| given[..at].contains(&given[at])) {
            return Err(findings.error(Location::File, "`columns` names one column twice"));
        }
        let ends = match given[..] {
            [source, target, ..] => [source, target],
            _ => choose_ends(table, findings)?,
        };
        let end_names = ends.map(|at| table.get(at).map_or("", |column| &column.name));
        if given.is_empty() && has_header(table) {
            check_same_table(end_names, findings)?;
        }
        declare_id_spaces(end_names, findings)?;
        let mut others = (0..table.len()).filter(|at| !ends.contains(at));
        let direction =
            others.find(|&at| table[at].holds_directions && names_direction(&table[at].name));
        let is_yes_or_no = direction.is_some_and(|at| names_directed(&table[at].name));
        findings.so_far.is_typed_yes_or_no |= is_yes_or_no;
        let mut weight = given.get(2).copied().or_else(|| choose_weight(table, ends));
        let costs = weight.and_then(|cost| choose_costs(table, cost, findings));
        if !findings.report.weighted {
            if let Some(ignored) = weight.take().filter(|&at| table[at].holds_lengths) {
                findings
                    .ignore_weights(format_args!("the weight-like {}", describe(table, ignored)));
            }
        } else if weight.is_none() && !table.is_empty() {
            let problem = format!(
                "`weighted=true` was given, but no column is clearly the weight ({}): say `columns=SRC,DST,WEIGHT`",
                list(table)
            );
            return Err(findings.error(Location::File, problem));
        }
        if findings.report.columns.is_empty() {
            let roles = [
                ("source", Some(ends[0])),
                ("target", Some(ends[1])),
                ("weight", weight),
                ("reverse arc", costs.map(|[_, back]| back)),
                ("direction", direction),
            ];
            let parts = roles
                .iter()
                .filter_map(|&(role, at)| Some(format!("{role} in {}", describe(table, at?))));
            findings.report.columns = parts.collect::<Vec<_>>().join(", ");
        }
        let are_guessed = given.is_empty()
            && findings.options.format != Some(Format::Triples)
            && !are_named(table, ends);
        Ok(Columns { ends, weight, direction, is_yes_or_no, costs, are_guessed })
    }
}

/// Whether the header says that `ends`, which were not given, are the ends.
pub fn are_named(table: &[ColumnProfile], ends: [usize; 2]) -> bool {
    find_ends(names(table)).is_some() || find_twins(names(table)) == Some(ends)
}

/// The column called `wanted`, exactly or else loosely.
pub fn position<'a>(
    mut names: impl Iterator<Item = &'a str> + Clone,
    wanted: &str,
) -> Option<usize> {
    let loose = plain(wanted);
    let exact = names.clone().position(|name| name == wanted);
    exact.or_else(|| names.position(|name| !loose.is_empty() && plain(name) == loose))
}

pub fn names(table: &[ColumnProfile]) -> impl Iterator<Item = &str> + Clone {
    table.iter().map(|column| column.name.as_str())
}

pub fn has_header(table: &[ColumnProfile]) -> bool {
    names(table).any(|name| !name.is_empty())
}

/// The column that the user means by a name or a number, or else what is wrong.
pub fn find(table: &[ColumnProfile], wanted: &str) -> Result<usize, String> {
    let found = match wanted.parse::<usize>() {
        Ok(number) => number.checked_sub(1).filter(|&at| at < table.len()),
        Err(_) => position(names(table), wanted),
    };
    found.ok_or_else(|| format!("`columns` asks for {}, but {}", excerpt(wanted), list(table)))
}

/// The partitions whose keys the table with these column `names` needs as columns: none, or all
/// that it lacks. A table that is whole without them is read without them, which is faster.
pub fn needed_partitions<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    findings: &Findings,
) -> Vec<Partition> {
    let own = names.clone().count();
    let is_new = |partition: &&Partition| position(names.clone(), &partition.key).is_none();
    let partitions: Vec<Partition> = findings.partitions.iter().filter(is_new).cloned().collect();
    let keys = partitions.iter().map(|partition| partition.key.as_str());
    let is_asked_for = |wanted: &String| match wanted.parse::<usize>() {
        Ok(number) => number > own,
        Err(_) => position(keys.clone(), wanted).is_some(),
    };
    let ends = find_ends(names.clone().map(|name| -> &str { name }).chain(keys.clone()));
    let is_needed = findings.options.columns.iter().any(is_asked_for)
        || ends.is_some_and(|ends| ends.columns.iter().any(|&at| at >= own))
        || partitions.iter().any(|Partition { key, value, is_above }| {
            let says_direction = direction(value, names_directed(key)).is_some();
            let is_weight = findings.report.weighted && weight_rank(key).is_some();
            names_direction(key) && says_direction || is_weight && !is_above
        });
    if is_needed { partitions } else { Vec::new() }
}

/// A partition key that may be an end, though it was not read as one.
#[derive(Clone, Serialize, Deserialize)]
pub struct UnreadKey {
    pub name: String,
    /// Its column, once the keys are appended to the table.
    pub at: usize,
    /// Whether its name is a word for vertices.
    pub names_vertices: bool,
}

impl UnreadKey {
    /// The likeliest of the keys that `table` lacks.
    pub fn of(table: &[ColumnProfile], findings: &Findings) -> Option<Self> {
        let is_unread = |it: &&Partition| position(names(table), &it.key).is_none();
        let unread = findings.partitions.iter().filter(is_unread).zip(table.len()..);
        let keys = unread.filter_map(|(Partition { key, is_above, .. }, at)| {
            let names_vertices = names_vertices(key);
            let may_be_end = names_vertices || !is_above && !names_a_batch(key);
            may_be_end.then(|| UnreadKey { name: key.clone(), at, names_vertices })
        });
        keys.min_by_key(|key| !key.names_vertices)
    }
}

/// The ends by the columns' names, else the first two columns that may be ends.
pub fn default_ends(table: &[ColumnProfile]) -> Option<[usize; 2]> {
    if let Some(ends) = find_ends(names(table)) {
        return Some(ends.columns);
    }
    let is_other = |at: usize| {
        table[at].is_filler
            || plain(&table[at].name) == "weight"
            || at == 1 && table.len() > 2 && names_relation(&table[at].name)
    };
    let mut candidates = (0..table.len()).filter(|&at| !is_other(at));
    Some([candidates.next()?, candidates.next()?])
}

fn choose_ends(table: &[ColumnProfile], findings: &mut Findings) -> Result<[usize; 2]> {
    if let Some(named) = find_ends(names(table)) {
        return Ok(named.columns);
    }
    if findings.options.format == Some(Format::Triples) {
        let first = table.iter().position(|column| !column.is_filler).unwrap_or(0);
        return Ok([first, first + 2]);
    }
    let ends = match default_ends(table) {
        Some(ends) => ends,
        // The rows themselves will say that they are too short, with their lines.
        None if !has_header(table) => return Ok([0, 1]),
        None => {
            let problem = format!(
                "a source and a target column are needed, but {}: say `columns=SRC,DST`",
                list(table)
            );
            return Err(findings.error(Location::File, problem));
        }
    };
    let is_measure =
        |it: &ColumnProfile| it.holds_numbers && (it.name.is_empty() || names_quantity(&it.name));
    if ends[0] > 0 || !table[ends[1] + 1..].iter().all(|it| it.is_filler || is_measure(it)) {
        let [source, target] = ends.map(|at| describe(table, at));
        let text = format!(
            "{source} and {target} were taken as source and target; `columns` chooses others"
        );
        findings.notice("ends", Location::File, text);
    }
    Ok(ends)
}

/// Refuses a part whose `ends` are another table's, such as the vertices beside the edges.
fn check_same_table(ends: [&str; 2], findings: &mut Findings) -> Result<()> {
    let first = findings.so_far.first_end_names.get_or_insert_with(|| ends.map(String::from));
    let first = first.each_ref().map(String::as_str);
    let are_ends = |names: [&str; 2]| find_ends(names.into_iter()).is_some();
    if first == ends
        || are_ends(first) && are_ends(ends) && first.map(id_space) == ends.map(id_space)
    {
        return Ok(());
    }
    let problem =
        "this part has other columns than the first: give only the parts of the edge list";
    Err(findings.error(Location::File, problem))
}

/// Makes the graph bipartite if the header says that the `ends` are two sets of ids.
fn declare_id_spaces(ends: [&str; 2], findings: &mut Findings) -> Result<()> {
    let [Some(left), Some(right)] = ends.map(id_space) else { return Ok(()) };
    // `Source.id` and `Target.id` name the ends, and no sets.
    if left == right || find_ends([left, right].into_iter()).is_some() {
        return Ok(());
    }
    let [left, right] = [left, right].map(excerpt);
    findings.declare_bipartite(&format!("the header declares the ids of {left} and of {right}"))
}

/// The column `cost` and its reverse, if the table has one and the user has not chosen.
fn choose_costs(
    table: &[ColumnProfile],
    cost: usize,
    findings: &mut Findings,
) -> Option<[usize; 2]> {
    let reverse = position(names(table), &format!("reverse_{}", table[cost].name))
        .filter(|_| !table[cost].name.is_empty())?;
    let title = describe(table, reverse);
    if findings.options.columns.is_empty() {
        let text = format_args!(
            "{title} gives the arc back, and a negative cost means no arc; `columns` reads one cost alone"
        );
        findings.notice("reverse", Location::File, text);
        return Some([cost, reverse]);
    }
    if findings.options.directed.is_none() {
        let text = format_args!(
            "{title} is ignored, so each row is one arc; leave out `columns` to read it, or say `directed=true`"
        );
        findings.warn("reverse", Location::File, text);
    }
    None
}

fn choose_weight(table: &[ColumnProfile], ends: [usize; 2]) -> Option<usize> {
    let is_taken =
        |at| ends.contains(&at) || table[at].is_filler || names_directed(&table[at].name);
    let others = || (0..table.len()).filter(|&at| !is_taken(at));
    let ranked = others().filter_map(|at| Some((weight_rank(&table[at].name)?, at)));
    if let Some((_, named)) = ranked.min() {
        return Some(named);
    }
    let mut numeric = others().filter(|&at| table[at].holds_numbers);
    let first = numeric.next()?;
    let name = &table[first].name;
    let is_third = name.is_empty() && first == ends[0].max(ends[1]) + 1;
    let is_other = names_time(name) || may_name_row_numbers(name) || names_identifier(name);
    (is_third || numeric.next().is_none() && !is_other).then_some(first)
}

/// What messages call the column `at`.
pub fn describe(table: &[ColumnProfile], at: usize) -> String {
    match names(table).nth(at).filter(|name| !name.is_empty()) {
        Some(name) => format!("column {} ({})", at + 1, excerpt(name)),
        None => format!("column {}", at + 1),
    }
}

/// The columns, as the end of a sentence.
fn list(table: &[ColumnProfile]) -> String {
    if !has_header(table) {
        return format!("there is no header, and the columns are 1 to {}", table.len());
    }
    let more = if table.len() > MAX_COLUMNS { ", ..." } else { "" };
    let shown = names(table).take(MAX_COLUMNS).map(|name| excerpt(name).to_string());
    format!("the columns are {}{more}", Vec::from_iter(shown).join(", "))
}
