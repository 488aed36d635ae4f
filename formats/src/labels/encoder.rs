//! Encodes entries as groups. Nothing here touches a file, so each worker can have its own encoder.

use super::group::{HEADER, MAX_LISTED, header};
use super::histogram::bucket;
use super::{Group, Histogram, MAX_LEVEL, NARROW, Pairs, TOP, TOP_WORDS, TopSet, word_mask};
use crate::fixed_width::put_integers;
use crate::run::{BlockEncoder, Blocks, RunFiles};
use crate::{Length, Rank};

/// Encoded groups on their way from a worker to a [`LabelWriter`](super::LabelWriter).
pub struct LabelBlocks {
    pub(super) blocks: Blocks,
    /// The counts of all the blocks since the last that carried any.
    pub(super) counts: Option<Box<Counts>>,
}

#[derive(Default)]
pub(super) struct Counts {
    pub histogram: Histogram,
    pub longest: Length,
}

impl Counts {
    pub fn add(&mut self, more: &Counts) {
        self.histogram.add(&more.histogram);
        self.longest = self.longest.max(more.longest);
    }
}

/// Encodes the entries of owners that come in order.
pub struct GroupEncoder {
    blocks: BlockEncoder,
    counts: Box<Counts>,
}

impl GroupEncoder {
    /// An encoder for runs of `files`.
    pub fn new(files: &RunFiles) -> Self {
        let mut blocks = files.encoder();
        // Every iteration reads them.
        blocks.put_off_compressing();
        GroupEncoder { blocks, counts: Box::default() }
    }

    /// Adds entries of one `distance`: the pivots of `top`, and `rest`, which are in order.
    #[inline(always)]
    pub fn push_level(&mut self, owner: Rank, distance: u8, mut top: TopSet, mut rest: &[Rank]) {
        while let [pivot @ ..TOP, later @ ..] = rest {
            top[*pivot as usize / 64] |= 1 << (pivot % 64);
            rest = later;
        }
        let (first, later) = rest.split_at(rest.len().min(MAX_LISTED));
        self.push_level_group(owner, distance, &top, first);
        for pivots in later.chunks(MAX_LISTED) {
            self.push_level_group(owner, distance, &[0; TOP_WORDS], pivots);
        }
    }

    /// Adds entries whose `pivots` are in order.
    #[inline]
    pub fn push_pairs<D: Copy + Into<Length>>(
        &mut self,
        owner: Rank,
        pivots: &[Rank],
        distances: &[D],
    ) {
        for (pivots, distances) in pivots.chunks(MAX_LISTED).zip(distances.chunks(MAX_LISTED)) {
            let distances = distances.iter().map(|&distance| distance.into());
            let longest = distances.clone().fold(0, Length::max);
            let (pivot_width, distance_width) = Pairs::widths(pivots[pivots.len() - 1], longest);
            self.blocks.push_with(
                owner,
                HEADER + pivots.len() * (pivot_width + distance_width),
                |out| {
                    out.extend(header(
                        [0, pivot_width as u8, distance_width as u8],
                        [pivots.len(), 0],
                    ));
                    put_column(out, pivot_width, pivots.iter().map(|&pivot| pivot.into()));
                    put_column(out, distance_width, distances);
                },
            );
            self.count(owner, 0, pivots, longest);
        }
    }

    /// The finished blocks, if there are enough for one write.
    #[inline]
    pub fn take_batch(&mut self) -> Option<LabelBlocks> {
        self.blocks.take_batch().map(|blocks| LabelBlocks { blocks, counts: None })
    }

    /// Everything that was added and not yet taken.
    pub fn take_all(&mut self) -> LabelBlocks {
        LabelBlocks {
            blocks: self.blocks.take_all(),
            counts: Some(std::mem::take(&mut self.counts)),
        }
    }

