//! Rows that are written once and read several times: in memory while they are few, and else in a
//! file without a name.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use hopdb_formats::graph::{Decimal, GraphSink};
use hopdb_formats::{IoContext, Name, Rank, Result};
use tempfile::{SpooledTempFile, spooled_tempfile_in};
use xxhash_rust::xxh3::Xxh3Default;

const IN_MEMORY: usize = 128 << 10;

struct Spool {
    file: BufWriter<SpooledTempFile>,
    directory: PathBuf,
    hash: Xxh3Default,
    rows: u64,
}

impl Spool {
    fn new(directory: &Path) -> Self {
        let file = BufWriter::new(spooled_tempfile_in(IN_MEMORY, directory));
        Spool { file, directory: directory.into(), hash: Xxh3Default::new(), rows: 0 }
    }

    fn push(&mut self, row: &[u8]) -> Result<()> {
        self.rows += 1;
        self.hash.update(row);
        self.file.write_all(row).cannot("keep the changes in", &self.directory)
    }

    /// Gives `visit` each row, as `decode` reads it.
    fn replay<T, E: From<hopdb_formats::Error>>(
        &mut self,
        decode: impl Fn(&mut dyn BufRead) -> io::Result<T>,
        mut visit: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        self.file.rewind().cannot("keep the changes in", &self.directory)?;
        let mut rows = BufReader::new(self.file.get_mut());
        (0..self.rows).try_for_each(|_| {
            visit(decode(&mut rows).cannot("read the changes in", &self.directory)?)
        })
    }
}

fn bytes<const N: usize>(rows: &mut dyn BufRead) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    rows.read_exact(&mut bytes).map(|()| bytes)
}

/// Edges by their ends' names, as a reader gave them. A loop stands for its vertex.
pub(super) struct NamedEdges(Spool);

/// One of [`NamedEdges`]. Without weights its length is 1.
pub(super) struct NamedEdge {
    names: [String; 2],
    pub length: Decimal,
}

impl NamedEdge {
    pub fn ends(&self) -> [Name<'_>; 2] {
        self.names.each_ref().map(|name| Name::parse(name))
    }
}

impl NamedEdges {
    pub fn new(directory: &Path) -> Self {
        NamedEdges(Spool::new(directory))
    }

    pub fn count(&self) -> u64 {
        self.0.rows
    }

    pub fn hash(&self) -> u64 {
        self.0.hash.digest()
    }

    /// No name may be longer than [`Name::MAX_BYTES`].
    pub fn push(&mut self, names: [&str; 2], length: Decimal) -> Result<()> {
        let mut row = Vec::new();
        for name in names {
            row.extend((name.len() as u16).to_le_bytes());
            row.extend(name.as_bytes());
        }
        row.extend(length.digits.to_le_bytes());
        row.extend(length.exponent.to_le_bytes());
        row.push(length.rounded.into());
        self.0.push(&row)
    }

    pub fn replay<E: From<hopdb_formats::Error>>(
        &mut self,
        visit: impl FnMut(NamedEdge) -> Result<(), E>,
    ) -> Result<(), E> {
        let name = |rows: &mut dyn BufRead| {
            let len = u16::from_le_bytes(bytes(rows)?);
            io::read_to_string(rows.take(len.into()))
        };
        let decode = |rows: &mut dyn BufRead| {
            let names = [name(rows)?, name(rows)?];
            let digits = u64::from_le_bytes(bytes(rows)?);
            let exponent = i32::from_le_bytes(bytes(rows)?);
            Ok(NamedEdge {
                names,
                length: Decimal { digits, exponent, rounded: bytes(rows)? == [1] },
            })
        };
        self.0.replay(decode, visit)
    }

    /// Passes them on as a reader would.
    pub fn write(&mut self, sink: &mut impl GraphSink, weighted: bool) -> Result<()> {
        self.replay(|edge| match edge.ends() {
            [source, target] if source == target => sink.vertex(source),
            [source, target] => sink.edge(source, target, weighted.then_some(edge.length)),
        })
    }
}

/// Edges by their ends' ranks.
pub(super) struct RankedEdges(Spool);

impl RankedEdges {
    pub fn new(directory: &Path) -> Self {
        RankedEdges(Spool::new(directory))
    }

    pub fn count(&self) -> u64 {
        self.0.rows
    }

    pub fn hash(&self) -> u64 {
        self.0.hash.digest()
    }

    pub fn push(&mut self, ends: [Rank; 2]) -> Result<()> {
        self.0.push(ends.map(Rank::to_le_bytes).as_flattened())
    }

    /// The distinct ones in order. It holds no more than `memory`, and reads all once for each time
    /// that they fill half of that.
    pub fn sorted(&mut self, memory: usize) -> impl Iterator<Item = Result<[Rank; 2]>> {
        let most = (memory / size_of::<[Rank; 2]>()).min(2 * self.0.rows as usize).max(2);
        let mut last = None;
        let mut piece = Vec::new().into_iter();
        std::iter::from_fn(move || {
            if piece.len() == 0 {
                piece = Vec::new().into_iter();
                match self.first_after(last, most) {
                    Ok(next) => piece = next.into_iter(),
                    Err(error) => return Some(Err(error)),
                }
            }
            piece.next().inspect(|&ends| last = Some(ends)).map(Ok)
        })
        .fuse()
    }

    /// The first distinct ones past `last`: at most `most`, and none only if there are no more.
    fn first_after(&mut self, last: Option<[Rank; 2]>, most: usize) -> Result<Vec<[Rank; 2]>> {
        let mut piece = Vec::with_capacity(most);
        // Those from here on are left for a later piece.
        let mut end = [Rank::MAX; 2];
        let decode =
            |rows: &mut dyn BufRead| Ok([bytes(rows)?, bytes(rows)?].map(Rank::from_le_bytes));
        self.0.replay(decode, |ends| -> Result<()> {
            if piece.len() == most {
                piece.sort_unstable();
                piece.dedup();
                end = piece.get(most / 2).copied().unwrap_or(end);
                piece.truncate(most / 2);
            }
            if last < Some(ends) && ends < end {
                piece.push(ends);
            }
            Ok(())
        })?;
        piece.sort_unstable();
        piece.dedup();
        Ok(piece)
    }
}
