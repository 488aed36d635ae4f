//! A Parquet file's footer, and a cursor over the rows of some of its columns.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::column::{ColumnBatch, ValueKind};
use super::pages::PageBudget;
use crate::disk::Disk;
use crate::graph::columns::ColumnProfile;
use crate::graph::files::Partition;
use crate::graph::text::excerpt;
use crate::graph::vocabulary;
use crate::{Bytes, Error, IoContext, Result};

/// Few enough rows that the longest names in them take little memory.
const BATCH_ROWS: usize = 128;

/// How many times its size the footer takes up once it is parsed.
const FOOTER_GROWTH: u64 = 8;

pub struct ParquetFile {
    path: PathBuf,
    disk: Disk,
    metadata: ParquetMetaData,
    budget: Arc<PageBudget>,
    /// The name and the kind of each column.
    columns: Vec<(String, ValueKind)>,
    /// The values of the columns that follow the file's own.
    partitions: Vec<String>,
}

impl ParquetFile {
    pub fn open(path: &Path, memory: Bytes, disk: &Disk) -> Result<Self> {
        let file = File::open(path).cannot("open", path)?;
        let metadata = read_footer(&file, path, memory, disk)?;
        let schema = metadata.file_metadata().schema_descr().columns().iter();
        let columns =
            schema.map(|column| (column.path().string(), ValueKind::of(column))).collect();
        let memory = Bytes(memory.0.saturating_sub(metadata.memory_size() as u64));
        Ok(ParquetFile {
            path: path.into(),
            disk: disk.clone(),
            metadata,
            budget: Arc::new(PageBudget::new(file, path, memory, disk.clone())),
            columns,
            partitions: Vec::new(),
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    pub fn append(&mut self, partitions: &[Partition]) {
        for Partition { key, value, .. } in partitions {
            self.columns.push((key.clone(), ValueKind::Text));
            self.partitions.push(value.clone());
        }
    }

    pub fn profile(&self) -> Vec<ColumnProfile> {
        let is_wide = self.columns.len() > 2;
        let profile = |(name, kind): &(String, ValueKind)| ColumnProfile {
            name: name.clone(),
            holds_numbers: kind.is_number(),
            holds_lengths: kind.is_number(),
            is_filler: vocabulary::names_row_numbers(name)
                || is_wide && vocabulary::names_edge_ids(name),
            holds_directions: *kind == ValueKind::Text || vocabulary::names_directed(name),
            says_undirected: false,
        };
        self.columns.iter().map(profile).collect()
    }

    /// Fails unless the column `at` holds what `fits`, which is `wanted` in words.
    pub fn check_column(&self, at: usize, fits: fn(ValueKind) -> bool, wanted: &str) -> Result<()> {
        let column = self.columns.get(at);
        if column.is_some_and(|&(_, kind)| fits(kind)) {
            return Ok(());
        }
        let name = excerpt(column.map_or("", |(name, _)| name));
        Err(Error::input(&self.path, None, format!("the column {name} must hold {wanted}")))
    }
}

/// The rows of some columns. Each of `cells` must be asked for one value a row.
pub struct ParquetRows {
    file: Arc<ParquetFile>,
    columns: Vec<usize>,
    pub cells: Vec<ColumnBatch>,
    /// The current row, from 1.
    pub row: u64,
    next_group: usize,
    left_in_group: usize,
    left_in_batch: usize,
}

impl ParquetRows {
    pub fn new(file: &Arc<ParquetFile>, columns: Vec<usize>) -> Self {
        ParquetRows {
            file: file.clone(),
            columns,
            cells: Vec::new(),
            row: 0,
            next_group: 0,
            left_in_group: 0,
            left_in_batch: 0,
        }
    }

    /// Goes on after the first `groups` row groups, which have `rows`.
    pub fn after(self, groups: usize, rows: u64) -> Self {
        ParquetRows { next_group: groups, row: rows, ..self }
    }

    /// How many row groups it has passed, if the current row is the last of one.
    #[inline]
    pub fn groups_ended(&self) -> Option<usize> {
        (self.left_in_batch == 0 && self.left_in_group == 0).then_some(self.next_group)
    }

    /// Moves to the next row, if there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if self.left_in_batch == 0 && !self.read_batch()? {
            return Ok(false);
        }
        self.left_in_batch -= 1;
        self.row += 1;
        Ok(true)
    }

    fn read_batch(&mut self) -> Result<bool> {
        let file = &*self.file;
        file.disk.check_cancelled()?;
        while self.left_in_group == 0 {
            self.cells.clear();
            let Some(group) = file.metadata.row_groups().get(self.next_group) else {
                if i64::try_from(self.row) != Ok(file.metadata.file_metadata().num_rows()) {
                    return Err(damaged(&file.path, "its row groups do not add up to its rows"));
                }
                return Ok(false);
            };
            self.next_group += 1;
            self.left_in_group = usize::try_from(group.num_rows()).unwrap_or(0);
            let own_columns = file.columns.len() - file.partitions.len();
            for &at in &self.columns {
                self.cells.push(
                    match at.checked_sub(own_columns).and_then(|it| file.partitions.get(it)) {
                        Some(value) => ColumnBatch::constant(value),
                        None => guarded(&file.path, || ColumnBatch::open(group, at, &file.budget))?,
                    },
                );
            }
        }
        let rows = self.left_in_group.min(BATCH_ROWS);
        for batch in &mut self.cells {
            guarded(&file.path, || batch.read(rows))?;
        }
        self.left_in_group -= rows;
        self.left_in_batch = rows;
        Ok(true)
    }
}

fn read_footer(file: &File, path: &Path, memory: Bytes, disk: &Disk) -> Result<ParquetMetaData> {
    let refuse = |problem: &str| Err(Error::input(path, None, problem));
    let size = file.metadata().cannot("read", path)?.len();
    let mut tail = [0; 8];
    if size >= 12 {
        file.read_exact_at(&mut tail, size - 8).cannot("read", path)?;
    }
    let length = match tail {
        [length @ .., b'P', b'A', b'R', b'1'] => u64::from(u32::from_le_bytes(length)),
        [.., b'P', b'A', b'R', b'E'] => {
            return refuse("this Parquet file is encrypted: decrypt it first");
        }
        _ => return refuse("the file does not end as Parquet does: is it cut short?"),
    };
    if length + 12 > size {
        return Err(damaged(path, "its footer is longer than the file"));
    }
    if length * FOOTER_GROWTH > memory.0 {
        return refuse(&format!(
            "the Parquet footer of {} needs more than the {memory} that reading may use: raise `memory`",
            Bytes(length)
        ));
    }
    let mut footer = vec![0; length as usize];
    file.read_exact_at(&mut footer, size - 8 - length).cannot("read", path)?;
    disk.note_read(length)?;
    guarded(path, || ParquetMetaDataReader::decode_metadata(&footer))
}

/// Calls into the `parquet` crate, and puts whatever goes wrong in our own words. The crate panics
/// on some damaged files, which is bad input like any other.
fn guarded<T>(path: &Path, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(ParquetError::External(cause))) => Err(match cause.downcast::<Error>() {
            Ok(ours) => *ours,
            Err(other) => damaged(path, &other.to_string()).caused_by(other),
        }),
        Ok(Err(cause)) => Err(damaged(path, &cause.to_string()).caused_by(cause)),
        Err(_) => Err(damaged(path, "it cannot be decoded")),
    }
}

fn damaged(path: &Path, how: &str) -> Error {
    Error::input(path, None, format!("the Parquet file is damaged: {}", how.escape_debug()))
}
