//! What is counted, in Prometheus's text format. No label holds anything that a client has sent.

use std::fmt::{self, Display, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use hyper::StatusCode;

use super::current::Served;
use super::route::Route;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// The upper bounds of the histogram's buckets, in seconds.
const BOUNDS: [f64; 12] =
    [1e-4, 3e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, f64::INFINITY];

const STATUS_CLASSES: [&str; 3] = ["2xx", "4xx", "5xx"];

#[derive(Default)]
pub struct Metrics {
    pub connections: Count,
    pub refused_connections: Count,
    pub jobs: Count,
    pub reloads: Count,
    pub changes: Count,
    pub commits: Count,
    /// The last is for the paths that are no route.
    routes: [RouteMetrics; Route::ALL.len() + 1],
}

#[derive(Default)]
struct RouteMetrics {
    by_status: [Count; STATUS_CLASSES.len()],
    by_time: [Count; BOUNDS.len()],
    microseconds: Count,
}

#[derive(Default)]
pub struct Count(AtomicU64);

/// Counts as one for as long as it lives.
pub struct Held<'a>(&'a Count);

impl Count {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    pub fn hold(&self) -> Held<'_> {
        self.add(1);
        Held(self)
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

impl Metrics {
    pub fn count_reply(&self, route: Option<Route>, status: StatusCode, time: Duration) {
        let route = &self.routes[route.map_or(Route::ALL.len(), |route| route as usize)];
        let class = usize::from(!status.is_success()) + usize::from(status.is_server_error());
        route.by_status[class].add(1);
        route.by_time[BOUNDS.partition_point(|&bound| bound < time.as_secs_f64())].add(1);
        route.microseconds.add((time.as_nanos() as u64 + 500) / 1000);
    }

    pub fn render(&self, served: &Served, waiting_changes: usize) -> Result<String, fmt::Error> {
        let mut page = String::new();
        self.write_requests(&mut page)?;
        let version = served.snapshot.as_ref().map(|snapshot| snapshot.version());
        let (vertices, edges) = version.map_or((0, 0), |it| (it.vertices, it.edges));
        let is_stale = u64::from(served.problem.is_some());
        let refused = self.refused_connections.get();
        for (name, value, help) in [
            ("connections", self.connections.get(), "Open connections."),
            ("refused_connections_total", refused, "Connections past the limit."),
            ("jobs", self.jobs.get(), "Requests that a worker thread is running."),
            ("vertices", vertices, "Vertices of the served index."),
            ("edges", edges, "Edges of the served index."),
            ("stale", is_stale, "1 while the file under the index's name cannot be served."),
            ("reloads_total", self.reloads.get(), "Changes by others that were followed."),
            ("waiting_changes", waiting_changes as u64, "Requests that wait for the next update."),
            ("changes_total", self.changes.get(), "Requests whose change was made."),
            ("commits_total", self.commits.get(), "Updates that those requests shared."),
        ] {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            introduce(&mut page, name, kind, help)?;
            writeln!(page, "hopdb_{name} {value}")?;
        }
        Ok(page)
    }

    fn write_requests(&self, page: &mut String) -> fmt::Result {
        let paths = Route::ALL.iter().map(|route| route.path()).chain(["other"]);
        let routes = paths.zip(&self.routes);
        introduce(page, "requests_total", "counter", "Replies, by route and class of status.")?;
        for (path, route) in routes.clone() {
            for (class, count) in STATUS_CLASSES.iter().zip(&route.by_status) {
                let labels = format!(r#"route="{path}",status="{class}""#);
                writeln!(page, "hopdb_requests_total{{{labels}}} {}", count.get())?;
            }
        }
        let name = "request_duration_seconds";
        introduce(page, name, "histogram", "The time from a request's head to its reply.")?;
        for (path, route) in routes {
            let mut count = 0;
            for (bound, bucket) in BOUNDS.iter().zip(&route.by_time) {
                count += bucket.get();
                let bound: &dyn Display = if bound.is_finite() { bound } else { &"+Inf" };
                writeln!(page, r#"hopdb_{name}_bucket{{route="{path}",le="{bound}"}} {count}"#)?;
            }
            let seconds = route.microseconds.get() as f64 / 1e6;
            writeln!(page, r#"hopdb_{name}_sum{{route="{path}"}} {seconds}"#)?;
            writeln!(page, r#"hopdb_{name}_count{{route="{path}"}} {count}"#)?;
        }
        Ok(())
    }
}

fn introduce(page: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(page, "# HELP hopdb_{name} {help}\n# TYPE hopdb_{name} {kind}")
}
