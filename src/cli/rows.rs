//! What the commands that query an index share: their flags, their lists and their rows.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use hopdb::{Distance, ErrorKind, Index, NameRows, Vertex};

use super::spelling::with_flags;
use super::unknown_names::{UnknownNames, other_spelling};

/// Output is written in pieces of about this size.
const PIECE: usize = 64 << 10;

#[derive(clap::Args)]
pub struct IndexFlags {
    /// The index file
    pub index: PathBuf,
    /// Read each label from the file when it is needed, without mapping it; only searches then take memory
    #[arg(long)]
    pub disk: bool,
}

impl IndexFlags {
    pub fn open(&self) -> hopdb::Result<Index> {
        if self.disk { Index::open_on_disk(&self.index) } else { Index::open(&self.index) }
    }
}

/// What to do about a name that the index does not have.
#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Missing {
    /// Stop with an error that names it
    #[default]
    Error,
    /// Take it for a vertex that no path reaches
    Inf,
}

impl Missing {
    #[inline]
    pub fn find(self, index: &Index, name: &str) -> anyhow::Result<Option<Vertex>> {
        match index.vertex(name) {
            Err(error) if error.kind() != ErrorKind::UnknownVertex => Err(error.into()),
            Err(_) if self == Missing::Inf => Ok(None),
            Err(error) => Err(anyhow!("{error}{}", other_spelling(index, name))),
            Ok(vertex) => Ok(Some(vertex)),
        }
    }

    /// The names of `rows`, which are those of `file`, and their vertices.
    pub fn read_list(
        self,
        index: &Index,
        file: &Path,
        mut rows: NameRows<'_, 1>,
    ) -> anyhow::Result<Vec<ListedVertex>> {
        let mut list = Vec::new();
        let unknown = UnknownNames::default();
        let mut read = || -> anyhow::Result<()> {
            while let Some((line, [name])) = rows.next_row()? {
                let vertex = self.find(index, name).map_err(|error| on_line(error, file, line))?;
                if vertex.is_none() {
                    unknown.add(line, name);
                }
                list.push(ListedVertex { name: name.into(), vertex });
            }
            Ok(())
        };
        // A warning may say why a name is unknown.
        let outcome = read();
        rows.notices().iter().for_each(|line| notice(line));
        rows.warnings().iter().for_each(|line| warning(line));
        unknown.report(index, file);
        outcome.map(|()| list)
    }
}

pub struct ListedVertex {
    pub name: String,
    pub vertex: Option<Vertex>,
}

pub fn known_vertices(list: &[ListedVertex]) -> Vec<Vertex> {
    list.iter().filter_map(|listed| listed.vertex).collect()
}

/// Says where in a list an unknown vertex stands.
pub fn on_line(error: anyhow::Error, file: &Path, line: u64) -> anyhow::Error {
    // The library's own errors are about the index.
    if error.is::<hopdb::Error>() { error } else { error.context(place(file, line)) }
}

/// What messages call a line of a list.
pub fn place(file: &Path, line: u64) -> String {
    let file = if file == Path::new("-") { Path::new("standard input") } else { file };
    format!("{}, line {line}", file.display())
}

pub fn warning(line: &str) {
    super::log::plain(&format!("warning: {}", with_flags(line)));
}

pub fn notice(line: &str) {
    super::log::plain(&format!("note: {}", with_flags(line)));
}

/// Tab-separated rows that wait to be written.
#[derive(Clone, Default)]
pub struct TextRows(Vec<u8>);

impl TextRows {
    /// A row of names that ends in a distance.
    #[inline]
    pub fn push(&mut self, names: &[&str], distance: Option<Distance>) {
        for name in names {
            hopdb::write_name(&mut self.0, name);
            self.0.push(b'\t');
        }
        match distance.map(|distance| (distance, distance.to_u64())) {
            None => self.0.extend_from_slice(b"inf"),
            // Most distances are one digit, and formatting would cost as much as finding them.
            Some((_, Some(digit @ 0..10))) => self.0.push(b'0' + digit as u8),
            Some((distance, _)) => self.0.extend_from_slice(distance.to_string().as_bytes()),
        }
        self.0.push(b'\n');
    }

    /// A row of one name or more.
    pub fn push_names(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) {
        for name in names {
            hopdb::write_name(&mut self.0, name.as_ref());
            self.0.push(b'\t');
        }
        self.0.pop();
        self.0.push(b'\n');
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub fn print_if_full(&mut self) -> anyhow::Result<()> {
        if self.0.len() < PIECE { Ok(()) } else { self.print() }
    }

    pub fn print(&mut self) -> anyhow::Result<()> {
        self.write_to(&mut io::stdout().lock()).context("cannot write the results")
    }

    pub fn write_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.0)?;
        out.flush()?;
        self.0.clear();
        Ok(())
    }
}
