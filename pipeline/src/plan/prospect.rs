//! What a build would cost with any extent, by the forecast's outlook.

use std::ops::Range;

use hopdb_formats::index::TableSizes;
use hopdb_formats::{Bytes, Rank, Result};
use hopdb_stages::finish::sizing::ladder;
use hopdb_stages::forecast::{LabelSizes, Outlook};

use crate::report::record::{Estimate, PivotChoice};
use crate::request::Extent;
use crate::store::growth::Growth;
use crate::store::live_runs::HasRuns;
use crate::store::state::State;

/// The sweep's usual peak on the disk, as a multiple of the entries that it keeps. It holds those
/// twice, beside the ones that it drops. Entries that were grown by distance are not swept.
const SWEEP_FACTOR: f64 = 3.0;

/// The fit stage needs labels that are clearly too large. So pivots are grown until the forecast of
/// their records is this many times the room for them.
const OVERSHOOT: f64 = 1.3;

/// Without a forecast, a label is taken to grow by a byte for this many pivots.
const PIVOTS_A_BYTE: u64 = 4;

/// What an edge's two arcs take in a sort.
const SORTED_EDGE_BYTES: u64 = 16;

/// The manifest, and the ends of the files' last pages.
const SMALL_FILES_BYTES: u64 = 256 << 10;

/// The numbers of pivots whose sizes the forecast shows.
const CHOICES: [Rank; 5] = [0, 16, 256, 4096, 65_536];

/// The pivots that are worth growing for `extent`. `None` stands for all, in a full index.
pub(crate) fn pivots_to_grow(growth: &Growth, extent: Extent) -> Option<Rank> {
    let cap = match extent {
        Extent::All => return None,
        Extent::Pivots(count) => {
            return (count < growth.graph.vertices.into()).then_some(count as Rank);
        }
        Extent::MaxIndex(Bytes(cap)) => cap,
    };
    let labels = u64::from(growth.vertices()) * growth.sides.len() as u64;
    let are_enough = |&pivots: &Rank| match &growth.limit.outlook {
        Some(outlook) => {
            let records = outlook.at(Some(pivots)).record_bytes as f64 / OVERSHOOT;
            outlook.tables.bytes - outlook.tables.path_bytes + records as u64 > cap
        }
        None => u64::from(pivots) * labels / PIVOTS_A_BYTE > cap,
    };
    ladder().take_while(|&pivots| pivots < growth.vertices()).find(are_enough)
}

/// What a build that has a forecast would cost with any extent.
pub(crate) struct Prospect<'a> {
    growth: &'a Growth,
    outlook: &'a Outlook,
    /// What the work directory holds besides labels and lists of arcs.
    graph_bytes: u64,
    /// The size of the index without pivots.
    least_index: u64,
    list_bytes: u64,
}

impl<'a> Prospect<'a> {
    pub fn of(state: &'a State) -> Option<Self> {
        let growth = state.growth().ok()?;
        let outlook = growth.limit.outlook.as_ref()?;
        let tables = outlook.tables.bytes - outlook.tables.path_bytes;
        let least_index = growth.limit.least_index.unwrap_or(tables + outlook.list_bytes);
        Some(Prospect {
            growth,
            outlook,
            graph_bytes: state.bytes() - growth.sides.bytes() - growth.edges.lists.bytes(),
            least_index,
            list_bytes: least_index.saturating_sub(tables),
        })
    }

    pub fn index_bytes(&self, pivots: Option<Rank>) -> u64 {
        let tables = if pivots.is_some() { self.least_index } else { self.outlook.tables.bytes };
        tables + self.outlook.at(pivots).record_bytes
    }

    pub fn estimate(&self, extent: Extent) -> Estimate {
        let core = self.growth.vertices();
        let grown = pivots_to_grow(self.growth, extent);
        let kept = match extent {
            Extent::MaxIndex(Bytes(cap)) if self.index_bytes(None) > cap => {
                most_that_fit(0..core, |pivots| Ok(self.index_bytes(Some(pivots)) <= cap)).ok()
            }
            _ => grown,
        };
        let index_bytes = self.index_bytes(kept);
        let has_lists = kept.is_some() || self.outlook.always_has_lists;
        let list_bytes = if has_lists { self.list_bytes } else { 0 };
        let choice = |pivots: Rank| PivotChoice {
            pivots: pivots.into(),
            index_bytes: self.index_bytes(Some(pivots)),
        };
        let is_known =
            |pivots: &Rank| self.outlook.labels.iter().any(|sizes| sizes.pivots > *pivots);
        Estimate {
            entries: self.outlook.at(kept).stored_entries + self.outlook.tables.row_entries,
            grown_entries: self.outlook.at(grown).grown_entries,
            index_bytes,
            peak_disk_bytes: self.graph_bytes
                + list_bytes
                + peak_of_labels(self.outlook.at(grown), index_bytes),
            work_bytes: self.graph_bytes + list_bytes + peak_of_labels(self.outlook.at(grown), 0),
            pivots: kept.map(u64::from),
            choices: CHOICES.into_iter().filter(is_known).map(choice).collect(),
        }
    }

