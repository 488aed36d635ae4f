//! The index that is being served.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use hopdb::{Index, IndexStats};
use serde::Serialize;

use super::reply::Refusal;

/// One state of the graph. It stays open until the last request that began on it has ended.
pub struct Snapshot {
    pub index: Index,
    /// They take a scan, so they are kept.
    pub stats: OnceLock<IndexStats>,
}

/// What tells one state of the graph from another.
#[derive(Serialize)]
pub struct Version {
    digest: String,
    pub vertices: u64,
    pub edges: u64,
}

#[derive(Clone)]
pub struct Served {
    /// There is none once its file has been overwritten in place.
    pub snapshot: Option<Arc<Snapshot>>,
    /// Why the file that now has the index's name is not served.
    pub problem: Option<Arc<str>>,
}

pub struct Current(RwLock<Served>);

impl Snapshot {
    pub fn version(&self) -> Version {
        Version {
            digest: format!("{:016x}", self.index.digest()),
            vertices: self.index.vertex_count(),
            edges: self.index.edge_count(),
        }
    }
}

impl Served {
    pub fn sound(index: Index) -> Self {
        let snapshot = Snapshot { index, stats: OnceLock::new() };
        Served { snapshot: Some(Arc::new(snapshot)), problem: None }
    }

    pub fn into_snapshot(self) -> Result<Arc<Snapshot>, Refusal> {
        self.snapshot.ok_or_else(|| {
            let problem = self.problem.unwrap_or_default();
            Refusal::unavailable(format!("the index was overwritten in place: {problem}"))
        })
    }
}

impl Current {
    pub fn new(served: Served) -> Self {
        Current(RwLock::new(served))
    }

    pub fn get(&self) -> Served {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>, Refusal> {
        self.get().into_snapshot()
    }

    pub fn set(&self, served: Served) {
        let mut current = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let earlier = std::mem::replace(&mut *current, served);
        // Unmapping it takes far longer than requests should wait for the lock.
        drop(current);
        drop(earlier);
    }
}
