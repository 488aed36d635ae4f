//! A user's rank file, joined with the vertices in dictionary order.

use std::path::Path;

use hopdb_formats::graph::ListReader;
use hopdb_formats::run::RunFiles;
use hopdb_formats::sort::{NameRuns, NameSorter, SortedNames};
use hopdb_formats::{Error, Name, Rank, Result};
use serde::{Deserialize, Serialize};

use crate::{Context, Remarks};

/// The names of a rank file.
#[derive(Serialize, Deserialize)]
pub(super) struct SortedList {
    /// Each name's tag is twice its line, plus one if the row may be a header.
    runs: NameRuns,
    pub last_line: u64,
    remarks: Remarks,
}

impl SortedList {
    pub fn read(context: &Context<'_>, path: &Path) -> Result<Self> {
        let mut rows = ListReader::open_blind(path, 1)?;
        let memory = context.sort_bytes() / 3;
        let mut sorter = NameSorter::new(context.files, memory);
        let mut last_line = 0;
        while let Some(row) = rows.next_row()? {
            sorter.push(Name::parse(row.cells[0]), 2 * row.line + u64::from(row.maybe_header))?;
            last_line = row.line;
        }
        let remarks =
            Remarks { notices: rows.notices().to_vec(), warnings: rows.warnings().to_vec() };
        let mut runs = sorter.finish()?;
        while runs.merge_oldest(context.files, memory)? {}
        Ok(SortedList { runs, last_line, remarks })
    }
}

pub(super) struct RankList<'a> {
    path: &'a Path,
    sorted: SortedNames,
    matched: u64,
    /// The earliest line that is wrong, and how.
    fault: Option<(u64, String)>,
    remarks: Remarks,
}

impl<'a> RankList<'a> {
    pub fn open(files: &RunFiles, path: &'a Path, list: SortedList) -> Result<Self> {
        let sorted = list.runs.read_from(files, Name::Number(0))?;
        list.runs.remove(files)?;
        Ok(RankList { path, sorted, matched: 0, fault: None, remarks: list.remarks })
    }

    /// The line that lists `vertex`. It is called for every vertex, in dictionary order.
    pub fn line_of(&mut self, vertex: Name<'_>) -> Result<Option<u64>> {
        self.pass_strangers(Some(vertex))?;
        let mut first = None;
        while let Some((_, tag)) = self.sorted.peek().filter(|(name, _)| *name == vertex) {
            match first {
                None => first = Some(tag / 2),
                Some(first) => self
                    .blame(tag / 2, format!("{:?} is already on line {first}", vertex.to_string())),
            }
            self.sorted.advance()?;
        }
        self.matched += u64::from(first.is_some());
        Ok(first)
    }

    /// Fails if the list has a fault. Otherwise returns what the user should know.
    pub fn finish(mut self, vertices: Rank) -> Result<Remarks> {
        self.pass_strangers(None)?;
        if let Some((line, problem)) = self.fault {
            return Err(Error::input(self.path, Some(line), problem));
        }
        if self.matched == 0 {
            return Err(Error::input(
                self.path,
                None,
                "the rank file names no vertex of the graph",
            ));
        }
        if self.matched < vertices.into() {
            let matched = self.matched;
            self.remarks.notices.push(format!(
                "the rank file lists {matched} of {vertices} vertices: the others follow by degree"
            ));
        }
        Ok(self.remarks)
    }

    /// Moves past the names before `vertex`, which are no vertices.
    fn pass_strangers(&mut self, vertex: Option<Name<'_>>) -> Result<()> {
        while let Some((name, tag)) =
            self.sorted.peek().filter(|(name, _)| vertex.is_none_or(|vertex| *name < vertex))
        {
            let name = name.to_string();
            let line = tag / 2;
            if tag % 2 == 1 {
                self.remarks.notices.push(format!(
                    "line {line} of the rank file, {name:?}, is no vertex: taken for a header"
                ));
            } else {
                self.blame(line, format!("the graph has no vertex {name:?}"));
            }
            self.sorted.advance()?;
        }
        Ok(())
    }

    fn blame(&mut self, line: u64, problem: String) {
        if self.fault.as_ref().is_none_or(|(earliest, _)| line < *earliest) {
            self.fault = Some((line, problem));
        }
    }
}
