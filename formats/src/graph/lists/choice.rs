//! Which columns of a list hold its names: by the user's word, or else as in a graph, held against the
//! names that the index has.

use super::{ListRequest, Remarks};
use crate::graph::columns::{
    ColumnProfile, MAX_COLUMNS, are_named, default_ends, describe, find, names,
};
use crate::graph::text::Row;
use crate::graph::vocabulary::{
    find_ends, is_date, names_identifier, names_quantity, names_vertices,
};
use crate::graph::weights::is_number;

impl ListRequest<'_> {
    /// The columns of `table`, whose first rows are `body`, or why the user's cannot be had. A list of
    /// width 1 has the same one twice.
    pub(super) fn choose(
        &self,
        table: &[ColumnProfile],
        body: &[Row],
        remarks: &mut Remarks,
    ) -> Result<[usize; 2], String> {
        if let (Some(first), Some(last)) = (self.wanted.first(), self.wanted.last()) {
            return Ok([find(table, first)?, find(table, last)?]);
        }
        let usual = self.usual_columns(table, body);
        let all = |at: usize, test: fn(&str) -> bool| body.iter().all(|row| test(row.cell(at)));
        let known = |at: usize| body.iter().filter(|row| self.knows(row.cell(at))).count();
        let holds_names = |at: usize| known(at) * 2 > body.len();
        let is_about_rows = |at: usize| {
            names_quantity(&table[at].name)
                || table[at].is_filler
                || all(at, |it| it == "0" || it == "1")
        };
        let mut others = (0..table.len().min(MAX_COLUMNS)).filter(|at| !usual.contains(at));
        let other = others.find(|&at| !is_about_rows(at) && holds_names(at));
        let Some(other) = other else { return Ok(usual) };
        let is_by_place = self.width == 2 && !are_named(table, usual);
        let lacking = usual.into_iter().find(|&at| !holds_names(at));
        let is_no_end = |at: usize| {
            let is_between =
                at == 1 && all(1, |it| !is_number(it)) && all(0, is_number) == all(2, is_number);
            known(at) == 0 && holds_names(1 - at) && (is_between || at == 0 && all(0, is_date))
        };
        let at = lacking.unwrap_or(usual[0]);
        let [title, other_title] = [at, other].map(|at| describe(table, at));
        if is_by_place && usual == [0, 1] && other == 2 && is_no_end(at) {
            remarks.notices.push(format!(
                "{title} names no vertex, so {other_title} was read instead; `columns` chooses others"
            ));
            return Ok([1 - at, other]);
        }
        let name = &table[other].name;
        let may_be_end = !names_identifier(name) || name.to_lowercase().ends_with("id");
        if lacking.is_some() || is_by_place && !name.is_empty() && may_be_end {
            let how = lacking.map_or("only for its place", |_| "though it names few vertices");
            remarks.warnings.push(format!(
                "{title} was read {how}, and {other_title} holds vertices; `columns` chooses others"
            ));
        }
        Ok(usual)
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
