//! Writes an index from streams, in a few megabytes whatever its size.

use std::panic::resume_unwind;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

use super::appender::{Appender, TABLE_BUFFER, TableWriter, misuse};
use super::changes::{MOST_COMMIT_BYTES, write_first_commit};
use super::header::{BLOCK, Header, Summary};
use super::outlet::Outlet;
use super::periphery::{MAX_ROW, RowPacking};
use super::record::{self, OVERREAD};
use super::table::{Column, Table, width_of};
use super::write_records::{Checkpoints, RecordWriter, Written};
use super::{Bodies, IndexSource, Recipe, Shape};
use crate::disk::DiskFile;
use crate::{Length, Name, Result, Side, Standing};

/// Records are written in aligned pieces of the size of a huge page, so that the page cache can
/// hold them in huge pages. A query on a new index then seldom misses the TLB.
const RECORD_BUFFER: usize = 2 << 20;

/// The threads that writing an index may start.
#[derive(Clone, Copy, Debug)]
pub struct SpareThreads {
    /// One writes the tables while the records are made.
    pub for_tables: bool,
    /// One puts the records into the file, from a second buffer.
    pub for_records: bool,
}

/// Writes the index into `file` and returns its size. The file is empty, or ends where `checkpoints`
/// says. `label_entries` is the sum of what the [`LabelEncoder`](super::LabelEncoder)s returned. The
/// caller syncs the file.
pub fn write_index(
    file: &DiskFile,
    shape: &Shape,
    label_entries: u64,
    source: &(impl IndexSource + Sync),
    threads: SpareThreads,
    checkpoints: &mut impl Checkpoints,
) -> Result<u64> {
    let mut header = plan(shape, label_entries, source)?;
    let write_tables = || {
        // The starts come with the records.
        let mut columns = header.columns;
        columns[Table::OutStarts as usize].rows = 0;
        columns[Table::InStarts as usize].rows = 0;
        let mut tables = columns.map(|column| TableWriter::new(file, column));
        table_rows(shape, source, |table, value| tables[table as usize].push(value))?;
        if header.summary.has_arc_lists {
            write_arc_lists(shape, source, &mut tables)?;
        }
        tables.into_iter().try_for_each(TableWriter::finish)
    };

    let mut digest = Xxh3Default::new();
    let earlier = checkpoints.earlier(|checksum| digest.update(&checksum.to_le_bytes()))?;
    let first_record = header.checksum_offset(header.blocks());
    let from = earlier.unwrap_or(Written { side: Side::Out, next_owner: 0, end: first_record });
    let bytes = std::thread::scope(|scope| {
        let mut has_tables = earlier.is_some();
        let mut beside = (threads.for_tables && !has_tables).then(|| scope.spawn(write_tables));
        let mut finish_tables = || match (std::mem::replace(&mut has_tables, true), beside.take()) {
            (true, _) => Ok(()),
            (false, Some(thread)) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
            (false, None) => write_tables(),
        };
        let outlet = match threads.for_records {
            true => Outlet::behind(scope, file, RECORD_BUFFER),
            false => Outlet::Syncing(file),
        };
        let mut writer = RecordWriter {
            file,
            header: &header,
            records: Appender::new(outlet, first_record, RECORD_BUFFER)
                .after(from.end - first_record),
            digest: &mut digest,
            checkpoints,
            finish_tables: &mut finish_tables,
        };
        for &side in &Side::all(shape.directed)[from.side as usize..] {
            writer.write(source, side, if side == from.side { from.next_owner } else { 0 })?;
        }
        writer.records.append(&[0; OVERREAD])?;
        let bytes = writer.records.settle()?;
        finish_tables().map(|()| bytes)
    })?;
    header.summary.bytes = bytes;
    write_block_checksums(file, &header, &mut digest)?;

    digest.update(&Header::without_digest(&header.encode()));
    header.summary.digest = digest.digest();
    file.write_at(&header.encode(), 0)?;
    if header.summary.updatable { write_first_commit(file, &header.summary) } else { Ok(bytes) }
}

