//! A sort that lasts through several steps of a task. A checkpoint has it spill all that it holds.

use std::sync::{Arc, Weak};

use hopdb_formats::Result;
use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleWriter};
use hopdb_formats::sort::{Feeder, SortedSet, Sorter};

use super::shards::{self, Input};
use crate::Context;

/// A sorter that checkpoints know of. It must be made and sealed between steps, and fed in them.
pub(crate) struct LastingSorter<'a> {
    context: Context<'a>,
    entry: usize,
    sorter: Arc<Sorter>,
}

/// The output of a [`LastingSorter`]. A step that reads it must end before it is dropped.
pub(crate) type LastingSet = Arc<SortedSet>;

impl<'a> Context<'a> {
    /// Like [`Self::sorter`]. After a crash it has what it had at the checkpoint, or nothing if it was
    /// dropped by then: the steps that read it are skipped too.
    pub(crate) fn lasting_sorter(
        &self,
        largest: [u64; 3],
        sharing: usize,
    ) -> Result<LastingSorter<'a>> {
        let sorter = Arc::new(self.sorter(largest, sharing)?);
        let (entry, spills) = self.journal.add_sorter()?;
        sorter.adopt(spills.unwrap_or_default());
        self.journal.watch_sorter(entry, Spills::Fed(Arc::downgrade(&sorter)));
        Ok(LastingSorter { context: *self, entry, sorter })
    }
}

impl LastingSorter<'_> {
    pub fn feeder(&self) -> Feeder<'_> {
        self.sorter.feeder()
    }

    pub fn seal(self) -> Result<LastingSet> {
        let Context { journal, files, .. } = self.context;
        while self.sorter.merge_oldest()? {
            journal.save_if_due(files)?;
        }
        let sorter = Arc::into_inner(self.sorter).expect("the journal holds it only to spill it");
        let (sorted, spills) = sorter.seal()?;
        let sorted = Arc::new(sorted);
        journal.watch_sorter(self.entry, Spills::Sealed(Arc::downgrade(&sorted), spills));
        Ok(sorted)
    }

    /// Seals it, and writes some `columns` of its triples to a run, in the step "store `kind`".
    pub fn store<const N: usize>(
        self,
        kind: &str,
        lifetime: Lifetime,
        columns: impl Fn([u64; 3]) -> [u64; N] + Sync,
    ) -> Result<Run> {
        let context = self.context;
        let sorted = self.seal()?;
        shards::run(&context, &format!("store {kind}"), Input::Sorted(&sorted), |shard| {
            let lifetime = if lifetime == Lifetime::Durable { shard.durable() } else { lifetime };
            let mut triples = sorted.within(shard.keys())?;
            let mut run = TupleWriter::create(context.files, kind, lifetime)?;
            while let Some(triple) = triples.read()? {
                run.push(columns(triple))?;
            }
            run.into_run()
        })
    }
}

/// How the journal reaches the triples of a sort, without keeping them alive.
#[derive(Clone, Debug)]
pub(super) enum Spills {
    Fed(Weak<Sorter>),
    Sealed(Weak<SortedSet>, Vec<Run>),
}

impl Spills {
    /// Runs that have all the triples.
    pub fn write_all(&mut self, files: &RunFiles) -> Result<Vec<Run>> {
        match self {
            Spills::Fed(sorter) => sorter.upgrade().map_or(Ok(Vec::new()), |it| it.spill()),
            Spills::Sealed(sorted, spills) => {
                if let Some(in_memory) = sorted.upgrade().filter(|_| spills.is_empty()) {
                    spills.push(in_memory.write(files)?);
                }
                Ok(spills.clone())
            }
        }
    }

    pub fn remove_if_dropped(&mut self, files: &RunFiles) -> Result<()> {
        match self {
            Spills::Sealed(sorted, spills) if sorted.strong_count() == 0 => {
                spills.drain(..).try_for_each(|spill| files.remove(&spill))
            }
            _ => Ok(()),
        }
    }
}
