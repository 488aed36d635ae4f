//! How much of a build is done.

use crate::report::record::{Iteration, Record};
use crate::stage::Stage;

/// The usual shares of a build's time: up to the second iteration, and up to the end of the last.
const PREPARED: f32 = 0.2;
const GROWN: f32 = 0.9;

/// How far a build is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The stage under way, such as `read` or `pack`. For showing, not for matching on.
    pub stage: &'static str,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The share of the stage that is done, unless it reads an input of unknown size.
    pub fraction: Option<f64>,
    /// A rough share of the whole build that is done, from the forecast on.
    pub build_fraction: Option<f64>,
    /// The tasks that the build has finished.
    pub tasks_done: u64,
    /// The bytes read since the build started or resumed.
    pub bytes_read: u64,
    /// The bytes written since then.
    pub bytes_written: u64,
}

impl Progress {
    /// That of an update which needs no build.
    #[doc(hidden)]
    pub fn of_update(stage: &'static str, fraction: Option<f64>) -> Self {
        Progress {
            stage,
            iteration: 0,
            fraction,
            build_fraction: None,
            tasks_done: 0,
            bytes_read: 0,
            bytes_written: 0,
        }
    }
}

/// About how many more entries the iterations will find, if they go on as the last few suggest. Those
/// that do not slow down are taken to be half done.
pub(crate) fn entries_to_come(iterations: &[Iteration]) -> f64 {
    let [.., before, last] = iterations else { return 0.0 };
    // Past a sharp peak, as in a small world, each falls further than the one before.
    if let [.., earlier, _, _] = iterations {
        let fall = last.kept as f64 / before.kept as f64;
        let bend = fall * earlier.kept as f64 / before.kept as f64;
        if fall < 1.0 && bend < 0.5 {
            return last.kept as f64 * fall * bend / (1.0 - fall * bend);
        }
    }
    let decline = before.kept.saturating_sub(last.kept).max(1);
    let more_like_it = (last.kept as f64 / decline as f64).min(iterations.len() as f64);
    last.kept as f64 * more_like_it
}

/// The share of the whole build that is done, when `fraction` of a wave of `stage` is. The
/// iterations count by the entries that they have found.
pub(crate) fn share_done(record: &Record, stage: Stage, fraction: f32) -> Option<f32> {
    let expected = match &record.forecast {
        Some(forecast) => forecast.grown_entries as f32,
        None if record.iterations.len() > 1 => 0.0,
        None => return None,
    };
    let found = record.entries_found() as f32;
    let to_come = (expected - found).max(entries_to_come(&record.iterations) as f32);
    let last = record.iterations.last().map_or(0, |iteration| iteration.kept) as f32;
    let growing = |entries| PREPARED + (GROWN - PREPARED) * entries / (found + to_come).max(1.0);
    Some(match stage {
        // An iteration is taken to find as much as the last, but no more than half of what is left.
        Stage::Grow => growing(found + fraction * last.min(to_come / 2.0)),
        Stage::Sweep if last > 0.0 => growing(found),
        Stage::Sweep | Stage::Fit | Stage::Pack => GROWN,
        Stage::Assemble => GROWN + (1.0 - GROWN) * fraction,
        Stage::Done => 1.0,
        _ => growing(found),
    })
}

/// The time that the rest takes, if a `share` is done. The task under way has had `begun_seconds`.
pub(crate) fn seconds_left(record: &Record, share: f32, begun_seconds: f64) -> f64 {
    // How long reading and ranking took says little, so it counts only until there is more to go by.
    let (first, before) = match share > PREPARED + 0.1 {
        true => (Stage::ListArcs, PREPARED),
        false => (Stage::Read, 0.0),
    };
    let stages = record.stages.iter().filter(|it| it.stage >= first);
    let seconds = begun_seconds + stages.map(|it| it.cost.seconds).sum::<f64>();
    seconds * f64::from((1.0 - share) / (share - before))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::record::{Cost, Estimate};

    fn record_of(kept: &[u64], expected: u64) -> Record {
        let iteration = |&kept: &u64| Iteration { kept, ..Iteration::default() };
        let forecast = Some(Estimate { grown_entries: expected, ..Estimate::default() });
        Record { iterations: kept.iter().map(iteration).collect(), forecast, ..Record::default() }
    }

    #[test]
    fn iterations_that_pass_the_forecast_without_slowing_are_half_done() {
        let percent =
            |kept| (100.0 * share_done(&record_of(kept, 30), Stage::Grow, 0.0).unwrap()).round();
        assert_eq!(percent(&[2000; 50]), 55.0);
        assert_eq!(percent(&[10, 20, 0]), 90.0);
    }

    #[test]
    fn little_is_to_come_past_a_sharp_peak() {
        let to_come = |kept| entries_to_come(&record_of(kept, 0).iterations).round();
        assert_eq!(to_come(&[400, 1600, 800]), 53.0);
        assert_eq!(to_come(&[1000, 900, 800]), 2400.0);
    }

    #[test]
    fn the_time_left_goes_by_the_iterations_once_they_are_under_way() {
        let mut record = record_of(&[], 0);
        record.count_task(Stage::Read, Cost { seconds: 100.0, ..Cost::default() });
        assert_eq!(seconds_left(&record, 0.2, 0.0).round(), 400.0);
        record.count_task(Stage::Grow, Cost { seconds: 7.0, ..Cost::default() });
        assert_eq!(seconds_left(&record, 0.6, 3.0).round(), 10.0);
    }
}