fn write_arc_lists(
    shape: &Shape,
    source: &impl IndexSource,
    tables: &mut [TableWriter<'_>; Table::COUNT],
) -> Result<()> {
    for &side in Side::all(shape.directed) {
        let [starts, bytes] = (tables
            .get_disjoint_mut(Table::arc_lists(side).map(|it| it as usize)))
        .expect("they are two tables");
        source.arc_lists(side, |vertex, piece| {
            (starts.rows..=vertex.into()).try_for_each(|_| starts.push(bytes.rows))?;
            bytes.extend(piece)
        })?;
        (starts.rows..=shape.vertices).try_for_each(|_| starts.push(bytes.rows))?;
    }
    Ok(())
}

/// What is known of an index's size before its records are.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct TableSizes {
    /// The size of the file without its records.
    pub bytes: u64,
    /// The part of that which a forecast has added for the arcs of a full index.
    pub path_bytes: u64,
    /// The entries of the rows.
    pub row_entries: u64,
}

/// Measures the tables of an index with `label_entries`.
pub fn table_sizes(
    shape: &Shape,
    label_entries: u64,
    source: &impl IndexSource,
) -> Result<TableSizes> {
    let header = plan(shape, label_entries, source)?;
    let column = |table| header.column(table);
    let commits = if header.summary.updatable { MOST_COMMIT_BYTES } else { 0 };
    Ok(TableSizes {
        bytes: header.checksum_offset(header.blocks()) + OVERREAD as u64 + commits,
        path_bytes: 0,
        row_entries: column(Table::OutRows).rows + column(Table::InRows).rows,
    })
}

/// Gives each row of each table but the starts and the lists of arcs. Returns the rank past the last stored label.
fn table_rows(
    shape: &Shape,
    source: &impl IndexSource,
    mut row: impl FnMut(Table, u64) -> Result<()>,
) -> Result<u64> {
    let mut position = 0;
    let mut text_end = 0;
    source.names(|name, rank| {
        match name {
            Name::Number(number) => row(Table::Numbers, number.wrapping_sub(position))?,
            Name::Text(text) => {
                text.bytes().try_for_each(|byte| row(Table::TextBytes, byte.into()))?;
                text_end += text.len() as u64;
                row(Table::TextEnds, text_end)?;
            }
        }
        position += 1;
        row(Table::Ranks, rank.into())
    })?;

    let (ranks, stored_end) = vertex_rows(shape, source, &mut row)?;
    if [position, ranks] != [shape.vertices; 2] {
        let expected = shape.vertices;
        return Err(misuse(format!("{position} names and {ranks} ranks for {expected} vertices")));
    }

    if let Some(pivots) = shape.pivots {
        row(Table::Pivots, pivots.into())?;
    }
    shape.recipe.iter().flat_map(Recipe::rows).try_for_each(|value| row(Table::Recipe, value))?;
    for root in &shape.roots {
        row(Table::Roots, root.rank.into())?;
        row(Table::Roots, root.neighbours.len() as u64)?;
        root.neighbours.iter().try_for_each(|&rank| row(Table::Roots, rank.into()))?;
    }
    Ok(stored_end)
}

/// Gives each row of the tables that go by rank. Returns the number of ranks, and the rank past the
/// last stored label.
fn vertex_rows(
    shape: &Shape,
    source: &impl IndexSource,
    mut row: impl FnMut(Table, u64) -> Result<()>,
) -> Result<(u64, u64)> {
    let packing = RowPacking::new(shape.vertices);
    let plus_one = |length: Option<Length>| length.map_or(0, |length| length + 1);
    let mut rank = 0;
    let mut stored_end = 0;
    let mut classes = 0;
    let mut last_leaf = None;
    source.vertices(|position, standing| {
        let mut anchor = 0;
        match standing {
            Standing::Labelled => stored_end = rank + 1,
            Standing::Leaf(fold) => {
                anchor = u64::from(fold.anchor) + 1;
                last_leaf = Some(fold);
            }
            Standing::Peeled(entries) => {
                if !(classes.max(1) - 1..=MAX_ROW).contains(&entries.len()) {
                    return Err(misuse(format!("a row of {} entries out of turn", entries.len())));
                }
                (classes..=entries.len()).try_for_each(|_| row(Table::RowClasses, rank))?;
                classes = entries.len() + 1;
                for entry in entries {
                    for (&side, length) in
                        Side::all(shape.directed).iter().zip([entry.to, entry.from])
                    {
                        let [low, high] = packing.pack(entry.vertex, length);
                        row(Table::rows(side)[0], low)?;
                        row(Table::rows(side)[1], high)?;
                    }
                }
            }
            Standing::Twin(twin) => {
                row(Table::Originals, twin.original.into())?;
                row(Table::TwinDistances, plus_one(twin.distance))?;
            }
        }
        // A vertex that is no leaf repeats the lengths above it, which keeps the tables narrow.
        if let Some(leaf) = last_leaf {
            row(Table::Anchors, anchor)?;
            row(Table::ToAnchor, plus_one(leaf.to_anchor))?;
            row(Table::FromAnchor, plus_one(leaf.from_anchor))?;
        }
        rank += 1;
        row(Table::Positions, position.into())
    })?;
    if shape.core < shape.vertices {
        row(Table::RowClasses, shape.vertices - shape.twins)?;
    }
    Ok((rank, stored_end))
}

