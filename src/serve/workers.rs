//! The threads for work that may take long, so that those which serve the connections never do.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::reply::Refusal;

/// With more jobs than cores, the system shares the cores, and a short job need not wait for the end
/// of a long one.
const JOBS_A_THREAD: usize = 4;

/// Each has its own places, so no number of large jobs keeps a small one waiting.
#[derive(Clone, Copy)]
pub enum Lane {
    /// At most a search for each of a few pairs.
    Small,
    /// What can grow with the graph.
    Large,
}

pub struct Workers {
    places: [Arc<Semaphore>; 2],
    metrics: Arc<Metrics>,
}

struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl Workers {
    pub fn new(threads: usize, metrics: Arc<Metrics>) -> Self {
        let places = || Arc::new(Semaphore::new(threads * JOBS_A_THREAD));
        Workers { places: [places(), places()], metrics }
    }

    /// Waits for a place in `lane`, and runs `job`. To drop the future sets the flag that `job` is given.
    pub async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        job: impl FnOnce(Arc<AtomicBool>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let place = Arc::clone(&self.places[lane as usize]).acquire_owned().await;
        let place = place.map_err(Refusal::internal)?;
        let cancel = Arc::<AtomicBool>::default();
        let _cancel = CancelOnDrop(Arc::clone(&cancel));
        let metrics = Arc::clone(&self.metrics);
        let done = tokio::task::spawn_blocking(move || {
            // A job keeps its place until it has really stopped.
            let _place = place;
            let _running = metrics.jobs.hold();
            job(cancel)
        });
        done.await.map_err(Refusal::internal)?
    }
}
