//! How fast a stage is going, and how long it has left.

use std::time::Instant;

use hopdb::Progress;

use crate::cli::human::{size, time};

/// Estimates from less of a stage than this many seconds are noise.
const LEAST_SECONDS: f64 = 0.5;

/// Remembers where the stage under way began, which after resuming is not its start.
#[derive(Default)]
pub struct Speedometer(Option<(Instant, Progress)>);

#[derive(Debug, Default, PartialEq)]
pub struct Pace {
    /// Read and written together.
    pub bytes_per_second: Option<u64>,
    pub seconds_left: Option<f64>,
}

impl Speedometer {
    pub fn pace(&mut self, now: &Progress) -> Pace {
        let stage = |progress: &Progress| (progress.stage, progress.iteration);
        let bytes = |progress: &Progress| progress.bytes_read + progress.bytes_written;
        self.0.take_if(|(_, first)| stage(first) != stage(now));
        let (began, first) = self.0.get_or_insert_with(|| (Instant::now(), now.clone()));
        let moved = bytes(now).saturating_sub(bytes(first));
        Pace::new(began.elapsed().as_secs_f64(), moved, first.fraction.zip(now.fraction))
    }
}

impl Pace {
    /// `fractions` are the shares of the stage that were done `seconds` ago and now.
    fn new(seconds: f64, bytes: u64, fractions: Option<(f64, f64)>) -> Self {
        if seconds < LEAST_SECONDS {
            return Pace::default();
        }
        let advanced = fractions.filter(|(first, now)| now - first > 1e-4);
        Pace {
            bytes_per_second: Some((bytes as f64 / seconds) as u64),
            seconds_left: advanced.map(|(first, now)| seconds * (1.0 - now) / (now - first)),
        }
    }

    /// As much as is known of `12M/s` and `3 min 05 s left`.
    pub fn words(&self) -> impl Iterator<Item = String> {
        let left = self.seconds_left.map(|seconds| match seconds {
            ..59.0 => format!("{} s left", seconds.ceil()),
            _ => format!("{} left", time(seconds)),
        });
        self.bytes_per_second.map(|bytes| format!("{}/s", size(bytes))).into_iter().chain(left)
    }
}

/// `iteration 3, generate and prune`
pub fn stage_title(progress: &Progress) -> String {
    match progress.iteration {
        0 => progress.stage.into(),
        iteration => format!("iteration {iteration}, {}", progress.stage),
    }
}

/// `40% of the build`
pub fn overall(progress: &Progress) -> Option<String> {
    progress.build_fraction.map(|fraction| format!("{:.0}% of the build", 100.0 * fraction))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_goes_by_the_work_of_this_process() {
        let words = |pace: Pace| pace.words().collect::<Vec<_>>();
        assert_eq!(words(Pace::new(10.0, 20 << 20, Some((0.5, 0.75)))), ["2M/s", "10 s left"]);
        assert_eq!(words(Pace::new(10.0, 0, Some((0.0, 0.1)))), ["0B/s", "1 min 30 s left"]);
        assert_eq!(words(Pace::new(10.0, 10 << 10, Some((0.5, 0.5)))), ["1K/s"]);
        assert_eq!(words(Pace::new(10.0, 10 << 10, None)), ["1K/s"]);
        assert_eq!(Pace::new(0.1, 1, Some((0.0, 0.5))), Pace::default());
    }
}
