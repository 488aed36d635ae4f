//! The signs that a table was read by the wrong columns, each with the words that warn of it.

use super::Census;
use super::tally::ColumnTally;
use crate::graph::text::excerpt;

/// The most distinct targets that are "a handful".
const HANDFUL: u64 = 12;

/// In fewer rows, two columns may be alike or unlike by chance.
const MANY_ROWS: u64 = 20;

/// Unix times from 1990 to 2040, in seconds.
const UNIX_TIMES: std::ops::Range<f64> = 6.3e8..2.2e9;

impl Census {
    /// The most telling sign, if there is one.
    pub(super) fn sign(&self) -> Option<String> {
        let of_columns = || {
            (self.lacks_partition_key().or_else(|| self.is_matrix()))
                .or_else(|| self.counts_up())
                .or_else(|| self.others_fit_better())
                .or_else(|| self.holds_dates())
                .or_else(|| self.has_few_targets())
        };
        (self.holds_lists().or_else(|| self.are_ends_guessed.then(of_columns)?))
            .or_else(|| self.has_two_sets_of_ids())
    }

    /// The first column if it holds dates, or the second if it holds relations, given that the
    /// other two of the first three share their names. It is then no end, for the reason returned.
    pub fn settle(&self) -> Option<(usize, String)> {
        let pair = self.better_ends().filter(|_| self.ends_share_nothing())?.map(|it| it.at);
        let third = self.spare.first()?;
        let relations = &self.target;
        let holds_relations = relations.integers + relations.fractions == 0
            && self.spare.len() <= 2
            && !third.is_like_ratings()
            && relations.names.count() <= self.source.names.count().max(third.names.count());
        let (column, holds) = if pair == [self.target.at, third.at] && self.source.is_dates() {
            (&self.source, "dates")
        } else if pair == [self.source.at, third.at] && holds_relations {
            (relations, "the relations of triples")
        } else {
            return None;
        };
        let reason = format!(
            "{} holds {holds}, so the ends are columns {} and {}; {} reads the first two",
            column.title,
            pair[0] + 1,
            pair[1] + 1,
            self.option([&self.source, &self.target])
        );
        Some((column.at, reason))
    }

    fn ends_share_nothing(&self) -> bool {
        self.source.names.shared_with(&self.target.names) == 0.0
    }

    /// Whether the target has far fewer values than the source and `other`.
    fn has_narrow_middle(&self, other: &ColumnTally) -> bool {
        self.target.names.count() * 4 <= self.source.names.count().min(other.names.count())
    }

    /// The two columns that share their names most as the ends of edges do.
    fn better_ends(&self) -> Option<[&ColumnTally; 2]> {
        let all = [&self.source, &self.target].into_iter().chain(&self.spare);
        let columns: Vec<&ColumnTally> = all.filter(|it| it.may_hold_vertices()).collect();
        let pairs = columns
            .iter()
            .enumerate()
            .flat_map(|(at, &first)| columns[at + 1..].iter().map(move |&second| [first, second]));
        let pairs: Vec<_> = pairs.filter(|&pair| self.may_be_ends(pair)).collect();
        // Any two columns of small ids share some. Of pairs that do about as well, the first wins.
        let overlap = |[first, second]: &[&ColumnTally; 2]| first.names.overlap(&second.names);
        let best = pairs.iter().map(overlap).fold(0.0, f64::max);
        pairs.into_iter().find(|pair| overlap(pair) * 2.0 >= best)
    }

    fn may_be_ends(&self, [first, second]: [&ColumnTally; 2]) -> bool {
        let fewest = self.source.names.count().min(self.target.names.count());
        let names = first.names.count().min(second.names.count());
        // The start of a large knowledge graph shows few of its names twice.
        let least_shared = if self.has_narrow_middle(second) { 0.005 } else { 0.25 };
        // In a graph of ten vertices, every id is as small as a rating.
        let is_tiny = first.is_like_ratings() && self.target.names.count() < names;
        second.at != self.target.at
            && first.digest != second.digest
            && (!second.is_like_ratings() || is_tiny)
            && names * 2 >= fewest
            && first.names.shared_with(&second.names) >= least_shared
    }

    fn lacks_partition_key(&self) -> Option<String> {
        let key = self.unread_key.as_ref()?;
        let is_telling = key.names_vertices
            || self.target.is_named_quantity
            || self.are_sides_guessed && !self.are_ends_plain();
        is_telling.then(|| {
            format!(
                "the partition key {} was not read; if it is the source, say `columns={},{}`, and if it is no end, {}",
                excerpt(&key.name),
                key.at + 1,
                self.source.at + 1,
                self.option([&self.source, &self.target])
            )
        })
    }

    fn others_fit_better(&self) -> Option<String> {
        let [first, second] = self.better_ends()?;
        let fault = if self.ends_share_nothing() {
            format!("no name in {} is in {}", self.source.title, self.target.title)
        } else if first.at == self.source.at
            && self.has_narrow_middle(second)
            && first.names.shared_with(&second.names) >= 0.25
        {
            format!("{} has few values, like the relations of triples", self.target.title)
        } else if self.rows >= MANY_ROWS
            && self.source.disparity(&self.target) >= 3.0
            && first.is_like(second)
        {
            format!("{} is unlike {}", self.source.title, self.target.title)
        } else {
            return None;
        };
        Some(format!(
            "{fault}, while {} and {} share their names; if those are the ends, say {}",
            first.title,
            second.title,
            self.option([first, second])
        ))
    }

