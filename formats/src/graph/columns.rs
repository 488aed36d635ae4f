//! Which columns of a table hold an edge's source, target, weight and direction.

use serde::{Deserialize, Serialize};

use super::files::Partition;
use super::findings::{Findings, Location};
use super::text::excerpt;
use super::{Format, vocabulary};
use crate::Result;

/// Other ends are looked for among this many first columns.
pub const MAX_COLUMNS: usize = 12;

/// What is known of one column before its rows are read.
#[derive(Default)]
pub struct ColumnProfile {
    /// Its name, if the table has a header.
    pub name: Option<String>,
    pub holds_numbers: bool,
    /// A weighted read would find no fault in its first cells.
    pub holds_lengths: bool,
    /// It holds row numbers, arrows or relations, and so is neither an end nor the weight.
    pub is_filler: bool,
    /// It may say what its name [announces](vocabulary::names_direction).
    pub holds_directions: bool,
    /// One of its first cells says Undirected.
    pub says_undirected: bool,
}

impl ColumnProfile {
    /// Whether it has a name that passes `test`.
    pub fn is_named(&self, test: fn(&str) -> bool) -> bool {
        self.name.as_deref().is_some_and(test)
    }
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
            _ => {
                let ends = choose_ends(table, findings)?;
                check_same_table(table, ends, findings)?;
                ends
            }
        };
        declare_id_spaces(table, ends, findings)?;
        let mut others = (0..table.len()).filter(|at| !ends.contains(at));
        let direction = others.find(|&at| {
            table[at].holds_directions && table[at].is_named(vocabulary::names_direction)
        });
        let is_yes_or_no =
            direction.is_some_and(|at| table[at].is_named(vocabulary::names_directed));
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
    vocabulary::find_ends(names(table)).is_some()
        || vocabulary::find_twins(names(table)) == Some(ends)
}

/// The column called `wanted`, exactly or else loosely.
pub fn position<'a>(
    mut names: impl Iterator<Item = &'a str> + Clone,
    wanted: &str,
) -> Option<usize> {
    let loose = vocabulary::plain(wanted);
    let exact = names.clone().position(|name| name == wanted);
    exact.or_else(|| names.position(|name| !loose.is_empty() && vocabulary::plain(name) == loose))
}

