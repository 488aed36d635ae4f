//! The signs of a table that is no edge list, or lacks an end, each with the words that warn of it.

use super::Census;
use super::evidence::SOME_ROWS;
use super::tally::ColumnTally;
use crate::graph::text::excerpt;

/// The most distinct targets that are "a handful".
const HANDFUL: u64 = 12;

impl Census {
    /// The most telling doubt about the columns, if there is one.
    pub(super) fn sign(&self) -> Option<String> {
        let of_columns = || {
            (self.lacks_partition_key().or_else(|| self.is_matrix()))
                .or_else(|| self.lacks_evidence())
                .or_else(|| self.describes_vertices())
        };
        (self.holds_lists().or_else(|| self.are_ends_guessed.then(of_columns)?))
            .or_else(|| self.has_two_sets_of_ids())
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

    /// A table may give each vertex a date, or one of a few classes.
    fn describes_vertices(&self) -> Option<String> {
        let is_classes = self.rows >= 100 && (2..=HANDFUL).contains(&self.target.names.count());
        let (column, holds) = match [&self.source, &self.target].map(ColumnTally::is_dates) {
            [true, false] => (&self.source, "dates"),
            [false, true] => (&self.target, "dates"),
            _ if is_classes && self.shared() == 0.0 => {
                (&self.target, "a few names that are no sources")
            }
            _ => return None,
        };
        self.are_sides_guessed.then(|| {
            format!("{} holds {holds}; if they are no vertices, say `columns`, and if they are, `bipartite=true`", column.title)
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
            if stars.is_like_ratings() && stars.least > 0.0 && time.is_times())
            && self.rows >= SOME_ROWS
            && more > 1.25 * fewer;
        let is_telling = self.names_two_kinds || are_ratings;
        (is_telling && self.are_sides_guessed && self.shared() > 0.0).then(|| {
            format!(
                "{} and {} seem to hold two kinds of thing, but an id that is in both was taken as one vertex; say `bipartite=true` or `bipartite=false`",
                self.source.title, self.target.title
            )
        })
    }

    /// The option that chooses these ends, and the weight after them if nothing else would find it.
    pub(super) fn option(&self, [source, target]: [&ColumnTally; 2]) -> String {
        let next = source.at.max(target.at) + 1;
        let weight = self.unnamed_weights.iter().find(|&&at| at == next);
        let weight = weight.map_or(String::new(), |at| format!(",{}", at + 1));
        format!("`columns={},{}{weight}`", source.at + 1, target.at + 1)
    }
}