    #[inline(always)]
    fn push_level_group(&mut self, owner: Rank, distance: u8, top: &TopSet, rest: &[Rank]) {
        let mut used =
            (0..TOP_WORDS).fold(0u64, |used, word| used | u64::from(top[word] != 0) << word);
        if used == 0 && rest.is_empty() {
            return;
        }
        // The bitmap ends where it has saved most. A word is counted as three pivots, not the four
        // that it weighs, because it is also faster to read.
        let first = (used.trailing_zeros() as usize).min(TOP_WORDS);
        let mut end = first;
        let mut in_bitmap = 0;
        let mut best = 0;
        let mut in_top = 0;
        while used != 0 {
            let word = used.trailing_zeros() as usize;
            used &= used - 1;
            in_top += top[word].count_ones() as usize;
            self.counts.histogram.by_pivot[word] += u64::from(top[word].count_ones());
            let saving = in_top as isize - 3 * (word + 1 - first) as isize;
            if saving >= best {
                end = word + 1;
                in_bitmap = in_top;
                best = saving;
            }
        }
        let (narrow, wide) = rest
            .split_at(rest.len() - rest.iter().rev().take_while(|&&pivot| pivot >= NARROW).count());
        let counts = [in_top - in_bitmap + narrow.len(), wide.len()];
        self.blocks.push_with(
            owner,
            HEADER + 8 * (end - first) + 2 * counts[0] + 4 * counts[1],
            #[inline(always)]
            |out| {
                out.extend(header([distance, first as u8, (end - first) as u8], counts));
                put_column(out, 8, top[first..end].iter().copied());
                let mut word = end;
                let mut bits = 0;
                let listed = (in_bitmap..in_top).map(|_| {
                    while bits == 0 {
                        bits = top[word];
                        word += 1;
                    }
                    let pivot = 64 * (word as u64 - 1) + u64::from(bits.trailing_zeros());
                    bits &= bits - 1;
                    pivot
                });
                put_column(out, 2, listed);
                put_column(out, 2, narrow.iter().map(|&pivot| pivot.into()));
                put_column(out, 4, wide.iter().map(|&pivot| pivot.into()));
            },
        );
        self.count(owner, in_top, rest, distance.into());
    }

    #[inline(always)]
    fn count(&mut self, owner: Rank, in_top: usize, listed: &[Rank], longest: Length) {
        let histogram = &mut self.counts.histogram;
        listed.iter().for_each(|&pivot| histogram.by_pivot[bucket(pivot)] += 1);
        histogram.by_owner[bucket(owner)] += (in_top + listed.len()) as u64;
        histogram.groups += 1;
        self.counts.longest = self.counts.longest.max(longest);
    }
}

#[inline(always)]
fn put_column(out: &mut Vec<u8>, width: usize, values: impl ExactSizeIterator<Item = u64>) {
    let start = out.len();
    out.resize(start + width * values.len(), 0);
    match width {
        2 => put_integers::<2>(&mut out[start..], values),
        4 => put_integers::<4>(&mut out[start..], values),
        _ => put_integers::<8>(&mut out[start..], values),
    }
}

/// Encodes entries that come one at a time.
pub(super) struct EntryEncoder {
    pub(super) groups: GroupEncoder,
    owner: Rank,
    pivots: Vec<Rank>,
    distances: Vec<Length>,
}

impl EntryEncoder {
    /// An encoder for runs of `files`.
    pub fn new(files: &RunFiles) -> Self {
        EntryEncoder {
            groups: GroupEncoder::new(files),
            owner: 0,
            pivots: Vec::new(),
            distances: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, owner: Rank, pivot: Rank, distance: Length) {
        if owner == self.owner && self.pivots.last() == Some(&pivot) {
            return;
        }
        if owner != self.owner || self.pivots.len() == MAX_LISTED {
            self.end_group();
            self.owner = owner;
        }
        self.pivots.push(pivot);
        self.distances.push(distance);
    }

    pub fn push_before(&mut self, owner: Rank, mut group: Group<'_>, end: Rank) {
        let mut top = [0; TOP_WORDS];
        if let Group::Level(level) = &mut group {
            for (word, bits) in (level.first_word..).zip(std::mem::take(&mut level.words)) {
                top[word] = u64::from_le_bytes(*bits) & word_mask(word, &(0..end));
            }
        }
        group.for_each(|pivot, distance| {
            if pivot < end {
                self.pivots.push(pivot);
                self.distances.push(distance);
            }
        });
        match group {
            Group::Level(level) => self.groups.push_level(owner, level.distance, top, &self.pivots),
            Group::Pairs(_) => self.groups.push_pairs(owner, &self.pivots, &self.distances),
        }
        self.pivots.clear();
        self.distances.clear();
    }

    /// Everything that was added and not yet taken.
    pub fn take_all(&mut self) -> LabelBlocks {
        self.end_group();
        self.groups.take_all()
    }

    pub fn end_group(&mut self) {
        match self.distances[..] {
            [] => return,
            [distance @ 1..=MAX_LEVEL, ref rest @ ..]
                if rest.iter().all(|&other| other == distance) =>
            {
                self.groups.push_level(self.owner, distance as u8, [0; TOP_WORDS], &self.pivots);
            }
            _ => self.groups.push_pairs(self.owner, &self.pivots, &self.distances),
        }
        self.pivots.clear();
        self.distances.clear();
    }
}
