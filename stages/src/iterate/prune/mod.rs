//! Prune-join: drops each candidate `(pivot, d)` of an owner for which some hub `h` has
//! `label(owner)[h] + label(pivot)[h] <= d`.
//!
//! The pivots' labels are held in memory, and the owners' labels stream past them. Three tests
//! serve, cheapest first:
//!
//! 1. `bitsets`, which prune an owner's candidates on 2,048 pivots at once;
//! 2. each pivot's distances to the very highest hubs, as a dense vector;
//! 3. a scan of the rest of the pivot's label.

mod bitsets;
mod inverse;
mod lanes;
mod owner_label;
mod pivot_labels;
mod pruner;

use std::ops::{ControlFlow, Range};

use hopdb_formats::labels::{LabelBlocks, LabelDraft, LabelRun, LabelWriter, Labels};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Rank, Result};

use crate::iterate::candidates::{BLOCKS, CandidateEncoder};
use crate::iterate::dedupe::{Distinct, DistinctStream};
use crate::iterate::distance::{Distance, with_distance_type};
use crate::iterate::generate::{CandidateSource, Generated};
use crate::iterate::inputs::{Criteria, Labeling, Survivors};
use crate::runtime::parallel::OwnerPass;
use crate::{Context, Journal};

use inverse::Inverse;
use pivot_labels::{LabelPiece, PivotLabels};
use pruner::Pruner;

impl Criteria {
    pub fn distance_bytes(self) -> usize {
        with_distance_type!(self.longest, D => size_of::<D>())
    }

    /// About the memory that one pivot takes whose label has `entries` entries.
    pub fn pivot_bytes(self, entries: f64) -> f64 {
        with_distance_type!(self.longest, D => PivotLabels::<D>::estimate(entries))
    }

    /// How many blocks of `pivots` get bitset rows within `memory`, and what those take.
    pub fn rows(
        self,
        context: &Context<'_>,
        pivots: &Range<Rank>,
        memory: usize,
    ) -> (usize, usize) {
        let Some(level) = self.level.filter(|&level| {
            // There is a table of rows to make for each distance below the level.
            self.top_entries >= context.limits.rows_from.saturating_mul(u64::from(level) - 1)
        }) else {
            return (0, 0);
        };
        let mut count = 0;
        let mut total = 0;
        let blocks = self.busy_blocks.max(context.limits.least_row_blocks).min(BLOCKS);
        for block in inverse::blocks(pivots, blocks) {
            if total + Inverse::bytes(level, &block) > memory.min(context.spare(0) / 5) {
                break;
            }
            count += 1;
            total += Inverse::bytes(level, &block);
        }
        (count, total)
    }
}

/// The memory that is left for a band's tables while its workers read `inputs` and the labels.
pub(super) fn table_bytes(
    context: &Context<'_>,
    labeling: &Labeling,
    inputs: &Labels,
    criteria: Criteria,
) -> usize {
    let worker = with_distance_type!(criteria.longest, D => {
        DistinctStream::<D>::bytes(context) + Pruner::<D>::bytes(context)
    });
    let cursors = inputs
        .and(&labeling.own)
        .resident_bytes(context.threads)
        .max(labeling.opposite.resident_bytes(context.threads));
    let runs = cursors + labeling.opposite.resident_bytes(0);
    context.spare(context.threads * worker + runs + OwnerPass::queue_bytes(context))
}

/// Runs the stage. If the pivots' labels do not fit the memory, it takes several passes.
pub(super) fn prune_join(
    context: &Context<'_>,
    labeling: &Labeling,
    candidates: Distinct<'_>,
) -> Result<Survivors> {
    let join = Join { context, labeling, candidates };
    with_distance_type!(candidates.criteria.longest, D => join.run::<D>())
}

/// What all passes of a prune-join share.
struct Join<'a> {
    context: &'a Context<'a>,
    labeling: &'a Labeling,
    candidates: Distinct<'a>,
}

