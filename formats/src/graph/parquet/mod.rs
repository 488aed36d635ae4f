//! Parquet tables with one edge a row, read a page at a time.

mod column;
mod file;
mod pages;

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use column::ValueKind;
pub use file::{ParquetFile, ParquetRows};

use self::column::ColumnBatch;
use super::GraphSink;
use super::census::Census;
use super::columns::{Columns, needed_partitions};
use super::files::Partition;
use super::findings::Location;
use super::output::Emitter;
use super::vocabulary::direction;
use super::weights::{RowWeight, arc_cost};
use crate::disk::Disk;
use crate::{Bytes, Error, Result};

/// A table whose rows are being read.
#[derive(Clone, Serialize, Deserialize)]
pub struct OpenTable {
    partitions: Vec<Partition>,
    columns: Columns,
    /// The row groups that are read, and their rows.
    groups: usize,
    rows: u64,
}

/// Chooses the columns, and takes the census.
pub fn begin(
    path: &Path,
    memory: Bytes,
    output: &mut Emitter<impl GraphSink>,
) -> Result<(ParquetRows, OpenTable)> {
    let findings = &mut output.findings;
    let mut file = ParquetFile::open(path, memory, output.disk)?;
    let partitions = needed_partitions(file.names(), findings);
    file.append(&partitions);
    let table = file.profile();
    let columns = Columns::choose(&table, findings)?;
    for at in columns.ends {
        let wanted = "integers or strings, as names do: cast it, or choose another with `columns`";
        file.check_column(at, ValueKind::is_name, wanted)?;
    }
    if let Some(at) = columns.weight {
        let wanted = "numbers, as weights do: cast it, or choose another with `columns`";
        file.check_column(at, |kind| kind.is_number() || kind == ValueKind::Text, wanted)?;
    }
    let file = Arc::new(file);
    let census = output.census.get_or_insert_with(|| Census::new(&table, &columns, findings));
    match take_census(&file, census) {
        // The columns that are read will have their say. The others may be damaged or too large.
        Ok(()) | Err(Error::Input { .. }) => {}
        Err(other) => return Err(other),
    }
    let table = OpenTable { partitions, columns, groups: 0, rows: 0 };
    Ok((table.rows_left(&file), table))
}

impl OpenTable {
    /// The rows that an earlier read of the file at `path` has left.
    pub fn reopen(&self, path: &Path, memory: Bytes, disk: &Disk) -> Result<ParquetRows> {
        let mut file = ParquetFile::open(path, memory, disk)?;
        file.append(&self.partitions);
        Ok(self.rows_left(&Arc::new(file)))
    }

    fn rows_left(&self, file: &Arc<ParquetFile>) -> ParquetRows {
        let Columns { ends, direction, .. } = self.columns;
        let wanted = ends.into_iter().chain(self.weight_columns()).chain(direction);
        ParquetRows::new(file, wanted.collect()).after(self.groups, self.rows)
    }

    fn weight_columns(&self) -> Vec<usize> {
        self.columns.costs.map_or(Vec::from_iter(self.columns.weight), Vec::from)
    }
}

/// The census has a pass of its own, as it reads more columns than the edges need, and fewer rows.
fn take_census(file: &Arc<ParquetFile>, census: &mut Census) -> Result<()> {
    let columns = census.columns();
    let mut rows = ParquetRows::new(file, columns.clone());
    while census.wants_cells() && rows.advance()? {
        let cells: Vec<&str> = rows.cells.iter_mut().map(ColumnBatch::next_text).collect();
        census.see_cells(|at| columns.iter().position(|&it| it == at).map_or("", |it| cells[it]));
    }
    Ok(())
}

/// Reads a row group. Returns false if the file had ended.
pub fn read_group(
    rows: &mut ParquetRows,
    table: &mut OpenTable,
    output: &mut Emitter<impl GraphSink>,
) -> Result<bool> {
    let weights = table.weight_columns();
    let is_weighted = output.findings.report.weighted;
    while rows.advance()? {
        output.findings.place = Location::Row(rows.row);
        let [sources, targets, rest @ ..] = &mut rows.cells[..] else { break };
        let (weights, directions) = rest.split_at_mut(weights.len());
        let source = sources.next_name();
        let target = targets.next_name();
        let says =
            |cells: &mut ColumnBatch| direction(cells.next_text(), table.columns.is_yes_or_no);
        let directed = directions.first_mut().and_then(says);
        let (weight, back) = match weights {
            [] => (Ok(RowWeight::Hop), None),
            [weights] => (weights.next_weight(), None),
            [there, back, ..] => {
                let cost = |cells: &mut ColumnBatch| {
                    arc_cost(cells.next_text(), is_weighted, RowWeight::parse)
                };
                (cost(there), Some(cost(back)))
            }
        };
        match (source, target, weight, back.transpose()) {
            (Ok(source), Ok(target), Ok(weight), Ok(back)) => {
                output.table_row([source, target], weight, back, directed)?;
            }
            (source, target, weight, back) => {
                let found = [&source, &target]
                    .map(|end| end.as_ref().map_or("?".into(), ToString::to_string))
                    .join(", ");
                let problem = (source.err().map(|why| format!("the source {why}")))
                    .or(target.err().map(|why| format!("the target {why}")))
                    .or(weight.err())
                    .or(back.err());
                output.findings.bad_row(problem.unwrap_or_default(), &found)?;
            }
        }
        if let Some(groups) = rows.groups_ended() {
            (table.groups, table.rows) = (groups, rows.row);
            return Ok(true);
        }
    }
    Ok(false)
}
