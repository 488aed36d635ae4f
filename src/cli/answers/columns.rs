//! Answers as the Parquet columns `source`, `target`, `distance` and perhaps `path`, a row group at a time.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use anyhow::ensure;
use hopdb::{Distance, Index};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;

use super::RowKind;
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
    /// In a column of lists: 0 for the first name of a row, and else 1. These are Parquet's repetition
    /// levels.
    repetitions: Vec<i16>,
}

impl NameColumn {
    fn new(name_type: NameType) -> Self {
        NameColumn {
            name_type,
            integers: Vec::new(),
            text: Vec::new(),
            text_lengths: Vec::new(),
            repetitions: Vec::new(),
        }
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
        self.repetitions.append(&mut later.repetitions);
    }

    fn bytes(&self) -> usize {
        8 * (self.integers.len() + self.text_lengths.len()) + self.text.len()
    }

    fn write(self, column: &mut SerializedColumnWriter<'_>) -> Result<(), ParquetError> {
        // No list is empty, so each name has the same definition level.
        let definitions = vec![1; self.repetitions.len()];
        let levels =
            |places: Range<usize>| (definitions.get(places.clone()), self.repetitions.get(places));
        if self.name_type != NameType::Text {
            let (defined, repeated) = levels(0..self.integers.len());
            return column
                .typed::<Int64Type>()
                .write_batch(&self.integers, defined, repeated)
                .map(drop);
        }
        let text = ByteArray::from(self.text);
        let mut start = 0;
        let mut first = 0;
        while first < self.text_lengths.len() {
            // A call takes whole rows.
            let mut end = self.text_lengths.len().min(first + TEXTS_A_CALL);
            end += self.repetitions.iter().skip(end).take_while(|&&level| level == 1).count();
            let name = |&length: &usize| {
                start += length;
                text.slice(start - length, length)
            };
            let names: Vec<_> = self.text_lengths[first..end].iter().map(name).collect();
            let (defined, repeated) = levels(first..end);
            column.typed::<ByteArrayType>().write_batch(&names, defined, repeated)?;
            first = end;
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
    paths: NameColumn,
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

    /// `names` are one or more, and all of the index.
    pub fn push_path(
        &mut self,
        names: &[String],
        distance: Option<Distance>,
    ) -> anyhow::Result<()> {
        self.push(&names[0], &names[names.len() - 1], distance)?;
        self.paths.repetitions.extend((0..names.len()).map(|place| i16::from(place > 0)));
        names.iter().try_for_each(|name| self.paths.push(name))
    }

    pub fn bytes(&self) -> usize {
        let names: usize =
            [&self.sources, &self.targets, &self.paths].map(NameColumn::bytes).iter().sum();
        names + size_of_val(&*self.distances)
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
        kind: RowKind,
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
        let path = match kind {
            RowKind::Distance => String::new(),
            RowKind::Path => format!(
                "REQUIRED group path (LIST) {{
                    REPEATED group list {{ REQUIRED {stored_as} element {meaning}; }}
                }}"
            ),
        };
        let schema = parse_message_type(&format!(
            "message answers {{
                REQUIRED {stored_as} source {meaning};
                REQUIRED {stored_as} target {meaning};
                OPTIONAL {distance_type} distance;
                {path}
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
        group.paths.append(&mut batch.paths);
        if group.bytes() >= GROUP_BYTES { self.write_group() } else { Ok(()) }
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
        let mut column = group.next_column()?.expect("the distance comes next");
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
        if let Some(mut column) = group.next_column()? {
            rows.paths.write(&mut column)?;
            column.close()?;
        }
        group.close().map(drop)
    }
}

fn empty_columns(name_type: NameType) -> AnswerColumns {
    AnswerColumns {
        sources: NameColumn::new(name_type),
        targets: NameColumn::new(name_type),
        is_reached: Vec::new(),
        distances: Vec::new(),
        paths: NameColumn::new(name_type),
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