impl Join<'_> {
    fn run<D: Distance>(&self) -> Result<Survivors> {
        let files = self.context.files;
        let Generated { source, active, .. } = self.candidates.generated;
        let mut survivors = Survivors::default();
        let mut pivots = active.range().clone();
        while let Some(pivot) = active.first_in(&pivots) {
            let (labels, mut rest) = PivotLabels::<D>::load(
                self.context,
                self.labeling,
                self.candidates,
                LabelPiece { pivot, pieces: 0 },
            )?;
            pivots.start = labels.pivots.end;
            // How a label is cut into parts depends on the memory, so those passes take no checkpoints.
            let no_journal = Journal::default();
            let journal = if rest.is_some() { &no_journal } else { self.context.journal };
            let join = Join { context: &Context { journal, ..*self.context }, ..*self };
            let mut runs = Vec::new();
            for (stripe, owners) in self.labeling.owners.below(&labels.pivots) {
                let (run, candidates) = join.pass(source, &labels, owners.clone())?;
                survivors.candidates += candidates;
                runs.push((stripe, owners, run));
            }
            drop(labels);
            // One pivot's label may be larger than the memory. What survives a part of it faces the next.
            while let Some(place) = rest.filter(|_| runs.iter().any(|(.., run)| run.entries > 0)) {
                let labels;
                (labels, rest) =
                    PivotLabels::<D>::load(self.context, self.labeling, self.candidates, place)?;
                for (_, owners, run) in runs.iter_mut().filter(|(.., run)| run.entries > 0) {
                    let stored = Labels::open(files, [&*run])?;
                    let (fewer, _) =
                        join.pass(CandidateSource::Stored(&stored), &labels, owners.clone())?;
                    std::mem::replace(run, fewer).remove(files)?;
                }
            }
            for (stripe, _, run) in runs {
                if run.entries > 0 {
                    survivors.runs.entry(stripe).or_default().push(run);
                } else {
                    run.remove(files)?;
                }
            }
        }
        Ok(survivors)
    }

    /// One pass over `owners`. Returns the survivors, and how many candidates there were.
    fn pass<D: Distance>(
        &self,
        source: CandidateSource<'_>,
        labels: &PivotLabels<D>,
        owners: Range<Rank>,
    ) -> Result<(LabelRun, u64)> {
        let files = self.context.files;
        let name = format!("prune the pivots {:?} of {owners:?}", labels.pivots);
        self.context.long_step(&name, |earlier: Option<(Rank, u64, LabelDraft)>, bookmark| {
            let (first, mut candidates, mut writer) = match earlier {
                Some((next, count, draft)) => (next, count, LabelWriter::reopen(files, draft)?),
                None => (owners.start, 0, LabelWriter::create(files, "labels", Lifetime::Durable)?),
            };
            self.stream(source, labels, first..owners.end, |blocks, job| {
                writer.append(blocks)?;
                if let Some(JobEnd { next_owner, candidates: more }) = job {
                    candidates += more;
                    if bookmark.is_due() {
                        bookmark.save(&(next_owner, candidates, writer.draft()?))?;
                    }
                }
                Ok(())
            })?;
            Ok((writer.finish()?, candidates))
        })
    }

    /// Gives `sink` the survivors of `owners` in order.
    fn stream<D: Distance>(
        &self,
        source: CandidateSource<'_>,
        labels: &PivotLabels<D>,
        owners: Range<Rank>,
        mut sink: impl FnMut(LabelBlocks, Option<JobEnd>) -> Result<()>,
    ) -> Result<()> {
        let context = self.context;
        let pivots = &labels.pivots;
        let own = self.labeling.own.with_pivots(&(0..pivots.end));
        let generated = Generated { source, ..self.candidates.generated };
        let distinct = Distinct { generated, ..self.candidates };
        OwnerPass::new(context, owners, &[&source.runs(), &own]).metered().run(
            |owner| {
                let stream = DistinctStream::open(context, distinct, pivots.clone(), owner)?;
                let pruner = Pruner::new(context, &own, labels, distinct.criteria, owner)?;
                Ok((stream, pruner, CandidateEncoder::new(context.files)))
            },
            |(stream, pruner, encoder), mut owners, emit| {
                context.limits.isa.run(
                    #[inline(always)]
                    || {
                        let mut end = JobEnd { next_owner: owners.end, candidates: 0 };
                        while let Some((owner, count)) = stream.next(&mut owners)? {
                            end.candidates += count as u64;
                            pruner.prune(owner, stream.candidates())?;
                            encoder
                                .encode(owner, stream.candidates(), &mut |it| emit((it, None)))?;
                        }
                        emit((encoder.take_all(), Some(end)))
                    },
                )
            },
            |(blocks, job)| sink(blocks, job).map(ControlFlow::Continue),
        )
    }
}

/// Comes with the last survivors of a range of owners.
struct JobEnd {
    next_owner: Rank,
    candidates: u64,
}
