//! What `nearest` and `within` share: their sources, their set of targets, and their rows.

use std::path::{Path, PathBuf};

use hopdb::{Distance, Index, Targets, Vertex};

use super::answers::{AnswerBatch, AnswerFlags, AnswerWriter, RowKind};
use super::rows::{IndexFlags, ListedVertex, known_vertices};

/// With fewer sources, preparing the targets takes longer than it saves.
const LEAST_SOURCES_TO_PREPARE: usize = 32;

#[derive(clap::Args)]
pub struct SetFlags {
    #[command(flatten)]
    index: IndexFlags,
    /// The vertex to start from
    #[arg(required_unless_present = "sources", conflicts_with = "sources")]
    source: Option<String>,
    /// A file with one source on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    sources: Option<PathBuf>,
    /// Ask about the paths that end at the vertex, or at each of --sources. It is then a row's target
    #[arg(long)]
    reverse: bool,
    #[command(flatten)]
    answers: AnswerFlags,
}

/// An open index and the sources to ask it from.
pub struct SetQuery {
    pub index: Index,
    sources: Vec<ListedVertex>,
    flags: SetFlags,
    among: Option<PathBuf>,
}

impl SetFlags {
    pub fn open(self) -> anyhow::Result<SetQuery> {
        let index = self.answers.limit_threads(self.index.open()?);
        let index = if self.reverse { index.reverse() } else { index };
        let sources = match &self.sources {
            Some(file) => self.answers.read_sources(&index, file)?,
            None => {
                let name = self.source.clone().unwrap_or_default();
                vec![ListedVertex { vertex: self.answers.missing.find(&index, &name)?, name }]
            }
        };
        Ok(SetQuery { index, sources, flags: self, among: None })
    }
}

impl SetQuery {
    pub fn sources(&self) -> Vec<Vertex> {
        known_vertices(&self.sources)
    }

    /// The vertices in `file`. A pipe that gave the sources is not read again.
    pub fn read_among(&mut self, file: &Path) -> anyhow::Result<Vec<Vertex>> {
        self.among = Some(file.into());
        Ok(match self.flags.answers.shares_pipe(file, self.flags.sources.as_deref())? {
            true => self.sources(),
            false => known_vertices(&self.flags.answers.read_targets(&self.index, file)?),
        })
    }

    /// The targets in `file`, and how many rows name one.
    pub fn read_targets(&mut self, file: &Path) -> anyhow::Result<(Targets, usize)> {
        let vertices = self.read_among(file)?;
        let targets = match self.sources.len() >= LEAST_SOURCES_TO_PREPARE {
            true => self.index.targets(&vertices)?,
            false => self.index.unprepared_targets(&vertices)?,
        };
        Ok((targets, vertices.len()))
    }

    /// Writes what `find` gives for each source, which is at most `most_rows` targets.
    pub fn answer(
        &self,
        most_rows: usize,
        find: impl Fn(Vertex) -> hopdb::Result<Vec<(Vertex, Distance)>> + Sync,
    ) -> anyhow::Result<()> {
        self.writer()?.answer_sources(&self.index, self.sources.len(), most_rows, |place, batch| {
            let source = &self.sources[place];
            let Some(vertex) = source.vertex else { return Ok(()) };
            let push = |(found, distance)| self.push(batch, &source.name, found, distance);
            find(vertex)?.into_iter().try_for_each(push)
        })
    }

    /// Writes vertices, each with its distance and its source.
    pub fn write(&self, rows: &[(Vertex, Distance, Vertex)]) -> anyhow::Result<()> {
        self.writer()?.answer_sources(&self.index, rows.len(), 1, |place, batch| {
            let (found, distance, source) = rows[place];
            self.push(batch, &self.index.name(source)?, found, distance)
        })
    }

    fn writer(&self) -> anyhow::Result<AnswerWriter> {
        let inputs = self.flags.sources.iter().chain(&self.among);
        self.flags.answers.create(&self.index, RowKind::Distance, inputs, None::<&str>)
    }

    /// A row begins where its path does.
    fn push(
        &self,
        batch: &mut AnswerBatch,
        given: &str,
        found: Vertex,
        distance: Distance,
    ) -> anyhow::Result<()> {
        let found = &*self.index.name(found)?;
        let (source, target) = if self.flags.reverse { (found, given) } else { (given, found) };
        batch.push(source, target, Some(distance))
    }
}
