//! Fit: chooses the most pivots with which the index is no larger than `max_index`.
//!
//! Each verdict rests on exact sizes, or on estimates that depend only on the graph and the ranking.
//! Where the labels have too few pivots for one, more are grown. So the choice is the same whatever
//! the forecast said.

use hopdb_formats::{Bytes, Rank, Result};
use hopdb_stages::finish::fit::LabelSample;
use hopdb_stages::finish::sizing::ladder;
use serde::{Deserialize, Serialize};

use crate::plan::extent::set_pivots;
use crate::plan::prospect::most_that_fit;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::Extent;
use crate::store::growth::{Growth, Totals};
use crate::store::limit::Fitting;
use crate::store::state::{State, out_of_turn};
use crate::store::wave::Fit;

/// The full index is ruled out only if the estimate of some of its records is this many times the
/// room for them.
const DOUBT: f64 = 1.1;

/// The share of the room that the estimate may fill, so that the exact size mostly fits too.
const AIM: f64 = 0.99;

/// About what the start of a record takes.
const START_BYTES: u64 = 4;

/// Labels that have too few pivots are grown again with this many times more.
const REGROWTH: Rank = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Fits,
    FullIsTooLarge,
    TooFewPivots,
    Try(Rank),
}

impl StageTask for Fit {
    type Outcome = Verdict;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let is_open = state.growth().is_ok_and(|growth| growth.limit.fitting != Fitting::Done);
        Ok((is_open && matches!(planner.options.extent, Extent::MaxIndex(_))).then(|| vec![Fit]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Verdict> {
        let Extent::MaxIndex(Bytes(cap)) = job.options.extent else { return Err(out_of_turn()) };
        let growth = job.state.growth()?;
        if growth.limit.fitting == Fitting::Chosen {
            // It fits without pivots, or the build would have been refused.
            let pivots = growth.grown_pivots().end;
            let fewer = pivots.saturating_sub(1 + pivots / 16);
            return Ok(if exact_size(job, growth)? <= cap {
                Verdict::Fits
            } else {
                Verdict::Try(fewer)
            });
        }
        let files = job.context.files;
        let shape = &growth.shape_with(files, job.options, &Totals::default(), None)?;
        let sides = growth.graph.sides().iter().map(|&side| growth.open(files, side, |_| true));
        let sides = sides.collect::<Result<Vec<_>>>()?;
        let sample = LabelSample::take(job.context, shape, job.options.compact, &sides)?;
        let verdict = match growth.limit.least_index {
            Some(least) if growth.limit.fitting == Fitting::Partial => {
                choose(growth, &sample, cap, least)?
            }
            _ => {
                let tables = growth.contents(job.context, shape, Vec::new()).size()?;
                judge_full(job, growth, &sample, cap, tables)?
            }
        };
        sample.remove().map(|()| verdict)
    }

    fn absorb(&self, verdict: Verdict, ledger: &mut Ledger<'_>) -> Result<()> {
        let growth = ledger.state.growth_mut()?;
        match verdict {
            Verdict::Fits => {
                growth.limit.fitting = Fitting::Done;
                ledger.remarks.notices.push(match growth.limit.pivots {
                    Some(pivots) => format!("`max_index` has room for the top {pivots} pivots"),
                    None if ledger.options.paths || ledger.options.updatable => "`max_index` has room for all pivots".into(),
                    None => "`max_index` has room for all pivots, so the index has no arcs; `paths=true` would add them".into(),
                });
            }
            Verdict::FullIsTooLarge => growth.limit.fitting = Fitting::Partial,
            Verdict::TooFewPivots => {
                let least = growth.grown_pivots().end.max(1).saturating_mul(REGROWTH);
                let pivots = ladder().find(|&pivots| pivots >= least);
                set_pivots(growth, ledger.record, pivots.filter(|&it| it < growth.vertices()));
                let notice =
                    "`max_index` may have room for more pivots, so the iterations begin again";
                ledger.remarks.notices.push(notice.into());
            }
            Verdict::Try(pivots) => {
                growth.limit.fitting = Fitting::Chosen;
                set_pivots(growth, ledger.record, Some(pivots));
            }
        }
        Ok(())
    }
}

/// The numbers of pivots that are compared, as far as they have been grown.
fn rungs(growth: &Growth) -> Vec<Rank> {
    let end = growth.grown_pivots().end;
    ladder().take_while(|&pivots| pivots < end).chain([end]).collect()
}

/// Whether the full index fits, whose `tables` take so many bytes.
fn judge_full(
    job: &Job<'_, '_>,
    growth: &Growth,
    sample: &LabelSample<'_>,
    cap: u64,
    tables: u64,
) -> Result<Verdict> {
    for pivots in rungs(growth).into_iter().rev() {
        if tables + (sample.record_bytes(pivots)? as f64 / DOUBT) as u64 > cap {
            return Ok(Verdict::FullIsTooLarge);
        }
    }
    Ok(match growth.limit.pivots {
        Some(_) => Verdict::TooFewPivots,
        None if exact_size(job, growth)? <= cap => Verdict::Fits,
        None => Verdict::FullIsTooLarge,
    })
}

/// The most pivots with which the index is estimated to fit `cap`. Without any it takes `least`.
fn choose(growth: &Growth, sample: &LabelSample<'_>, cap: u64, least: u64) -> Result<Verdict> {
    let starts = START_BYTES * u64::from(growth.vertices()) * growth.sides.len() as u64;
    let room = (AIM * cap.saturating_sub(least) as f64) as u64;
    let fits = |pivots| Ok(starts + sample.record_bytes(pivots)? <= room);
    for step in rungs(growth).windows(2) {
        if !fits(step[1])? {
            let pivots = most_that_fit(step[0]..step[1], fits)?;
            // Where one pivot makes so much difference, only its exact size may rule it out.
            let wastes_half = least + sample.record_bytes(pivots)? <= cap / 2;
            return Ok(Verdict::Try(pivots + Rank::from(wastes_half)));
        }
    }
    let has_all = growth.limit.pivots.is_none();
    Ok(if has_all { Verdict::Try(growth.vertices()) } else { Verdict::TooFewPivots })
}

/// The size that the index would have with the labels as they are.
fn exact_size(job: &Job<'_, '_>, growth: &Growth) -> Result<u64> {
    let files = job.context.files;
    let totals = growth.count_totals(files, job.options)?;
    let shape = growth.shape_with(files, job.options, &totals, growth.limit.pivots)?;
    growth.contents(job.context, &shape, growth.records(files)?).size()
}