/// Measures the tables and gives each its place.
fn plan(shape: &Shape, label_entries: u64, source: &impl IndexSource) -> Result<Header> {
    let &Shape { vertices, edges, directed, weighted, decimals, rounded, pivots, .. } = shape;
    let summary = Summary {
        vertices,
        edges,
        directed,
        weighted,
        decimals,
        rounded,
        has_arc_lists: shape.has_arc_lists(),
        updatable: shape.recipe.is_some(),
        pivots,
        label_entries,
        longest_entry: shape.longest_entry,
        ..Summary::default()
    };
    let mut rows = [0; Table::COUNT];
    let mut bounds = [(u64::MAX, 0); Table::COUNT];
    let stored_end = table_rows(shape, source, |table, value| {
        let (least, most) = &mut bounds[table as usize];
        *least = value.min(*least);
        *most = value.max(*most);
        rows[table as usize] += 1;
        Ok(())
    })?;
    bounds[Table::TextBytes as usize] = (0, u8::MAX.into());
    let sides = Side::all(shape.directed);
    let most_bytes = match pivots {
        Some(_) if label_entries == 0 => 0,
        _ => record::most_bytes(stored_end * sides.len() as u64, label_entries),
    };
    for &side in sides {
        rows[Table::starts(side) as usize] = stored_end + 1;
        bounds[Table::starts(side) as usize] = (0, most_bytes);
        if summary.has_arc_lists {
            let [starts, bytes] = Table::arc_lists(side).map(|table| table as usize);
            (rows[starts], rows[bytes]) = (shape.vertices + 1, shape.list_bytes[side as usize]);
            (bounds[starts], bounds[bytes]) = ((0, rows[bytes]), (0, u8::MAX.into()));
        }
    }

    let start = Header::bytes(&summary) as u64;
    let mut end = start;
    let columns = std::array::from_fn(|table| {
        let (base, most) = if rows[table] == 0 { (0, 0) } else { bounds[table] };
        let width = width_of(most - base) as u32;
        let column = Column { offset: end, rows: rows[table], base, width };
        end = column.offset_of(column.rows);
        column
    });
    let dense_pivots = record::dense_pivots(shape);
    let has_lists = shape.chosen_bodies() == Bodies::Lists;
    Ok(Header { summary, dense_pivots, has_lists, tables: start..end, columns })
}

/// The tables were written side by side, so their blocks are read back to be summed.
fn write_block_checksums(file: &DiskFile, header: &Header, digest: &mut Xxh3Default) -> Result<()> {
    const BLOCKS_A_READ: u64 = TABLE_BUFFER as u64 / BLOCK;
    let mut checksums =
        Appender::new(Outlet::Direct(file), header.checksum_offset(0), TABLE_BUFFER);
    let mut buffer = vec![0; TABLE_BUFFER];
    for first in (0..header.blocks()).step_by(BLOCKS_A_READ as usize) {
        let last = (first + BLOCKS_A_READ).min(header.blocks()) - 1;
        let start = header.block(first).start;
        let end = header.block(last).end;
        file.read_at(&mut buffer[..(end - start) as usize], start)?;
        for block in (first..=last).map(|block| header.block(block)) {
            let bytes = &buffer[(block.start - start) as usize..(block.end - start) as usize];
            let checksum = crc32fast::hash(bytes).to_le_bytes();
            digest.update(&checksum);
            checksums.append(&checksum)?;
        }
    }
    checksums.settle().map(drop)
}
