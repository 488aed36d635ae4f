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
        let doubt = self.holds_lists().or_else(|| self.are_ends_guessed.then(of_columns)?);
        let insist = self.option([&self.source, &self.target]);
        (doubt.map(|doubt| format!("{doubt} ({insist} keeps this reading)")))
            .or_else(|| self.has_two_sets_of_ids())
    }

    fn lacks_partition_key(&self) -> Option<String> {
        let Census { source, target, .. } = self;
        let are_plain = self.shared() >= 0.1 && target.names.count() * 2 >= source.names.count();
        let is_telling = target.is_named_quantity || self.are_sides_guessed && !are_plain;
        let key = self.unread_key.as_ref().filter(|key| is_telling || key.names_vertices)?;
        Some(format!(
            "the partition key {} was not read; if it is the source, say `columns={},{}`",
            excerpt(&key.name),
            key.at + 1,
            source.at + 1
        ))
    }

    /// A table may give each vertex a date, or one of a few classes.
    fn describes_vertices(&self) -> Option<String> {
        let Census { source, target, .. } = self;
        let is_classes = self.rows >= 100 && (2..=HANDFUL).contains(&target.names.count());
        let (column, holds) = match [source.is_dates(), target.is_dates()] {
            [true, false] => (source, "dates"),
            [false, true] => (target, "dates"),
            _ if is_classes && self.shared() == 0.0 => (target, "a few names that are no sources"),
            _ => return None,
        };
        self.are_sides_guessed
            .then(|| format!("{column} holds {holds}; if they are no vertices, say `columns`"))
    }

    fn is_matrix(&self) -> Option<String> {
        let is_binary =
            |it: &ColumnTally| it.is_integers() && it.least >= 0.0 && it.greatest <= 1.0;
        let is_matrix = self.rows > 2
            && (self.spare.len() > 1 || !self.spare.is_empty() && is_binary(&self.source))
            && self.spare.iter().chain([&self.target]).all(is_binary);
        is_matrix
            .then(|| "the table holds only 0 and 1, like a matrix: write one edge a row".into())
    }

    fn holds_lists(&self) -> Option<String> {
        let Census { source, target, .. } = self;
        let [sources, targets] = self.listed.as_ref()?;
        let are_vertices = targets.pieces.found_in(&source.names) >= 0.5
            || targets.numeric_cells == targets.cells && source.is_integers();
        let in_source = sources.numeric_cells * 2 > self.rows && target.is_integers();
        let in_target = are_vertices && targets.wholes.found_in(&source.names) == 0.0;
        let cell = excerpt(if in_source { &sources.first } else { &targets.first });
        (in_source || in_target && targets.cells > 0).then(|| {
            format!("{cell} was taken as one name; if it is a list, say `format=adjacency-list`")
        })
    }

    /// Users and films are often both numbered from 1.
    fn has_two_sets_of_ids(&self) -> Option<String> {
        let Census { source, target, .. } = self;
        let are_ratings = matches!(&self.spare[..], [stars, time]
            if stars.is_like_ratings() && stars.least > 0.0 && time.is_times())
            && self.rows >= SOME_ROWS
            && source.greatest.max(target.greatest) > 1.25 * source.greatest.min(target.greatest);
        let is_telling = self.names_two_kinds || are_ratings;
        (is_telling && self.are_sides_guessed && self.shared() > 0.0).then(|| {
            format!(
                "{source} and {target} seem to hold two kinds of thing, but an id that is in both was taken as one vertex; say `bipartite=true` or `bipartite=false`"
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
