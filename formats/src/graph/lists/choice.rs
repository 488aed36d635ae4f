//! Which columns of a list hold its names: by the user's word, or else as in a graph, held against the
//! names that the index has.

use super::ListRequest;
use crate::graph::columns::{
    ColumnProfile, MAX_COLUMNS, are_named, default_ends, describe, find, list, names,
};
use crate::graph::text::Row;
use crate::graph::vocabulary::{
    find_ends, is_date, names_identifier, names_quantity, names_vertices,
};
use crate::graph::weights::is_number;

#[derive(Default)]
pub struct Choice {
    /// A list of width 1 has the same one twice.
    pub columns: [usize; 2],
    pub notice: Option<String>,
    pub warning: Option<String>,
}

impl ListRequest<'_> {
    /// `body` has the first rows of `table`. The error says why the user's columns cannot be had.
    pub(super) fn choose(&self, table: &[ColumnProfile], body: &[Row]) -> Result<Choice, String> {
        if let (Some(first), Some(last)) = (self.wanted.first(), self.wanted.last()) {
            return Ok(Choice {
                columns: [find(table, first)?, find(table, last)?],
                ..Choice::default()
            });
        }
        let mut choice = Choice { columns: self.usual_columns(table, body), ..Choice::default() };
        if self.is_vertex.is_none() || table.len() <= self.width {
            return Ok(choice);
        }
        let all = |at: usize, test: fn(&str) -> bool| body.iter().all(|row| test(row.cell(at)));
        let known = |at: usize| body.iter().filter(|row| self.knows(row.cell(at))).count();
        let holds_names = |at: usize| known(at) * 2 > body.len();
        let is_about_rows = |at: usize| {
            table[at].is_named(names_quantity)
                || table[at].is_filler
                || all(at, |it| it == "0" || it == "1")
        };
        let others = (0..table.len().min(MAX_COLUMNS)).filter(|at| !choice.columns.contains(at));
        let Some(other) = others.filter(|&at| !is_about_rows(at)).find(|&at| holds_names(at))
        else {
            return Ok(choice);
        };
        let is_by_place = self.width == 2 && !are_named(table, choice.columns);
        let lacking = choice.columns.into_iter().find(|&at| !holds_names(at));
        let is_no_end = |at: usize| {
            let is_between =
                at == 1 && all(1, |it| !is_number(it)) && all(0, is_number) == all(2, is_number);
            known(at) == 0 && holds_names(1 - at) && (is_between || at == 0 && all(0, is_date))
        };
        let [title, other_title] = [lacking.unwrap_or(0), other].map(|at| describe(table, at));
        match lacking {
            Some(at @ (0 | 1))
                if is_by_place && choice.columns == [0, 1] && other == 2 && is_no_end(at) =>
            {
                choice.columns = [1 - at, other];
                choice.notice = Some(format!(
                    "{title} names no vertex, so {other_title} was read instead; `columns` chooses others"
                ));
            }
            Some(_) => {
                choice.warning = Some(format!(
                    "{title} was read, but most of its names are no vertices, and those of {other_title} are; `columns` chooses others"
                ));
            }
            None if is_by_place
                && table[other]
                    .is_named(|it| !names_identifier(it) || it.to_lowercase().ends_with("id")) =>
            {
                let [source, target] = choice.columns.map(|at| describe(table, at));
                choice.warning = Some(format!(
                    "{source} and {target} were taken as the pairs, but {other_title} holds vertices too; say `columns=SRC,DST`, where {}",
                    list(table)
                ));
            }
            None => {}
        }
        Ok(choice)
    }

    fn usual_columns(&self, table: &[ColumnProfile], body: &[Row]) -> [usize; 2] {
        if self.width == 2 {
            return default_ends(table).unwrap_or([0, 1]);
        }
        // In `id,node` an id that counts up numbers the rows. In Gephi's `id,label` it is the vertex.
        let beside_ids = |ids: usize| {
            let mut others = names(table).enumerate().filter(|_| table[ids].is_filler);
            let found = others.find(|&(at, name)| {
                !table[at].is_filler
                    && names_vertices(name)
                    && !name.eq_ignore_ascii_case("label")
                    && body.iter().all(|row| self.may_be_vertex(row.cell(at)))
            });
            found.map_or(ids, |(at, _)| at)
        };
        let named = (find_ends(names(table)).map(|ends| ends.columns[self.end]))
            .or_else(|| names(table).position(names_vertices).map(beside_ids));
        [named.or_else(|| table.iter().position(|column| !column.is_filler)).unwrap_or(0); 2]
    }
}
