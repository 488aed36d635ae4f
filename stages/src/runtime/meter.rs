//! How far the running task is.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// The share of a task that is done. Other threads read it.
#[derive(Default)]
pub struct Meter(AtomicU32);

impl Meter {
    /// The share that is done, from 0 to 1.
    pub fn fraction(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    /// Starts a task.
    pub fn start(&self) -> Gauge<'_> {
        self.0.store(0, Relaxed);
        Gauge { meter: self, start: 0.0, width: 1.0 }
    }
}

/// The part of a [`Meter`] that one piece of work fills.
#[derive(Clone, Copy)]
pub struct Gauge<'a> {
    meter: &'a Meter,
    start: f32,
    width: f32,
}

impl<'a> Gauge<'a> {
    /// Sets the share of the work that is done. The meter never goes back.
    pub(crate) fn set(self, fraction: f32) {
        // The bits of floats that are not negative order as the floats do.
        let done = self.start + self.width * fraction.min(1.0);
        self.meter.0.fetch_max(done.to_bits(), Relaxed);
    }

    pub(crate) fn part(self, span: Range<f32>) -> Self {
        let start = self.start + self.width * span.start;
        Gauge { start, width: self.width * (span.end - span.start), ..self }
    }

    /// A loop over `items` items that makes up the part `span` of the work.
    pub(crate) fn pass(self, span: Range<f32>, items: u64) -> Pass<'a> {
        Pass { gauge: self.part(span), items, done: Arc::default(), unreported: 0 }
    }
}

/// The threads of one loop each have a clone, and count together.
#[derive(Clone)]
pub(crate) struct Pass<'a> {
    gauge: Gauge<'a>,
    items: u64,
    done: Arc<AtomicU64>,
    unreported: u64,
}

impl Pass<'_> {
    #[inline(always)]
    pub fn tick(&mut self) {
        self.advance(1);
    }

    #[inline(always)]
    pub fn advance(&mut self, items: u64) {
        self.unreported += items;
        if self.unreported >= 1 << 12 {
            let done = self.done.fetch_add(self.unreported, Relaxed) + self.unreported;
            self.gauge.set(done as f32 / self.items as f32);
            self.unreported = 0;
        }
    }
}
