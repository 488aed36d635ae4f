//! A list of vertices in a Parquet file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{ListRequest, ListRow};
use crate::disk::Disk;
use crate::graph::cell::check_name;
use crate::graph::parquet::{ParquetFile, ParquetRows, ValueKind};
use crate::{Bytes, Error, Result};

pub struct ParquetList {
    path: PathBuf,
    file: Arc<ParquetFile>,
    /// `None` until the first row is asked for, when the request is complete.
    rows: Option<ParquetRows>,
}

impl ParquetList {
    pub fn open(path: &Path, memory: Bytes) -> Result<Self> {
        let file = Arc::new(ParquetFile::open(path, memory, &Disk::default())?);
        Ok(ParquetList { path: path.into(), file, rows: None })
    }

    pub fn next_row(&mut self, request: &ListRequest) -> Result<Option<ListRow<'_>>> {
        let rows = match self.rows {
            Some(ref mut rows) => rows,
            None => {
                let columns = request.columns(&self.file.profile())[..request.width].to_vec();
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
