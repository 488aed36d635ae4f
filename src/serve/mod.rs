//! The HTTP server. Like the command line, it calls only what is `pub` in the crate.
//!
//! A request passes `connections`, `guard` and `respond` on one of the `event_loops`. The `questions` that take
//! microseconds are answered there too, and all others by `workers`, which can be stopped. Each is put
//! to one snapshot of the index (`current`), from its names to its answer.
//!
//! One more thread, the `keeper`, alone replaces that snapshot. It has `follow` look at the file, and
//! makes the `changes` that arrive, so neither ever holds up a question.

mod body;
mod changes;
mod connections;
mod current;
mod event_loops;
mod follow;
mod guard;
mod json;
mod keeper;
mod metrics;
mod questions;
mod reply;
mod respond;
mod route;
mod workers;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use std::{panic, thread};

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::sync::{oneshot, watch};

use current::Current;
use event_loops::EventLoops;
use follow::Follower;
pub use follow::IndexSource;
pub use guard::Guard;
use keeper::{ChangeQueue, Keeper};
use metrics::Metrics;
use workers::Workers;

pub struct Options {
    pub index: IndexSource,
    pub address: SocketAddr,
    pub guard: Guard,
    pub limits: Limits,
    pub allows_updates: bool,
    /// The cap on what an update holds.
    pub update_memory: Option<u64>,
    pub threads: usize,
    pub reword: Reword,
}

/// Makes one of the library's messages fit for the user, and for a line of the log.
pub type Reword = fn(&str) -> String;

#[derive(Clone, Copy)]
pub struct Limits {
    pub body_bytes: usize,
    /// The length of each list in a request.
    pub pairs: usize,
    pub rows: usize,
    pub connections: u32,
    /// For a request's head, from there to its reply, and for each pause in taking the reply.
    pub time: Duration,
}

/// What all requests share.
struct Service {
    current: Arc<Current>,
    metrics: Arc<Metrics>,
    guard: Guard,
    limits: Limits,
    workers: Workers,
    changes: ChangeQueue,
    allows_updates: bool,
    is_mapped: bool,
    reword: Reword,
}

/// A server that has its index and its address. Connections wait until it [runs](Server::run).
pub struct Server {
    loops: EventLoops,
    listener: TcpListener,
    service: Arc<Service>,
    keeper: Keeper,
    stop: watch::Sender<bool>,
}

impl Server {
    pub fn start(options: Options) -> anyhow::Result<Self> {
        let Options { index, address, guard, limits, allows_updates, threads, reword, .. } =
            options;
        let loops = EventLoops::start(threads).context("cannot start the server's threads")?;
        // Before the index, whose check can take long.
        let listener = loops.block_on(TcpListener::bind(address));
        let listener = listener.with_context(|| format!("cannot listen on {address}"))?;

        let metrics = Arc::new(Metrics::default());
        let is_mapped = index.is_mapped;
        let follower = Follower::open(index, Arc::clone(&metrics), reword)?;
        let current = Arc::clone(&follower.current);
        let (keeper, changes) = Keeper::new(follower, options.update_memory);
        let service = Arc::new(Service {
            workers: Workers::new(threads, Arc::clone(&metrics)),
            current,
            metrics,
            guard,
            limits,
            changes,
            allows_updates,
            is_mapped,
            reword,
        });
        Ok(Server { loops, listener, service, keeper, stop: watch::Sender::new(false) })
    }

    pub fn address(&self) -> anyhow::Result<SocketAddr> {
        self.listener.local_addr().context("cannot find the address that is listened on")
    }

    /// A function that makes [`Server::run`] finish the requests under way, and return.
    pub fn stopper(&self) -> impl FnOnce() + Send + use<> {
        let stop = self.stop.clone();
        move || _ = stop.send_replace(true)
    }

    /// Work that no client waits for any more may outlive this call. An update survives being killed.
    pub fn run(self) -> anyhow::Result<()> {
        let Server { loops, listener, service, keeper, stop } = self;
        let (alive, ended) = oneshot::channel::<()>();
        let keeper = thread::Builder::new().name("keeper".into()).spawn(move || {
            let _alive = alive;
            keeper.run();
        });
        let keeper = keeper.context("cannot start the server's threads")?;
        let has_lost_keeper = loops.block_on(async {
            tokio::select! {
                () = connections::accept(listener, &loops, &service, stop.subscribe()) => false,
                _ = ended => true,
            }
        });
        loops.stop();
        // Without it, the answers would grow stale and nothing would say so.
        if has_lost_keeper && let Err(cause) = keeper.join() {
            panic::resume_unwind(cause);
        }
        Ok(())
    }
}
