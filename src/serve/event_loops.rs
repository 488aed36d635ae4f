//! The threads that serve connections. Each has an event loop of its own, and keeps its connections.
//!
//! A request takes some microseconds. Threads that share a loop take about as long to wake each other.

use std::io;

use tokio::net::TcpStream;
use tokio::runtime::{self, Runtime};

/// Each holds three files open, and a process may be allowed as few as 256.
const MOST_LOOPS: usize = 16;

pub struct EventLoops(Vec<Runtime>);

impl EventLoops {
    pub fn start(threads: usize) -> io::Result<Self> {
        let start = |_| runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        (0..threads.clamp(1, MOST_LOOPS)).map(start).collect::<io::Result<_>>().map(EventLoops)
    }

    /// Runs `work` on the calling thread, with the first loop's timers and sockets.
    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.0[0].block_on(work)
    }

    /// Moves `stream` to the loop that has the fewest connections, and has it served there.
    pub fn hand_over<F: Future<Output = ()> + Send>(
        &self,
        stream: TcpStream,
        serve: impl FnOnce(TcpStream) -> F + Send + 'static,
    ) {
        let idlest = self.0.iter().min_by_key(|it| it.metrics().num_alive_tasks());
        let stream = stream.into_std();
        idlest.expect("there is a loop").spawn(async move {
            match stream.and_then(TcpStream::from_std) {
                Ok(stream) => serve(stream).await,
                Err(error) => tracing::warn!(event = "warning", "cannot serve a client: {error}"),
            }
        });
    }

    /// Does not wait for what still runs.
    pub fn stop(self) {
        self.0.into_iter().for_each(Runtime::shutdown_background);
    }
}
