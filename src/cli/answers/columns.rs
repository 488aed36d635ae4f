//! Answers as the Parquet columns `source`, `target` and `distance`, a row group at a time.

use std::mem;
use std::sync::Arc;

use anyhow::ensure;
use hopdb::{Distance, Index};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;

use super::destination::OutputStream;
use crate::cli::name_type::NameType;

/// A row group is written when its values take this much memory.
const GROUP_BYTES: usize = 16 << 20;

/// Texts go to the encoder this many at a time, since each needs a handle of its own.
const TEXTS_A_CALL: usize = 4096;

#[derive(Clone)]
struct NameColumn {
    name_type: NameType,
    /// Parquet holds an unsigned integer as the signed one with the same bits.
    integers: Vec<i64>,
    text: Vec<u8>,
    text_lengths: Vec<usize>,
}

impl NameColumn {
    fn new(name_type: NameType) -> Self {
        NameColumn { name_type, integers: Vec::new(), text: Vec::new(), text_lengths: Vec::new() }
    }

    #[inline]
    fn check(&self, name: &str) -> anyhow::Result<()> {
        ensure!(
            self.name_type == NameType::Text || self.name_type.with(name) == self.name_type,
            "the unknown name {name:?} does not fit a Parquet column of the index's integer names: \
             give the pairs as a file, or write text"
        );
        Ok(())
    }

    #[inline]
    fn push(&mut self, name: &str) -> anyhow::Result<()> {
        if self.name_type == NameType::Text {
            self.text.extend_from_slice(name.as_bytes());
            self.text_lengths.push(name.len());
            return Ok(());
        }
        self.integers.push(match self.name_type {
            NameType::Unsigned => name.parse::<u64>()? as i64,
            _ => name.parse()?,
        });
        Ok(())
    }

    fn append(&mut self, later: &mut NameColumn) {
        self.integers.append(&mut later.integers);
        self.text.append(&mut later.text);
        self.text_lengths.append(&mut later.text_lengths);
    }

    fn bytes(&self) -> usize {
        8 * (self.integers.len() + self.text_lengths.len()) + self.text.len()
    }

    fn write(self, column: &mut SerializedColumnWriter<'_>) -> Result<(), ParquetError> {
        if self.name_type != NameType::Text {
            return column.typed::<Int64Type>().write_batch(&self.integers, None, None).map(drop);
        }
        let text = ByteArray::from(self.text);
        let mut start = 0;
        for lengths in self.text_lengths.chunks(TEXTS_A_CALL) {
            let name = |&length: &usize| {
                start += length;
                text.slice(start - length, length)
            };
            let names: Vec<_> = lengths.iter().map(name).collect();
            column.typed::<ByteArrayType>().write_batch(&names, None, None)?;
        }
        Ok(())
    }
}

#[derive(Clone)]
pub struct AnswerColumns {
    sources: NameColumn,
    targets: NameColumn,
    /// 1 for a row that has a distance, and 0 for a null: Parquet's definition levels.
    is_reached: Vec<i16>,
    distances: Vec<Distance>,
}

impl AnswerColumns {
    #[inline]
    pub fn push(
        &mut self,
        source: &str,
        target: &str,
        distance: Option<Distance>,
    ) -> anyhow::Result<()> {
        // Both are checked before either is pushed, so that the columns stay equally long.
        self.sources.check(source)?;
        self.targets.check(target)?;
        self.sources.push(source)?;
        self.targets.push(target)?;
        self.is_reached.push(distance.is_some().into());
        self.distances.extend(distance);
        Ok(())
    }
}

pub struct ParquetWriter {
    file: SerializedFileWriter<OutputStream>,
    has_integer_distances: bool,
    /// The rows of the next row group.
    group: AnswerColumns,
}

impl ParquetWriter {
    pub fn new(
        stream: OutputStream,
        index: &Index,
        other_names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> anyhow::Result<Self> {
        let widen = |name_type: NameType, name: _| name_type.with(AsRef::as_ref(&name));
        let name_type = match other_names.into_iter().fold(NameType::of_index(index)?, widen) {
            NameType::Natural => NameType::Signed,
            wider => wider,
        };
        let (stored_as, meaning) = match name_type {
            NameType::Text => ("BYTE_ARRAY", "(STRING)"),
            NameType::Unsigned => ("INT64", "(INTEGER(64, false))"),
            NameType::Natural | NameType::Signed => ("INT64", ""),
        };
        let has_integer_distances = index.has_integer_distances();
        let distance_type = if has_integer_distances { "INT64" } else { "DOUBLE" };
        let schema = parse_message_type(&format!(
            "message answers {{
                REQUIRED {stored_as} source {meaning};
                REQUIRED {stored_as} target {meaning};
                OPTIONAL {distance_type} distance;
            }}"
        ))?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let file = SerializedFileWriter::new(stream, Arc::new(schema), Arc::new(properties))?;
        Ok(ParquetWriter { file, has_integer_distances, group: empty_columns(name_type) })
    }

    pub fn empty_columns(&self) -> AnswerColumns {
        empty_columns(self.group.sources.name_type)
    }

    /// Takes the rows out of `batch`.
    pub fn write(&mut self, batch: &mut AnswerColumns) -> anyhow::Result<()> {
        let group = &mut self.group;
        group.sources.append(&mut batch.sources);
        group.targets.append(&mut batch.targets);
        group.is_reached.append(&mut batch.is_reached);
        group.distances.append(&mut batch.distances);
        let bytes = group.sources.bytes() + group.targets.bytes() + size_of_val(&*group.distances);
        if bytes >= GROUP_BYTES { self.write_group() } else { Ok(()) }
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        if !self.group.is_reached.is_empty() {
            self.write_group()?;
        }
        self.file.close().map(drop).map_err(cause)
    }

    fn write_group(&mut self) -> anyhow::Result<()> {
        let empty = self.empty_columns();
        let rows = mem::replace(&mut self.group, empty);
        self.encode(rows).map_err(cause)
    }

    fn encode(&mut self, rows: AnswerColumns) -> Result<(), ParquetError> {
        let mut group = self.file.next_row_group()?;
        for names in [rows.sources, rows.targets] {
            let mut column = group.next_column()?.expect("the schema starts with two names");
            names.write(&mut column)?;
            column.close()?;
        }
        let mut column = group.next_column()?.expect("the schema ends with the distance");
        let levels = Some(&*rows.is_reached);
        if self.has_integer_distances {
            let values: Vec<_> =
                rows.distances.iter().map(|it| it.to_u64().unwrap_or(0) as i64).collect();
            column.typed::<Int64Type>().write_batch(&values, levels, None)?;
        } else {
            let values: Vec<_> = rows.distances.iter().map(|it| it.to_f64()).collect();
            column.typed::<DoubleType>().write_batch(&values, levels, None)?;
        }
        column.close()?;
        group.close().map(drop)
    }
}

fn empty_columns(name_type: NameType) -> AnswerColumns {
    AnswerColumns {
        sources: NameColumn::new(name_type),
        targets: NameColumn::new(name_type),
        is_reached: Vec::new(),
        distances: Vec::new(),
    }
}

/// The system's own error, such as a full disk, if that is what Parquet's error wraps.
fn cause(error: ParquetError) -> anyhow::Error {
    match error {
        ParquetError::External(inner) => match inner.downcast::<std::io::Error>() {
            Ok(system) => (*system).into(),
            Err(other) => anyhow::Error::from_boxed(other),
        },
        other => other.into(),
    }
}
