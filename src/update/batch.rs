//! The changes of one update, read to their end before anything is changed.

use std::path::{Path, PathBuf};

use hopdb_formats::disk::{Disk, parent_directory};
use hopdb_formats::graph::{Decimal, GraphSink, ReadOptions, ReadReport, SIDES, read_graph};
use hopdb_formats::index::{IndexFile, Recipe};
use hopdb_formats::{Bytes, Error, Name, Result, release_idle_memory};
use hopdb_pipeline::Event;

use super::spool::{NamedEdges, RankedEdges};
use crate::build::edges::CallerEdges;

/// Where some changes come from.
pub(super) enum Edges<'a> {
    File(PathBuf),
    Given(CallerEdges<'a>),
}

/// What reading them needs.
pub(super) struct Reading<'a> {
    pub index: &'a IndexFile,
    pub recipe: Recipe,
    pub options: &'a ReadOptions,
    /// For all of the update.
    pub memory: usize,
    pub disk: &'a Disk,
}

pub(super) struct Batch {
    /// An edge without direction begins at its higher end.
    pub removals: RankedEdges,
    /// The other rows to be removed: loops, and edges of unknown vertices.
    pub absent: u64,
    pub additions: NamedEdges,
}

impl Batch {
    pub fn read(
        reading: &Reading<'_>,
        removals: Vec<Edges<'_>>,
        additions: Vec<Edges<'_>>,
        tell: &mut dyn FnMut(Event<'_>),
    ) -> Result<Self> {
        let is_piped =
            |edges: &&Edges<'_>| matches!(edges, Edges::File(path) if path == Path::new("-"));
        if removals.iter().chain(&additions).filter(is_piped).count() > 1 {
            return Err(Error::Usage("standard input can be read only once".into()));
        }
        let directory = parent_directory(reading.index.path());
        let mut batch = Batch {
            removals: RankedEdges::new(directory),
            absent: 0,
            additions: NamedEdges::new(directory),
        };
        let options = reading.options_of_index()?;
        for (removes, sources) in [(true, removals), (false, additions)] {
            for edges in sources {
                let sink = &mut BatchSink { reading, batch: &mut batch, removes, has_sides: false };
                let report = sink.take(edges, &options)?;
                report.notices.iter().for_each(|text| tell(Event::Notice(text)));
                report.warnings.iter().for_each(|text| tell(Event::Warning(text)));
            }
        }
        release_idle_memory();
        Ok(batch)
    }

    pub fn len(&self) -> u64 {
        self.removals.count() + self.additions.count()
    }

    pub fn hash(&self) -> u64 {
        self.removals.hash() ^ self.additions.hash().rotate_left(1)
    }
}

impl Reading<'_> {
    /// The user's options, with what the index settles.
    fn options_of_index(&self) -> Result<ReadOptions> {
        let summary = self.index.summary();
        let mut options = self.options.clone();
        for (name, given, has) in [
            ("directed", &mut options.directed, summary.directed),
            ("weighted", &mut options.weighted, summary.weighted),
            ("bipartite", &mut options.bipartite, self.recipe.bipartite),
        ] {
            if given.replace(has) == Some(!has) {
                let path = self.index.path().display();
                return Err(Error::Usage(format!(
                    "`{name}={}` does not go with {path}, which is as with `{name}={has}`",
                    !has
                )));
            }
        }
        Ok(options)
    }

    /// The full name of the vertex `name` on `side`. One that names its side already is left so,
    /// unless the index has a vertex that says it twice.
    fn on_side(&self, name: &str, side: usize) -> Result<String> {
        let full = format!("{}{name}", SIDES[side]);
        let names_side = SIDES.iter().any(|side| name.starts_with(side));
        Ok(if names_side && self.index.rank_of(Name::Text(&full))?.is_none() {
            name.into()
        } else {
            full
        })
    }
}

struct BatchSink<'a> {
    reading: &'a Reading<'a>,
    batch: &'a mut Batch,
    removes: bool,
    /// Whether a reader has put the names on their sides.
    has_sides: bool,
}

impl BatchSink<'_> {
    fn take(&mut self, edges: Edges<'_>, options: &ReadOptions) -> Result<ReadReport> {
        let Reading { index, memory, disk, .. } = *self.reading;
        let weighted = index.summary().weighted && !self.removes;
        match edges {
            Edges::File(path) => {
                self.has_sides = self.reading.recipe.bipartite;
                let mut options = ReadOptions { weighted: Some(weighted), ..options.clone() };
                options.columns.truncate(if weighted { 3 } else { 2 });
                read_graph(&[path], &options, Bytes(memory as u64 / 8 * 5), disk, self)
            }
            Edges::Given(edges) if edges.weighted != weighted => {
                let path = index.path().display();
                let problem = if weighted {
                    "has weights, so an added edge needs one"
                } else {
                    "has no weights, so an added edge can have none"
                };
                Err(Error::Usage(format!("{path} {problem}")))
            }
            Edges::Given(edges) => {
                let mut report = ReadReport::default();
                edges.write(self, disk, &mut report).map(|()| report)
            }
        }
    }

    /// The name under which the index has the vertex, or will. `side` is that of its column.
    fn full_name(&self, name: Name<'_>, side: usize) -> Result<String> {
        let mut name = name.to_string();
        if self.reading.recipe.bipartite {
            let given = |side: usize| Some((name.strip_prefix(SIDES[side])?, side));
            let given = self.has_sides.then(|| given(0).or(given(1))).flatten();
            let (bare, side) = given.unwrap_or((&name, side));
            name = self.reading.on_side(bare, side)?;
        }
        if name.len() > Name::MAX_BYTES {
            let (bytes, most) = (name.len(), Name::MAX_BYTES);
            return Err(Error::Refused(format!(
                "a vertex's name has {bytes} bytes, and the limit is {most}"
            )));
        }
        Ok(name)
    }
}

impl GraphSink for BatchSink<'_> {
    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        let name = &self.full_name(name, 0)?;
        if self.removes { Ok(()) } else { self.batch.additions.push([name, name], Decimal::ONE) }
    }

    fn edge(&mut self, source: Name<'_>, target: Name<'_>, length: Option<Decimal>) -> Result<()> {
        let names = [self.full_name(source, 0)?, self.full_name(target, 1)?];
        if !self.removes {
            return self
                .batch
                .additions
                .push([&names[0], &names[1]], length.unwrap_or(Decimal::ONE));
        }
        let index = self.reading.index;
        match [index.rank_of(Name::parse(&names[0]))?, index.rank_of(Name::parse(&names[1]))?] {
            [Some(tail), Some(head)] if tail != head => {
                let is_turned = !index.summary().directed && head < tail;
                self.batch.removals.push(if is_turned { [head, tail] } else { [tail, head] })
            }
            _ => {
                self.batch.absent += 1;
                Ok(())
            }
        }
    }

    fn may_stay_empty(&self) -> bool {
        true
    }
}
