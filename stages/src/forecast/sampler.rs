//! Runs the searches that make up a sample, one or two at a time, with checkpoints between their passes.

use hopdb_formats::labels::Labels;
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Entry, Rank, Result};
use serde::{Deserialize, Serialize};

use super::links::Links;
use super::patience::Patience;
use super::sample::{Sample, SavedSample};
use super::search::{SavedSearch, Search};
use crate::Context;
use crate::runtime::fork::both;
use crate::runtime::journal::Bookmark;
use crate::runtime::random::scale;

/// They come in pairs: one on each side, if there are two.
const MOST_SEARCHES: usize = 32;

/// The multiples of this, the golden ratio's fraction, are evenly spread however many are taken.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The open runs and their cursors.
const RUN_BYTES: usize = 1 << 20;

/// What a checkpoint holds of a [`Sampler`].
#[derive(Serialize, Deserialize)]
pub(super) struct SavedSampler {
    lanes: usize,
    /// How many searches have gone into the sample.
    finished: usize,
    sample: SavedSample,
    under_way: Vec<SavedSearch>,
}

impl SavedSampler {
    fn remove(&self, files: &RunFiles) -> Result<()> {
        let searches = self.under_way.iter().flat_map(|search| [&search.keys, &search.changed]);
        searches.chain([&self.sample.labels]).try_for_each(|run| files.remove(run))
    }
}

/// Samples the labels of `0..vertices`.
pub(super) struct Sampler<'a> {
    pub context: &'a Context<'a>,
    /// Each side's edges.
    pub sides: &'a [Labels],
    pub vertices: Rank,
    pub patience: Patience,
    /// All entries at the distance 1, if that is known.
    pub adjacent: Option<u64>,
    pub earlier: Option<SavedSampler>,
    pub bookmark: Bookmark<'a, SavedSampler>,
}

impl Sampler<'_> {
    pub fn run(self) -> Result<Option<Sample>> {
        let memory = self.context.memory.saturating_sub(RUN_BYTES) / 8 * 7;
        if self.vertices == 0 {
            Ok(Some(Sample::default()))
        } else if Search::<16>::bytes(self.vertices) <= memory {
            self.run_in_lanes::<16>(memory)
        } else if Search::<4>::bytes(self.vertices) <= memory {
            self.run_in_lanes::<4>(memory)
        } else if Search::<1>::bytes(self.vertices) <= memory {
            self.run_in_lanes::<1>(memory)
        } else {
            Ok(None)
        }
    }

    /// The searches and the edges share `memory`, and the labels get a part of the rest.
    fn run_in_lanes<const LANES: usize>(mut self, memory: usize) -> Result<Option<Sample>> {
        let Sampler { context, sides, vertices, .. } = self;
        let search_bytes = Search::<LANES>::bytes(vertices);
        let width = if context.threads > 1 && 2 * search_bytes <= memory { 2 } else { 1 };
        let for_links = (memory - width * search_bytes).min(context.limits.table_bytes);
        let load = |memory: usize| -> Result<Vec<_>> {
            sides.iter().map(|side| Links::load(side, vertices, memory / sides.len())).collect()
        };
        let mut links = load(0)?;
        let mut holds_links = false;

        let most_held = (memory / 16 / size_of::<Entry>()).min(1 << 20);
        let labels = u64::from(vertices) * sides.len() as u64;
        let mut sample = Sample::new(labels, self.adjacent, most_held);
        let mut start = 0;
        if let Some(earlier) = &self.earlier {
            if (earlier.lanes, earlier.under_way.len()) != (LANES, width) {
                return Err(context.journal.misfit());
            }
            sample.restore(context.files, &earlier.sample)?;
            start = earlier.finished;
        }
        for first in (start..MOST_SEARCHES).step_by(width) {
            let mut searches = self.begin::<LANES>(first, width)?;
            let side_of = |search: usize| search % sides.len();
            while !self.advance(&mut searches, [first, first + 1].map(|it| &links[side_of(it)]))? {
                let is_overdue = |search: &&Search<LANES>| {
                    !search.has_ended() && !self.patience.allows(search.effort)
                };
                let Some(search) = searches.iter().find(is_overdue) else {
                    self.save(first, &sample, &searches)?;
                    continue;
                };
                let mut found = 0;
                search.for_each_entry(&links[0], |_, _| found += 1);
                if !self.patience.extend(search.effort, found * labels / LANES as u64) {
                    return self.forget().map(|()| None);
                }
                if !std::mem::replace(&mut holds_links, true) {
                    links = load(for_links)?;
                }
            }
            for (number, search) in (first..).zip(searches) {
                sample.add(&search, &links[side_of(number)]);
                sample.work += search.effort.work;
            }
            if (first + width).is_multiple_of(2) && sample.is_enough() {
                break;
            }
            context.meter.set((first + width) as f32 / MOST_SEARCHES as f32);
        }
        self.forget().map(|()| Some(sample))
    }

    /// The searches from the number `first` on, as far as an earlier attempt has brought them.
    fn begin<const LANES: usize>(&self, first: usize, count: usize) -> Result<Vec<Search<LANES>>> {
        let owner = |number: usize| scale(GOLDEN.wrapping_mul(number as u64), self.vertices.into());
        let owners =
            |search: usize| std::array::from_fn(|lane| owner(search * LANES + lane + 1) as Rank);
        let searches = (first..first + count).map(|it| Search::new(self.vertices, owners(it)));
        let mut searches = searches.collect::<Result<Vec<_>>>()?;
        if let Some(earlier) = self.earlier.as_ref().filter(|earlier| earlier.finished == first) {
            for (search, saved) in searches.iter_mut().zip(&earlier.under_way) {
                search.restore(self.context.files, saved)?;
            }
        }
        Ok(searches)
    }

    /// Goes on until a checkpoint is due, or the patience is used up. Returns whether all have ended.
    fn advance<const LANES: usize>(
        &self,
        searches: &mut [Search<LANES>],
        links: [&Links<'_>; 2],
    ) -> Result<bool> {
        let advance = |search: &mut Search<LANES>, links| {
            search.advance(self.context, links, |effort| {
                !self.patience.allows(effort) || self.bookmark.is_due()
            })
        };
        match searches {
            [first, second] => {
                both(self.context, || advance(first, links[0]), || advance(second, links[1]))?;
            }
            _ => advance(&mut searches[0], links[0])?,
        }
        Ok(searches.iter().all(Search::has_ended))
    }

    fn save<const LANES: usize>(
        &mut self,
        finished: usize,
        sample: &Sample,
        searches: &[Search<LANES>],
    ) -> Result<()> {
        let files = self.context.files;
        self.forget()?;
        let under_way = searches.iter().map(|search| search.save(files)).collect::<Result<_>>()?;
        let saved = SavedSampler { lanes: LANES, finished, sample: sample.save(files)?, under_way };
        self.bookmark.save(self.earlier.insert(saved))
    }

    fn forget(&mut self) -> Result<()> {
        self.earlier.take().map_or(Ok(()), |saved| saved.remove(self.context.files))
    }
}
