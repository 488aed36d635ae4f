//! A list of vertices in a Parquet file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{ListRequest, ListRow, Remarks};
use crate::disk::Disk;
use crate::graph::cell::check_name;
use crate::graph::columns::MAX_COLUMNS;
use crate::graph::parquet::{ParquetFile, ParquetRows, ValueKind};
use crate::graph::sample::SAMPLE_ROWS;
use crate::graph::text::Row;
use crate::{Bytes, Error, Result};

pub struct ParquetList {
    path: PathBuf,
    file: Arc<ParquetFile>,
    /// `None` until the first row is asked for, when the request is complete.
    rows: Option<ParquetRows>,
    pub(super) remarks: Remarks,
}

impl ParquetList {
    pub fn open(path: &Path, memory: Bytes) -> Result<Self> {
        let file = Arc::new(ParquetFile::open(path, memory, &Disk::default())?);
        Ok(ParquetList { path: path.into(), file, rows: None, remarks: Remarks::default() })
    }

    /// The first rows as text. The columns that are not read may be damaged or too large for that.
    fn sample(&self) -> Vec<Row> {
        let columns = 0..self.file.names().count().min(MAX_COLUMNS);
        let mut rows = ParquetRows::new(&self.file, columns.collect());
        let mut sample = Vec::new();
        while sample.len() < SAMPLE_ROWS && matches!(rows.advance(), Ok(true)) {
            let mut row = Row::default();
            row.append(0, rows.cells.iter_mut().map(|cells| cells.next_text()));
            sample.push(row);
        }
        sample
    }

    pub(super) fn next_row(&mut self, request: &ListRequest) -> Result<Option<ListRow<'_>>> {
        let rows = match self.rows {
            Some(ref mut rows) => rows,
            None => {
                let located = |text: &str| Error::input(&self.path, None, text);
                let mut remarks = Remarks::default();
                let choice = request.choose(&self.file.profile(), &self.sample(), &mut remarks);
                self.remarks.add(&remarks, located);
                let columns = choice.map_err(|it| located(&it))?[..request.width].to_vec();
                for &at in &columns {
                    let wanted = "integers or strings, as names do: cast it";
                    self.file.check_column(at, ValueKind::is_name, wanted)?;
                }
                self.rows.insert(ParquetRows::new(&self.file, columns))
            }
        };
        if !rows.advance()? {
            return Ok(None);
        }
        let line = rows.row;
        let mut cells = [""; 2];
        for (cell, column) in cells.iter_mut().zip(&mut rows.cells) {
            *cell = check_name(column.next_text()).map_err(|why| {
                Error::input(&self.path, None, format!("row {line}: a name {why}"))
            })?;
        }
        Ok(Some(ListRow { line, cells, maybe_header: false }))
    }
}
