//! External sort: brings an owner's candidates together when a band's `prev` does not fit the memory.
//!
//! Each part of `prev` that fits gives some candidates of every owner. They come in the owners'
//! order, so they make a sorted run as they are, deduped and with their bitmaps. The runs are merged
//! while they are read.

use std::ops::ControlFlow;

use hopdb_formats::Result;
use hopdb_formats::labels::{LabelRun, LabelWriter, Labels};
use hopdb_formats::run::{Cursor, Lifetime};

use crate::Context;
use crate::iterate::candidates::CandidateEncoder;
use crate::iterate::dedupe::{Distinct, DistinctStream};
use crate::iterate::distance::{Distance, with_distance_type};
use crate::iterate::generate::{CandidateSource, Generated};
use crate::iterate::stripes::Stripes;
use crate::runtime::parallel::OwnerPass;

/// Once this many runs have been through equally many merges, they are merged into one.
const FAN_IN: usize = 24;

pub(super) struct ExternalSort<'a> {
    context: &'a Context<'a>,
    owners: &'a Stripes,
    /// Scratch runs, by how often they were merged.
    tiers: Vec<Vec<LabelRun>>,
}

impl<'a> ExternalSort<'a> {
    /// The memory that it needs while a scan of `prev` waits for it.
    pub fn bytes(context: &Context<'_>) -> usize {
        OwnerPass::queue_bytes(context) + FAN_IN * context.threads * Cursor::BYTES
    }

    /// For the candidates of `owners`.
    pub fn new(context: &'a Context<'a>, owners: &'a Stripes) -> Self {
        ExternalSort { context, owners, tiers: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.tiers.is_empty()
    }

    pub fn add(&mut self, candidates: Distinct<'_>) -> Result<()> {
        let files = self.context.files;
        let mut run = self.store(candidates)?;
        for tier in 0..self.tiers.len() {
            self.tiers[tier].push(run);
            if self.tiers[tier].len() < FAN_IN {
                return Ok(());
            }
            let full = std::mem::take(&mut self.tiers[tier]);
            let source = CandidateSource::Stored(&Labels::open(files, &full)?);
            let generated = Generated { source, ..candidates.generated };
            run = self.store(Distinct { generated, ..candidates })?;
            full.iter().try_for_each(|run| run.remove(files))?;
        }
        self.tiers.push(vec![run]);
        Ok(())
    }

    /// The runs, whose space comes back when they are dropped.
    pub fn finish(self) -> Result<Labels> {
        let runs = Labels::open(self.context.files, self.tiers.iter().flatten())?;
        self.tiers.iter().flatten().try_for_each(|run| run.remove(self.context.files))?;
        Ok(runs)
    }

    fn store(&self, candidates: Distinct<'_>) -> Result<LabelRun> {
        with_distance_type!(candidates.criteria.longest, D => self.store_as::<D>(candidates))
    }

    fn store_as<D: Distance>(&self, candidates: Distinct<'_>) -> Result<LabelRun> {
        let context = self.context;
        let pivots = candidates.generated.active.range();
        let inputs = candidates.generated.source.runs();
        let mut writer = LabelWriter::create(context.files, "candidates", Lifetime::Scratch)?;
        for (_, owners) in self.owners.below(pivots) {
            OwnerPass::new(context, owners, &[&inputs]).run(
                |owner| {
                    let stream =
                        DistinctStream::<D>::open(context, candidates, pivots.clone(), owner)?;
                    Ok((stream, CandidateEncoder::new(context.files)))
                },
                |(stream, encoder), mut owners, emit| {
                    context.limits.isa.run(
                        #[inline(always)]
                        || {
                            while let Some((owner, _)) = stream.next(&mut owners)? {
                                encoder.encode(owner, stream.candidates(), emit)?;
                            }
                            emit(encoder.take_all())
                        },
                    )
                },
                |blocks| writer.append(blocks).map(ControlFlow::Continue),
            )?;
        }
        writer.finish()
    }
}
