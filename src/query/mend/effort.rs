//! Keeps mending to its time and its memory. Past either, a rebuild is the better way.

use hopdb_formats::Error;

use crate::query::Engine;

/// About the nanoseconds to find an end's records, where the file is mapped and where it is not.
const MAPPED_END: u64 = 100;
const POSITIONED_END: u64 = 2500;

/// The caller hears of the work after about so many nanoseconds.
const TICK: u64 = 20_000_000;

/// Why mending has stopped.
#[derive(Debug)]
pub enum Halt {
    Failed(Error),
    /// The change can be made only by a rebuild, or is sooner made by one, for this reason.
    Outgrown(&'static str),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Halt::Failed(error)
    }
}

/// What mending may take.
pub struct Allowance<'a> {
    /// Work is counted and not timed, so that the same update always takes the same way.
    pub nanoseconds: u64,
    /// For one search.
    pub memory: usize,
    /// It is called now and then, and can end the work by failing.
    pub tick: &'a dyn Fn() -> Result<(), Error>,
}

pub struct Effort<'a> {
    allowance: Allowance<'a>,
    spent: u64,
    next_tick: u64,
    end_cost: u64,
    join_cost: u64,
}

impl<'a> Effort<'a> {
    pub(super) fn new(engine: &Engine, allowance: Allowance<'a>) -> Self {
        let end_cost = if engine.file.is_mapped() { MAPPED_END } else { POSITIONED_END };
        let join_cost = engine.join_cost() / 3;
        Effort { allowance, spent: 0, next_tick: TICK, end_cost, join_cost }
    }

    /// Fails if the work would clearly not be done in time, given that `done` of `all` changes are.
    pub fn look_ahead(&self, done: u64, all: u64) -> Result<(), Halt> {
        const LEAST_SAMPLE: u64 = 64;
        let allowed = self.allowance.nanoseconds;
        let is_telling = done >= LEAST_SAMPLE && self.spent >= allowed / 32;
        if is_telling && (self.spent / done).saturating_mul(all) > allowed {
            return Err(Halt::Outgrown("the batch is so large that this is quicker"));
        }
        Ok(())
    }

    #[inline]
    pub fn spend(&mut self, nanoseconds: u64) -> Result<(), Halt> {
        self.spent += nanoseconds;
        if self.spent > self.allowance.nanoseconds {
            return Err(Halt::Outgrown("the change reaches so many labels that this is quicker"));
        }
        if self.spent >= self.next_tick {
            self.next_tick = self.spent + TICK;
            (self.allowance.tick)()?;
        }
        Ok(())
    }

    pub(super) fn spend_on_lookup(&mut self) -> Result<(), Halt> {
        self.spend(self.end_cost)
    }

    /// For so many joins of one vertex.
    pub(super) fn spend_on_joins(&mut self, joins: u32) -> Result<(), Halt> {
        self.spend(self.end_cost + u64::from(joins) * self.join_cost)
    }

    /// Fails unless one search may hold so many `bytes`.
    pub(super) fn hold(&self, bytes: usize) -> Result<(), Halt> {
        if bytes > self.allowance.memory {
            return Err(Halt::Outgrown(
                "`memory` has no room for what one edge or one vertex changes",
            ));
        }
        Ok(())
    }
}
