//! Turns the extent that the user asks for into the pivots to grow, and into a forecast.
//!
//! The forecast depends on the memory, so for a `max_index` it only says how many pivots are worth
//! growing. The fit stage chooses among those, and has more grown if they were too few.

use std::ops::Range;

use hopdb_formats::{Bytes, Error, Rank, Result};
use hopdb_stages::finish::sizing::ladder;
use hopdb_stages::forecast::{LabelSizes, Outlook};
use hopdb_stages::prepare::list_arcs::estimate_list_bytes;

use crate::report::record::{Choice, Estimate, Record};
use crate::request::Extent;
use crate::store::growth::Growth;
use crate::store::limit::Fitting;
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

/// The numbers of pivots whose sizes the forecast shows.
const CHOICES: [Rank; 5] = [0, 16, 256, 4096, 65_536];

/// Sets the pivots to grow for `extent`, and the forecast that goes with them.
pub(crate) fn aim(state: &mut State, record: &mut Record, extent: Extent) -> Result<()> {
    let growth = state.growth_mut()?;
    growth.limit.fitting = Fitting::Open;
    if extent != Extent::Pivots(0) {
        // A build that began without pivots has sampled no labels.
        let core = growth.vertices();
        growth.limit.outlook.take_if(|outlook| outlook.at(None).pivots < core);
    }
    set_pivots(growth, record, pivots_to_grow(growth, extent));
    record.forecast = Prospect::of(state).map(|prospect| prospect.estimate(extent));
    Ok(())
}

/// Has the labels cut to `pivots`. If they lack some of those, the iterations begin again.
pub(crate) fn set_pivots(growth: &mut Growth, record: &mut Record, pivots: Option<Rank>) {
    let held = growth.grown_pivots().end;
    // Packing drops the labels to make room for the index.
    let are_gone = growth.is_packed() && growth.layers().next().is_none();
    growth.limit.pivots = pivots;
    growth.limit.needs_cut |= growth.grown_pivots().end < held;
    growth.totals = None;
    growth.sides.iter_mut().for_each(|side| side.packed.clear());
    if growth.grown_pivots().end > held || are_gone {
        growth.begin_again();
        record.forget_iterations();
    }
}

/// `None` stands for all, in a full index.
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

/// The error of a `cap` that is under the `least` size of a partial index.
pub(crate) fn too_small(cap: Bytes, least: u64) -> Error {
    let enough = round(least, u64::div_ceil);
    Error::Refused(format!(
        "no index of this graph fits {cap}: without any pivots it takes {least} bytes, so it needs at least `max_index={enough}`"
    ))
}

/// `bytes` in a unit that leaves two digits or more, as an option takes them.
fn round(bytes: u64, divide: fn(u64, u64) -> u64) -> String {
    let units = [("G", 1 << 30), ("M", 1 << 20), ("K", 1 << 10)];
    let (unit, size) = units.into_iter().find(|(_, size)| bytes >= 10 * size).unwrap_or(("", 1));
    format!("{}{unit}", divide(bytes, size))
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
        let list_bytes = estimate_list_bytes(&growth.graph);
        let least_index = outlook.tables.bytes - outlook.tables.path_bytes + list_bytes;
        Some(Prospect {
            growth,
            outlook,
            graph_bytes: state.bytes() - growth.sides.bytes() - growth.edges.lists.bytes(),
            least_index: growth.limit.least_index.unwrap_or(least_index),
            list_bytes,
        })
    }

    fn index_bytes(&self, pivots: Option<Rank>) -> u64 {
        let tables = if pivots.is_some() { self.least_index } else { self.outlook.tables.bytes };
        tables + self.outlook.at(pivots).record_bytes
    }

    fn estimate(&self, extent: Extent) -> Estimate {
        let core = self.growth.vertices();
        let grown = pivots_to_grow(self.growth, extent);
        let kept = match extent {
            Extent::MaxIndex(Bytes(cap)) if self.index_bytes(None) > cap => {
                most_that_fit(0..core, |pivots| Ok(self.index_bytes(Some(pivots)) <= cap)).ok()
            }
            _ => grown,
        };
        let index_bytes = self.index_bytes(kept);
        let list_bytes = if kept.is_some() { self.list_bytes } else { 0 };
        let choice = |pivots: Rank| Choice {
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
            pivots: kept.map(u64::from),
            choices: CHOICES.into_iter().filter(is_known).map(choice).collect(),
        }
    }

    /// Whether the full index is so far over `cap` that no error of the forecast explains it.
    pub fn rules_out_full(&self, cap: Bytes) -> bool {
        self.outlook.tables.bytes + self.outlook.at(None).record_bytes / 2 > cap.0
    }

    /// A large `max_index` under `below` whose estimate `fits`, with a margin for the forecast's error.
    pub fn smaller_max_index(
        &self,
        below: u64,
        fits: impl Fn(&Estimate) -> bool,
    ) -> Option<String> {
        let with_margin = |bytes: u64| bytes + bytes / 6;
        let least = if self.growth.limit.least_index.is_some() {
            self.least_index
        } else {
            with_margin(self.least_index)
        };
        let caps = std::iter::successors(Some(below / 10 * 9), |cap| Some(cap / 10 * 9));
        let cap = caps.take_while(|&cap| cap / 10 * 9 > least).find(|&cap| {
            let estimate = self.estimate(Extent::MaxIndex(Bytes(cap)));
            let growing = estimate.peak_disk_bytes - self.graph_bytes;
            let peak_disk_bytes = self.graph_bytes + with_margin(growing);
            fits(&Estimate { index_bytes: cap, peak_disk_bytes, ..estimate })
        })?;
        Some(round(cap, |bytes, unit| bytes / unit))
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