    /// Whether `cap` is under the size with `pivots` by more than any error of the forecast.
    pub fn is_far_under(&self, cap: u64, pivots: Option<Rank>) -> bool {
        let TableSizes { bytes, path_bytes, .. } = self.outlook.tables;
        let known = if pivots.is_some() { bytes - path_bytes } else { bytes };
        cap < known + self.index_bytes(pivots).saturating_sub(known) / 2
    }

    /// Whether the arcs fit `cap` beyond doubt.
    pub fn has_room_for_arcs(&self, Bytes(cap): Bytes) -> bool {
        cap > self.least_index + self.list_bytes / 2
    }

    /// A large `max_index` under `below` with which the build `fits`, even if it takes more than is
    /// expected. `memory` is what a sort can hold.
    pub fn smaller_max_index(
        &self,
        below: u64,
        memory: u64,
        fits: impl Fn(&Estimate) -> bool,
    ) -> Option<String> {
        let doubt = if self.growth.limit.least_index.is_some() { 0 } else { self.list_bytes / 5 };
        let caps = std::iter::successors(Some(below), |cap| Some(cap / 10 * 9)).skip(1);
        let mut caps = caps.take_while(|&cap| cap / 10 * 9 > self.least_index + doubt);
        let cap = caps.find(|&cap| fits(&self.at_worst(cap, memory)))?;
        Some(round(cap, |bytes, unit| bytes / unit))
    }

    /// What going on with `cap` may cost.
    fn at_worst(&self, cap: u64, memory: u64) -> Estimate {
        let extent = Extent::MaxIndex(Bytes(cap));
        let labels = self.outlook.at(pivots_to_grow(self.growth, extent));
        let kept = labels.level_bytes + labels.pair_bytes;
        let largest_layer = self.growth.layers().map(|layer| layer.run.bytes()).max().unwrap_or(0);
        let cutting = self.growth.sides.bytes() + kept.min(largest_layer);
        let sorted = SORTED_EDGE_BYTES * self.growth.graph.edges();
        let listing = kept + self.list_bytes + if sorted > memory / 2 { sorted } else { 0 };
        // Uneven weights leave the sweep twice the usual entries to drop.
        let labels = LabelSizes { pair_bytes: 2 * labels.pair_bytes, ..labels };
        let growing = self.list_bytes + peak_of_labels(labels, cap);
        let most = cutting.max(listing).max(growing + growing / 6);
        let peak_disk_bytes = self.graph_bytes + most + SMALL_FILES_BYTES;
        Estimate { index_bytes: cap, peak_disk_bytes, ..Estimate::default() }
    }
}

/// The last of `pivots` that `fits`, by bisection. The first is taken to.
pub(crate) fn most_that_fit(
    mut pivots: Range<Rank>,
    fits: impl Fn(Rank) -> Result<bool>,
) -> Result<Rank> {
    while pivots.len() > 1 {
        let middle = pivots.start.midpoint(pivots.end);
        if fits(middle)? {
            pivots.start = middle;
        } else {
            pivots.end = middle;
        }
    }
    Ok(pivots.start)
}

/// The most that the labels take: in the sweep, or when the index stands beside them.
fn peak_of_labels(LabelSizes { level_bytes, pair_bytes, .. }: LabelSizes, index_bytes: u64) -> u64 {
    let in_sweep = (SWEEP_FACTOR * pair_bytes as f64) as u64;
    level_bytes + in_sweep.max(pair_bytes + index_bytes)
}

/// `bytes` in a unit that leaves two digits or more, as an option takes them.
pub(super) fn round(bytes: u64, divide: fn(u64, u64) -> u64) -> String {
    let units = [("G", 1 << 30), ("M", 1 << 20), ("K", 1 << 10)];
    let (unit, size) = units.into_iter().find(|(_, size)| bytes >= 10 * size).unwrap_or(("", 1));
    format!("{}{unit}", divide(bytes, size))
}
