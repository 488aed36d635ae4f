//! Which columns of a table hold an edge's source, target, weight and direction.

use super::findings::{Findings, Location};
use super::text::excerpt;
use super::vocabulary;
use crate::Result;

/// What is known of one column before its rows are read.
#[derive(Default)]
pub struct ColumnProfile {
    /// Its name, if the table has a header.
    pub name: Option<String>,
    pub holds_numbers: bool,
    /// It holds row numbers or arrows, and so nothing of an edge.
    pub is_filler: bool,
    /// It may say Directed or Undirected.
    pub holds_directions: bool,
}

/// The columns to read, from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Columns {
    pub ends: [usize; 2],
    /// Only in a weighted read.
    pub weight: Option<usize>,
    pub direction: Option<usize>,
}

impl Columns {
    /// Chooses by the user's word, else by the columns' names, else by their order.
    pub fn choose(table: &[ColumnProfile], findings: &mut Findings) -> Result<Self> {
        let given = findings.options.columns.iter().map(|wanted| find(table, wanted, findings));
        let given = given.collect::<Result<Vec<_>>>()?;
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
        let mut others = (0..table.len()).filter(|at| !ends.contains(at));
        let direction = others.find(|&at| {
            let is_named = |name| ["type", "edgetype"].contains(&vocabulary::plain(name).as_str());
            table[at].holds_directions && table[at].name.as_deref().is_some_and(is_named)
        });
        let mut weight = given.get(2).copied().or_else(|| choose_weight(table, ends));
        if !findings.report.weighted {
            if let Some(ignored) = weight.take() {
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
                ("direction", direction),
            ];
            let parts = roles
                .iter()
                .filter_map(|&(role, at)| Some(format!("{role} in {}", describe(table, at?))));
            findings.report.columns = parts.collect::<Vec<_>>().join(", ");
        }
        Ok(Columns { ends, weight, direction })
    }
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

fn names(table: &[ColumnProfile]) -> impl Iterator<Item = &str> + Clone {
    table.iter().map(|column| column.name.as_deref().unwrap_or(""))
}

fn find(table: &[ColumnProfile], wanted: &str, findings: &Findings) -> Result<usize> {
    let found = match wanted.parse::<usize>() {
        Ok(number) => number.checked_sub(1).filter(|&at| at < table.len()),
        Err(_) => position(names(table), wanted),
    };
    found.ok_or_else(|| {
        let problem = format!("`columns` asks for {}, but {}", excerpt(wanted), list(table));
        findings.error(Location::File, problem)
    })
}

fn choose_ends(table: &[ColumnProfile], findings: &mut Findings) -> Result<[usize; 2]> {
    if let Some(ends) = vocabulary::find_ends(names(table)) {
        return Ok(ends.columns);
    }
    let is_weight = |at: usize| {
        table[at].name.as_deref().is_some_and(|name| vocabulary::plain(name) == "weight")
    };
    let candidates: Vec<usize> =
        (0..table.len()).filter(|&at| !table[at].is_filler && !is_weight(at)).collect();
    match candidates[..] {
        [source, target, ref rest @ ..] => {
            let has_names = table[source].name.is_some();
            if source > 0 || rest.iter().any(|&at| has_names || !table[at].holds_numbers) {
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
    let first = findings.first_end_names.get_or_insert_with(|| ours.clone());
    let are_ends =
        |names: &[String; 2]| vocabulary::find_ends(names.iter().map(String::as_str)).is_some();
    if *first == ours || are_ends(first) && are_ends(&ours) {
        return Ok(());
    }
    let problem =
        "this part has other columns than the first: give only the parts of the edge list";
    Err(findings.error(Location::File, problem))
}

fn choose_weight(table: &[ColumnProfile], ends: [usize; 2]) -> Option<usize> {
    let others = || (0..table.len()).filter(|at| !ends.contains(at) && !table[*at].is_filler);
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
            let is_other = vocabulary::names_time(name) || vocabulary::may_name_row_numbers(name);
            (numeric.next().is_none() && !is_other).then_some(first)
        }
    }
}

fn describe(table: &[ColumnProfile], at: usize) -> String {
    match table.get(at).and_then(|column| column.name.as_ref()) {
        Some(name) => format!("column {} ({})", at + 1, excerpt(name)),
        None => format!("column {}", at + 1),
    }
}

fn list(table: &[ColumnProfile]) -> String {
    if table.iter().all(|column| column.name.is_none()) {
        return format!("there is no header, and the columns are 1 to {}", table.len());
    }
    let more = if table.len() > 12 { ", ..." } else { "" };
    format!(
        "the columns are {}{more}",
        names(table).take(12).map(|name| excerpt(name).to_string()).collect::<Vec<_>>().join(", ")
    )
}
