//! Judging the graph that came out of a table.
//!
//! A wrong reading rarely gives a bad row. So the census tallies the columns as the rows go by, and
//! when all is read it asks for the `evidence` that the ends are the ends, and looks for other `signs`.
//!
//! Tallying is slow beside parsing plain numbers. So the census closes once the first rows have shown
//! an ordinary graph, and goes on only while there is a doubt that later rows could lift.

mod evidence;
mod listed;
mod one_way;
mod signs;
mod spellings;
mod tally;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use listed::ListedNames;
use one_way::OneWayColumn;
use spellings::Spellings;
use tally::{ColumnTally, NameSample};

use super::columns::{ColumnProfile, Columns, MAX_COLUMNS, UnreadKey, describe, has_header};
use super::findings::{Findings, Location};
use super::sample::is_integer;
use super::vocabulary;
use crate::Name;

/// The census closes after this many rows if the ends share their names, and no column rivals them.
const PLAIN_ROWS: u64 = 1 << 10;

/// Else after this many, if there is no sign: a clock looks like the ids until it outgrows them.
const UNCLEAR_ROWS: u64 = 1 << 14;

/// A sign that has lasted so long will not go away.
const DOUBTFUL_ROWS: u64 = 1 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub struct Census {
    source: ColumnTally,
    target: ColumnTally,
    /// The columns that are not read, and could have been the ends.
    spare: Vec<ColumnTally>,
    /// The distinct pairs of source and target.
    #[serde(default)]
    pairs: NameSample,
    #[serde(default)]
    lacks_header: bool,
    /// In a weighted read without a header, the columns that could be the weight.
    unnamed_weights: Vec<usize>,
    /// Whether neither the user nor the file says which columns are the ends.
    are_ends_guessed: bool,
    /// Whether the user has not said if sources and targets are two sets of ids.
    are_sides_guessed: bool,
    /// Whether the header calls the ends two kinds of thing, such as users and films.
    names_two_kinds: bool,
    /// Of the sources and of the targets. `None` if the user has chosen the columns.
    listed: Option<[ListedNames; 2]>,
    unread_key: Option<UnreadKey>,
    one_way: Option<OneWayColumn>,
    spellings: Spellings,
    rows: u64,
    is_open: bool,
}

impl Census {
    pub fn new(table: &[ColumnProfile], columns: &Columns, findings: &Findings) -> Self {
        let options = findings.options;
        let name = |at: usize| table.get(at).map_or("", |column| &column.name);
        let tally = |at: usize| ColumnTally::new(at, describe(table, at), name(at));
        // What was taken as the weight for its place may be an end, if the real weight follows.
        let is_weight_sure = |&at: &usize| {
            !name(at).is_empty() || !table.get(at + 1).is_some_and(|next| next.holds_numbers)
        };
        let is_spare = |at: &usize| {
            !columns.ends.contains(at)
                && ![columns.weight.filter(is_weight_sure), columns.direction].contains(&Some(*at))
                // An `id` that counts up may number the rows, or the vertices of a tree.
                && (!table[*at].is_filler || name(*at).eq_ignore_ascii_case("id"))
        };
        let may_be_weight = |&at: &usize| {
            columns.weight.is_some() && name(at).is_empty() && table[at].holds_numbers
        };
        let spare = (0..table.len().min(MAX_COLUMNS)).filter(is_spare).map(tally);
        let [source, target] = columns.ends.map(name);
        let one_way = (0..table.len())
            .filter(|_| options.directed.is_none() && columns.direction.is_none())
            .filter(|at| columns.costs.is_none() && !columns.ends.contains(at))
            .find_map(|at| OneWayColumn::of(table, at));
        Census {
            source: tally(columns.ends[0]),
            target: tally(columns.ends[1]),
            spare: spare.filter(|_| columns.are_guessed).collect(),
            pairs: NameSample::default(),
            lacks_header: !has_header(table),
            unnamed_weights: (0..table.len()).filter(may_be_weight).collect(),
            are_ends_guessed: columns.are_guessed,
            are_sides_guessed: options.bipartite.is_none(),
            names_two_kinds: vocabulary::names_two_kinds(source, target),
            listed: options.columns.is_empty().then(Default::default),
            unread_key: UnreadKey::of(table, findings),
            one_way,
            spellings: Spellings::default(),
            rows: 0,
            is_open: true,
        }
    }

    /// Whether [`Census::see_cells`] must be given the next row.
    #[inline]
    pub fn wants_cells(&self) -> bool {
        self.is_open || self.one_way.is_some()
    }

    /// The columns that [`Census::see_cells`] asks for.
    #[cfg(feature = "parquet")]
    pub fn columns(&self) -> Vec<usize> {
        let tallies = [&self.source, &self.target].into_iter().chain(&self.spare);
        let mut columns: Vec<usize> = tallies.map(|tally| tally.at).collect();
        columns.extend(self.one_way.as_ref().map(|it| it.at).filter(|at| !columns.contains(at)));
        columns
    }

    /// Takes in a row, of which `cell` gives the text in each column.
    pub fn see_cells<'a>(&mut self, cell: impl Fn(usize) -> &'a str) {
        let source = cell(self.source.at);
        let target = cell(self.target.at);
        if let Some(one_way) = &mut self.one_way {
            one_way.see(cell(one_way.at), [source, target]);
        }
        // A name that stands in for its missing id would pass for one that the ends share.
        if !self.is_open || source == target && !is_integer(source) {
            return;
        }
        self.rows += 1;
        self.source.see(source);
        self.pairs.add(xxh3_64_with_seed(source.as_bytes(), xxh3_64(target.as_bytes())));
        self.target.see(target);
        self.spare.iter_mut().for_each(|tally| tally.see(cell(tally.at)));
        if let Some([sources, targets]) = &mut self.listed {
            sources.see(source);
            targets.see(target);
        }
        if self.rows >= PLAIN_ROWS && self.rows.is_power_of_two() {
            let is_settled =
                self.rows >= UNCLEAR_ROWS || self.spare.is_empty() && self.shared() >= 0.1;
            self.is_open = self.rows < DOUBTFUL_ROWS && (!is_settled || self.sign().is_some());
        }
    }

    /// Takes in the ends of a row. Rows of two plain numbers may be left out once it has closed.
    #[inline]
    pub fn see_ends(&mut self, ends: [Name<'_>; 2]) {
        ends.into_iter().for_each(|name| self.spellings.see(name));
        // The first list of neighbours may come after many vertices that have only one.
        if let (false, [Name::Number(_), Name::Text(target)]) = (self.is_open, ends) {
            self.listed.iter_mut().for_each(|[_, targets]| targets.see(target));
        }
    }

    /// Warns of each sign of a wrong reading.
    pub fn judge(mut self, findings: &mut Findings) {
        self.are_sides_guessed &= !findings.so_far.is_bipartite;
        let doubts = [
            ("columns", self.sign()),
            ("spellings", self.spellings.sign(self.is_open)),
            ("one way", self.one_way.and_then(OneWayColumn::sign)),
        ];
        for (kind, doubt) in doubts {
            if let Some(doubt) = doubt {
                findings.warn(kind, Location::File, doubt);
            }
        }
    }
}