    fn counts_up(&self) -> Option<String> {
        let next = self.spare.first().filter(|it| it.may_hold_vertices())?;
        // A tree may list each vertex, its parent and a weight.
        let is_measure = self.rows >= MANY_ROWS && next.greatest * 2.0 < self.target.greatest;
        let is_numbering = self.rows > 2
            && self.source.increments == self.rows - 1
            && self.chained_rows * 2 < self.rows
            && next.is_integers() == self.target.is_integers()
            && !is_measure;
        is_numbering.then(|| {
            format!(
                "{} counts up, and was taken as the source; if it numbers the rows, say {}",
                self.source.title,
                self.option([&self.target, next])
            )
        })
    }

    fn holds_dates(&self) -> Option<String> {
        let dated = match [&self.source, &self.target].map(ColumnTally::is_dates) {
            [true, false] => &self.source,
            [false, true] => &self.target,
            _ => return None,
        };
        let other = if dated.at == self.source.at { &self.target } else { &self.source };
        let advice =
            self.spare.first().map_or("`columns`".into(), |next| self.option([other, next]));
        self.are_sides_guessed.then(|| {
            format!("{} holds dates, which were taken as vertices; if the ends are others, say {advice}", dated.title)
        })
    }

    fn has_few_targets(&self) -> Option<String> {
        let targets = self.target.names.count();
        let next = self.spare.iter().find(|it| it.may_hold_vertices() && !it.is_like_ratings());
        let is_relation_before = |next: &ColumnTally| {
            let are_words = [&self.target, next].iter().all(|it| it.integers + it.fractions == 0);
            are_words && targets < next.names.count().min(self.source.names.count())
        };
        // Without a better column, a small or a star-shaped graph is likelier than a mistake.
        let is_telling = match next {
            Some(next) => self.rows >= 8.max(3 * targets) || is_relation_before(next),
            None => self.rows >= 100 && targets > 1,
        };
        let advice = next.map_or("`columns`".into(), |next| self.option([&self.source, next]));
        (is_telling && targets <= HANDFUL && self.are_sides_guessed && self.ends_share_nothing()).then(|| {
            format!(
                "{} has only {targets} different names, and none is ever a source; if it holds no vertices, say {advice}, and if it does, `bipartite=true`",
                self.target.title
            )
        })
    }

    fn is_matrix(&self) -> Option<String> {
        let is_binary =
            |it: &ColumnTally| it.is_integers() && it.least >= 0.0 && it.greatest <= 1.0;
        let mut cells = [&self.target].into_iter().chain(&self.spare);
        let is_matrix = self.rows > 2
            && (self.spare.len() > 1 || !self.spare.is_empty() && is_binary(&self.source))
            && cells.all(is_binary);
        is_matrix.then(|| {
            format!(
                "the table holds only 0 and 1, like a matrix: write one edge a row, or say {} if it is an edge list",
                self.option([&self.source, &self.target])
            )
        })
    }

    fn holds_lists(&self) -> Option<String> {
        let [sources, targets] = self.listed.as_ref()?;
        let are_vertices = targets.pieces.found_in(&self.source.names) >= 0.5
            || targets.numeric_cells == targets.cells && self.source.is_integers();
        let (listed, column) = if sources.numeric_cells * 2 > self.rows && self.target.is_integers()
        {
            (sources, &self.source)
        } else if are_vertices && targets.wholes.found_in(&self.source.names) == 0.0 {
            (targets, &self.target)
        } else {
            return None;
        };
        (listed.cells > 0).then(|| {
            format!(
                "{} in {} was taken as one name, but holds a delimiter; if it lists several, say `format=adjacency-list`, and if not, {}",
                excerpt(&listed.first),
                column.title,
                self.option([&self.source, &self.target])
            )
        })
    }

    /// Users and films are often both numbered from 1.
    fn has_two_sets_of_ids(&self) -> Option<String> {
        let [fewer, more] =
            [f64::min, f64::max].map(|pick| pick(self.source.greatest, self.target.greatest));
        let are_ratings = matches!(&self.spare[..], [stars, time]
            if stars.is_like_ratings() && stars.least > 0.0 && UNIX_TIMES.contains(&time.least))
            && more > 1.25 * fewer;
        let is_telling = self.names_two_kinds || are_ratings;
        (is_telling && self.are_sides_guessed && !self.ends_share_nothing()).then(|| {
            format!(
                "{} and {} seem to hold two kinds of thing, but an id that is in both was taken as one vertex; say `bipartite=true` or `bipartite=false`",
                self.source.title, self.target.title
            )
        })
    }

    /// The option that chooses these ends, and the weight after them if nothing else would find it.
    fn option(&self, [source, target]: [&ColumnTally; 2]) -> String {
        let next = source.at.max(target.at) + 1;
        let weight = self.unnamed_weights.iter().find(|&&at| at == next);
        let weight = weight.map_or(String::new(), |at| format!(",{}", at + 1));
        format!("`columns={},{}{weight}`", source.at + 1, target.at + 1)
    }
}