pub fn names(table: &[ColumnProfile]) -> impl Iterator<Item = &str> + Clone {
    table.iter().map(|column| column.name.as_deref().unwrap_or(""))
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
    let ends =
        vocabulary::find_ends(names.clone().map(|name| -> &str { name }).chain(keys.clone()));
    let is_needed = findings.options.columns.iter().any(is_asked_for)
        || ends.is_some_and(|ends| ends.columns.iter().any(|&at| at >= own))
        || partitions.iter().any(|Partition { key, value, is_above }| {
            let direction = vocabulary::direction(value, vocabulary::names_directed(key));
            let is_weight = findings.report.weighted && vocabulary::weight_rank(key).is_some();
            vocabulary::names_direction(key) && direction.is_some() || is_weight && !is_above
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
        let unread =
            findings.partitions.iter().filter(|it| position(names(table), &it.key).is_none());
        unread
            .zip(table.len()..)
            .map(|(it, at)| (it, at, vocabulary::names_vertices(&it.key)))
            .filter(|(it, _, is_end)| {
                *is_end || !it.is_above && !vocabulary::names_a_batch(&it.key)
            })
            .map(|(it, at, names_vertices)| UnreadKey { name: it.key.clone(), at, names_vertices })
            .min_by_key(|key| !key.names_vertices)
    }
}

/// The ends by the columns' names, else the first two columns that may be ends.
pub fn default_ends(table: &[ColumnProfile]) -> Option<[usize; 2]> {
    if let Some(ends) = vocabulary::find_ends(names(table)) {
        return Some(ends.columns);
    }
    let mut candidates = candidates(table);
    Some([candidates.next()?, candidates.next()?])
}

fn candidates(table: &[ColumnProfile]) -> impl Iterator<Item = usize> {
    let is_other = |at: usize, name: &str| {
        vocabulary::plain(name) == "weight"
            || at == 1 && table.len() > 2 && vocabulary::names_relation(name)
    };
    names(table)
        .enumerate()
        .filter(move |&(at, name)| !table[at].is_filler && !is_other(at, name))
        .map(|it| it.0)
}

fn choose_ends(table: &[ColumnProfile], findings: &mut Findings) -> Result<[usize; 2]> {
    match default_ends(table) {
        Some(ends) if vocabulary::find_ends(names(table)).is_some() => Ok(ends),
        _ if findings.options.format == Some(Format::Triples) => {
            let first = table.iter().position(|column| !column.is_filler).unwrap_or(0);
            Ok([first, first + 2])
        }
        Some([source, target]) => {
            let has_names = table[source].name.is_some();
            if source > 0
                || candidates(table).skip(2).any(|at| has_names || !table[at].holds_numbers)
            {
                let [source, target] = [source, target].map(|at| describe(table, at));
                let text = format_args!(
                    "{source} and {target} were taken as source and target; `columns` chooses others"
                );
                findings.notice("ends", Location::File, text);
            }
            Ok([source, target])
        }
        // The rows themselves will say that they are too short, with their lines.
        _ if table.iter().all(|column| column.name.is_none()) => Ok([0, 1]),
        _ => {
            let problem = format!(
                "a source and a target column are needed, but {}: say `columns=SRC,DST`",
                list(table)
            );
            Err(findings.error(Location::File, problem))
        }
    }
}

/// Refuses a part whose header is another table's, such as the vertices beside the edges.
fn check_same_table(
    table: &[ColumnProfile],
    ends: [usize; 2],
    findings: &mut Findings,
) -> Result<()> {
    let [Some(source), Some(target)] = ends.map(|at| table.get(at).and_then(|it| it.name.clone()))
    else {
        return Ok(());
    };
    let ours = [source, target];
    let first = findings.so_far.first_end_names.get_or_insert_with(|| ours.clone());
    let are_ends =
        |names: &[String; 2]| vocabulary::find_ends(names.iter().map(String::as_str)).is_some();
    let spaces =
        |names: &[String; 2]| names.each_ref().map(|it| vocabulary::id_space(it).map(String::from));
    if *first == ours || are_ends(first) && are_ends(&ours) && spaces(first) == spaces(&ours) {
        return Ok(());
    }
    let problem =
        "this part has other columns than the first: give only the parts of the edge list";
    Err(findings.error(Location::File, problem))
}

/// Makes the graph bipartite if the header says that the ends are two sets of ids.
fn declare_id_spaces(
    table: &[ColumnProfile],
    ends: [usize; 2],
    findings: &mut Findings,
) -> Result<()> {
    let spaces = ends.map(|at| vocabulary::id_space(table.get(at)?.name.as_deref()?));
    match spaces {
        // `Source.id` and `Target.id` name the ends, and no sets.
        [Some(left), Some(right)]
            if left != right && vocabulary::find_ends([left, right].into_iter()).is_none() =>
        {
            let reason = format!(
                "the header declares the ids of {} and of {}",
                excerpt(left),
                excerpt(right)
            );
            findings.declare_bipartite(&reason)
        }
        _ => Ok(()),
    }
}

/// The column `cost` and its reverse, if the table has one and the user has not chosen.
fn choose_costs(
    table: &[ColumnProfile],
    cost: usize,
    findings: &mut Findings,
) -> Option<[usize; 2]> {
    let reverse = position(names(table), &format!("reverse_{}", table[cost].name.as_ref()?))?;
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
    let is_flag = |at: usize| table[at].is_named(vocabulary::names_directed);
    let others = || {
        (0..table.len()).filter(|&at| !ends.contains(&at) && !table[at].is_filler && !is_flag(at))
    };
    let ranked =
        others().filter_map(|at| Some((vocabulary::weight_rank(table[at].name.as_ref()?)?, at)));
    if let Some((_, named)) = ranked.min() {
        return Some(named);
    }
    let mut numeric = others().filter(|&at| table[at].holds_numbers);
    let first = numeric.next()?;
    match &table[first].name {
        None => (first == ends[0].max(ends[1]) + 1 || numeric.next().is_none()).then_some(first),
        Some(name) => {
            let is_other = vocabulary::names_time(name)
                || vocabulary::may_name_row_numbers(name)
                || vocabulary::names_identifier(name);
            (numeric.next().is_none() && !is_other).then_some(first)
        }
    }
}

/// What messages call the column `at`.
pub fn describe(table: &[ColumnProfile], at: usize) -> String {
    match table.get(at).and_then(|column| column.name.as_ref()) {
        Some(name) => format!("column {} ({})", at + 1, excerpt(name)),
        None => format!("column {}", at + 1),
    }
}

/// The columns, as the end of a sentence.
pub fn list(table: &[ColumnProfile]) -> String {
    if table.iter().all(|column| column.name.is_none()) {
        return format!("there is no header, and the columns are 1 to {}", table.len());
    }
    let more = if table.len() > MAX_COLUMNS { ", ..." } else { "" };
    let shown = names(table).take(MAX_COLUMNS).map(|name| excerpt(name).to_string());
    format!("the columns are {}{more}", Vec::from_iter(shown).join(", "))
}
