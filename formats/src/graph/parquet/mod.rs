//! Parquet tables with one edge a row, read a page at a time.

mod column;
mod pages;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};

use self::column::{ColumnBatch, ValueKind};
use self::pages::PageBudget;
use super::columns::{ColumnProfile, Columns};
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::text::excerpt;
use super::weights::RowWeight;
use super::{GraphSink, vocabulary};
use crate::{Bytes, Error, IoContext, Result};

/// Few enough rows that the longest names in them take little memory.
const BATCH_ROWS: usize = 128;

/// How many times its size the footer takes up once it is parsed.
const FOOTER_GROWTH: u64 = 8;

pub fn read(path: &Path, memory: Bytes, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let file = File::open(path).cannot("open", path)?;
    let metadata = read_footer(&file, path, memory, output)?;
    let schema = metadata.file_metadata().schema_descr();
    let kinds: Vec<ValueKind> =
        schema.columns().iter().map(|column| ValueKind::of(column)).collect();
    let names: Vec<String> = schema.columns().iter().map(|column| column.path().string()).collect();
    let table = names.iter().zip(&kinds).map(|(name, kind)| ColumnProfile {
        name: Some(name.clone()),
        holds_numbers: kind.is_number(),
        is_filler: vocabulary::names_row_numbers(name),
        holds_directions: *kind == ValueKind::Text,
    });
    let findings = &mut output.findings;
    let columns = Columns::choose(&table.collect::<Vec<_>>(), findings)?;
    let unfit_end =
        columns.ends.into_iter().find(|&at| !kinds.get(at).is_some_and(|it| it.is_name()));
    let unfit_weight =
        columns.weight.filter(|&at| !kinds[at].is_number() && kinds[at] != ValueKind::Text);
    if let Some(at) = unfit_end.or(unfit_weight) {
        let wanted = if unfit_end.is_some() {
            "integers or strings, as names"
        } else {
            "numbers, as weights"
        };
        let name = excerpt(names.get(at).map_or("", |name| name));
        let problem = format_args!(
            "the column {name} must hold {wanted} do: cast it, or choose another with `columns`"
        );
        return Err(findings.error(Location::File, problem));
    }

    let memory = Bytes(memory.0.saturating_sub(metadata.memory_size() as u64));
    let budget = Arc::new(PageBudget::new(file, path, memory, output.disk.clone()));
    let mut rows_read = 0;
    for group in metadata.row_groups() {
        read_group(group, &columns, &budget, &mut rows_read, output)?;
    }
    if i64::try_from(rows_read) != Ok(metadata.file_metadata().num_rows()) {
        return Err(damaged(&output.findings, "its row groups do not add up to its rows"));
    }
    Ok(())
}

fn read_footer(
    file: &File,
    path: &Path,
    memory: Bytes,
    output: &Emitter<impl GraphSink>,
) -> Result<ParquetMetaData> {
    let findings = &output.findings;
    let size = file.metadata().cannot("read", path)?.len();
    let mut tail = [0; 8];
    if size >= 12 {
        file.read_exact_at(&mut tail, size - 8).cannot("read", path)?;
    }
    let length = match tail {
        [length @ .., b'P', b'A', b'R', b'1'] => u64::from(u32::from_le_bytes(length)),
        [.., b'P', b'A', b'R', b'E'] => {
            return Err(
                findings.error(Location::File, "this Parquet file is encrypted: decrypt it first")
            );
        }
        _ => {
            return Err(findings
                .error(Location::File, "the file does not end as Parquet does: is it cut short?"));
        }
    };
    if length + 12 > size {
        return Err(damaged(findings, "its footer is longer than the file"));
    }
    if length * FOOTER_GROWTH > memory.0 {
        let problem = format_args!(
            "the Parquet footer of {} needs more than the {memory} that reading may use: raise `memory`",
            Bytes(length)
        );
        return Err(findings.error(Location::File, problem));
    }
    let mut footer = vec![0; length as usize];
    file.read_exact_at(&mut footer, size - 8 - length).cannot("read", path)?;
    output.disk.note_read(length)?;
    guarded(findings, || ParquetMetaDataReader::decode_metadata(&footer))
}

fn read_group(
    group: &RowGroupMetaData,
    columns: &Columns,
    budget: &Arc<PageBudget>,
    rows_read: &mut u64,
    output: &mut Emitter<impl GraphSink>,
) -> Result<()> {
    let open = |at: usize| guarded(&output.findings, || ColumnBatch::open(group, at, budget));
    let mut ends = [open(columns.ends[0])?, open(columns.ends[1])?];
    let mut weights = columns.weight.map(open).transpose()?;
    let mut directions = columns.direction.map(open).transpose()?;
    let mut left = usize::try_from(group.num_rows()).unwrap_or(0);
    while left > 0 {
        let rows = left.min(BATCH_ROWS);
        for batch in ends.iter_mut().chain(&mut weights).chain(&mut directions) {
            guarded(&output.findings, || batch.read(rows))?;
        }
        for _ in 0..rows {
            *rows_read += 1;
            let [sources, targets] = &mut ends;
            let source = sources.next_name();
            let target = targets.next_name();
            let weight = weights.as_mut().map_or(Ok(RowWeight::Hop), ColumnBatch::next_weight);
            let directed = directions.as_mut().and_then(ColumnBatch::next_direction);
            match (source, target, weight) {
                (Ok(source), Ok(target), Ok(weight)) => {
                    output.typed_edge([source, target], weight, directed)?
                }
                (source, target, weight) => {
                    let found = [&source, &target]
                        .map(|end| end.as_ref().map_or("?".into(), ToString::to_string))
                        .join(", ");
                    let problem = (source.err().map(|why| format!("the source {why}")))
                        .or(target.err().map(|why| format!("the target {why}")))
                        .or(weight.err());
                    output.findings.bad_row(
                        Location::Row(*rows_read),
                        problem.unwrap_or_default(),
                        &found,
                    )?;
                }
            }
        }
        left -= rows;
        output.disk.check_cancelled()?;
    }
    Ok(())
}

/// Calls into the `parquet` crate, and puts whatever goes wrong in our own words. The crate panics
/// on some damaged files, which is bad input like any other.
fn guarded<T>(findings: &Findings, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(ParquetError::External(cause))) => Err(match cause.downcast::<Error>() {
            Ok(ours) => *ours,
            Err(other) => damaged(findings, &other.to_string()).caused_by(other),
        }),
        Ok(Err(cause)) => Err(damaged(findings, &cause.to_string()).caused_by(cause)),
        Err(_) => Err(damaged(findings, "it cannot be decoded")),
    }
}

fn damaged(findings: &Findings, how: &str) -> Error {
    findings
        .error(Location::File, format_args!("the Parquet file is damaged: {}", how.escape_debug()))
}
