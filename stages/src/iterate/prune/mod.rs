//! Prune-join: drops each candidate `(pivot, d)` of an owner for which some hub `h` has
//! `label(owner)[h] + label(pivot)[h] <= d`.
//!
//! The pivots' labels are held in memory, and the owners' labels stream past them. Three tests
//! serve, cheapest first:
//!
//! 1. `rows`: bitsets that prune all the top pivots of an owner at once;
//! 2. each pivot's distances to the very highest hubs, as a dense vector;
//! 3. a scan of the rest of the pivot's label.

mod lanes;
mod owner_label;
mod pivot_labels;
mod rows;
mod worker;

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hopdb_formats::labels::{LabelRun, LabelWriter, Labels, TOP};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Length, Rank, Result};

use crate::Context;
use crate::iterate::distance::{Distance, with_distance_type};
use crate::iterate::generate::Source;
use crate::iterate::iteration::{Labeling, Survivors};
use crate::runtime::parallel::OwnerPass;
use crate::runtime::rank_set::RankSet;
use pivot_labels::{PivotLabels, Place};
use rows::Rows;
use worker::Worker;

/// What a band's candidates are like, and what prunes them.
#[derive(Clone, Copy)]
pub(crate) struct Against {
    /// The distance of every candidate, if it is known.
    pub level: Option<u8>,
    /// Longer candidates are dropped unseen.
    pub longest: Length,
    /// Whether an entry that the owner already has prunes a candidate with its pivot. In the sweep it
    /// must not, since that entry is the candidate itself.
    pub known_entries: bool,
    /// The candidates on top pivots come from this many entries.
    pub top_entries: u64,
    /// The pivots before this one have long labels.
    pub core: Rank,
}

impl Against {
    pub fn sweep(entries: &Labels) -> Self {
        Against {
            level: None,
            longest: entries.longest(),
            known_entries: false,
            top_entries: 0,
            core: 0,
        }
    }

    pub fn distance_bytes(self) -> usize {
        with_distance_type!(self.longest, D => size_of::<D>())
    }

    /// About the memory that one pivot takes whose label has `entries` entries.
    pub fn pivot_bytes(self, context: &Context<'_>, entries: f64) -> f64 {
        with_distance_type!(self.longest, D => PivotLabels::<D>::estimate(context, entries))
    }

    /// How many blocks of `pivots` get bitset rows, and the memory of those.
    pub fn rows(self, context: &Context<'_>, pivots: &Range<Rank>) -> (usize, usize) {
        let Some(level) = self.level.filter(|_| self.top_entries >= context.limits.rows_from)
        else {
            return (0, 0);
        };
        let worthwhile = if level == 2 { (self.core / TOP) as usize } else { 0 };
        let (mut count, mut total) = (0, 0);
        for block in rows::blocks(pivots, worthwhile.clamp(1, rows::MAX_BLOCKS)) {
            if total + Rows::bytes(level, &block) > context.spare(0) / 5 {
                break;
            }
            (count, total) = (count + 1, total + Rows::bytes(level, &block));
        }
        (count, total)
    }
}

impl Labeling {
    /// The memory that is left for a band's tables while its workers read `inputs` and these labels.
    pub(crate) fn table_bytes(
        &self,
        context: &Context<'_>,
        inputs: &Labels,
        against: Against,
    ) -> usize {
        let worker = with_distance_type!(against.longest, D => Worker::<D>::bytes(context));
        let cursors = inputs
            .and(&self.own)
            .resident_bytes(context.threads)
            .max(self.opposite.resident_bytes(context.threads));
        let runs = cursors + self.opposite.resident_bytes(0);
        context.spare(context.threads * worker + runs + OwnerPass::queue_bytes(context))
    }
}

/// Prunes the candidates of `source`, whose pivots are those of `active`, and adds the rest to
/// `survivors`. If the pivots' labels need more than `memory`, it takes several passes.
pub(crate) fn prune_join(
    context: &Context<'_>,
    labeling: &Labeling,
    source: Source<'_>,
    active: &RankSet,
    against: Against,
    memory: usize,
    survivors: &mut Survivors,
) -> Result<()> {
    let join = Join {
        context,
        labeling,
        active,
        against,
        memory: memory.saturating_sub(RankSet::bytes(active.range())),
    };
    with_distance_type!(against.longest, D => join.run::<D>(source, survivors))
}

/// What all passes of a prune-join share.
struct Join<'a> {
    context: &'a Context<'a>,
    labeling: &'a Labeling,
    active: &'a RankSet,
    against: Against,
    memory: usize,
}

impl Join<'_> {
    fn run<D: Distance>(&self, source: Source<'_>, survivors: &mut Survivors) -> Result<()> {
        let (files, mut pivots) = (self.context.files, self.active.range().clone());
        while let Some(pivot) = self.active.first_in(&pivots) {
            let (labels, mut rest) = PivotLabels::<D>::load(self, Place { pivot, pieces: 0 })?;
            pivots.start = labels.pivots.end;
            let mut runs = Vec::new();
            for (stripe, owners) in self.labeling.owners.below(&labels.pivots) {
                let (run, candidates) = self.pass(source, &labels, owners.clone())?;
                survivors.candidates += candidates;
                runs.push((stripe, owners, run));
            }
            drop(labels);
            // One pivot's label may be larger than the memory. What survives a part of it faces the next.
            while let Some(place) = rest.filter(|_| runs.iter().any(|(.., run)| run.entries > 0)) {
                let labels;
                (labels, rest) = PivotLabels::<D>::load(self, place)?;
                for (_, owners, run) in runs.iter_mut().filter(|(.., run)| run.entries > 0) {
                    let stored = Labels::open(files, [&*run])?;
                    let (fewer, _) = self.pass(Source::Stored(&stored), &labels, owners.clone())?;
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
        Ok(())
    }

    /// One pass over `owners`. Returns the survivors, and how many candidates there were.
    fn pass<D: Distance>(
        &self,
        source: Source<'_>,
        labels: &PivotLabels<D>,
        owners: Range<Rank>,
    ) -> Result<(LabelRun, u64)> {
        let (context, pivots) = (self.context, &labels.pivots);
        let own = self.labeling.own.with_pivots(&(0..pivots.end));
        let mut writer = LabelWriter::create(context.files, "labels", Lifetime::Durable)?;
        let candidates = AtomicU64::new(0);
        OwnerPass::new(context, owners, &[&source.runs(), &own]).metered().run(
            |owner| Worker::new(context, source, &own, labels, self.against, owner),
            |worker, owners, emit| {
                let count = context.limits.isa.run(
                    #[inline(always)]
                    || worker.work(owners, emit),
                )?;
                candidates.fetch_add(count, Relaxed);
                Ok(())
            },
            |blocks| writer.append(blocks).map(ControlFlow::Continue),
        )?;
        Ok((writer.finish()?, candidates.into_inner()))
    }
}
