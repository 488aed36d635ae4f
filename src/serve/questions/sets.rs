//! `POST /within` and `POST /nearest`

use hopdb::{Distance, Index, Targets, Vertex};
use serde::{Deserialize, Serialize};

use super::{Asking, Effort, Missing, Question, check_length};
use crate::serve::json::{Exact, Length, Name};
use crate::serve::reply::{Refusal, Reply, json_reply};

/// With fewer sources, preparing the targets takes longer than it saves.
const LEAST_SOURCES_TO_PREPARE: usize = 32;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Within {
    source: Option<Name>,
    sources: Option<Vec<Name>>,
    distance: Length,
    among: Option<Vec<Name>>,
    limit: Option<usize>,
    #[serde(default)]
    reverse: bool,
    #[serde(default)]
    missing: Missing,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nearest {
    source: Option<Name>,
    sources: Option<Vec<Name>>,
    among: Vec<Name>,
    k: Option<usize>,
    #[serde(default)]
    reverse: bool,
    #[serde(default)]
    missing: Missing,
}

#[derive(Serialize)]
struct WithinRows {
    rows: Vec<Row>,
    truncated: bool,
}

#[derive(Serialize)]
struct NearestRows {
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    source: String,
    target: String,
    distance: Exact,
}

/// The vertices to ask from, and the index as it is seen from them.
struct Origins<'a> {
    asking: &'a Asking<'a>,
    reversed: Option<Index>,
    vertices: Vec<Vertex>,
    missing: Missing,
}

impl Question for Within {
    fn effort(&self) -> Effort {
        Effort::Unbounded
    }

    fn answer(self, asking: &Asking<'_>) -> Result<Reply, Refusal> {
        let Length(radius) = &self.distance;
        // A wrong distance is an error even if there is no source to ask from.
        asking.index.radius(radius)?;
        let origins = Origins::find(asking, self.source, self.sources, self.reverse, self.missing)?;
        let among = self.among.map(|among| origins.targets(&among)).transpose()?;
        let ball = |origin| match &among {
            Some(targets) => targets.within(origin, radius),
            None => origins.index().within(origin, radius),
        };
        let (rows, truncated) = origins.rows(self.limit, r#"give a lower "limit""#, ball)?;
        json_reply(&WithinRows { rows, truncated })
    }
}

impl Question for Nearest {
    fn effort(&self) -> Effort {
        Effort::Unbounded
    }

    fn answer(self, asking: &Asking<'_>) -> Result<Reply, Refusal> {
        let origins = Origins::find(asking, self.source, self.sources, self.reverse, self.missing)?;
        let targets = origins.targets(&self.among)?;
        let nearest = |origin| targets.nearest(origin, self.k.unwrap_or(1));
        let (rows, _) = origins.rows(None, r#"give fewer sources or a lower "k""#, nearest)?;
        json_reply(&NearestRows { rows })
    }
}

impl<'a> Origins<'a> {
    fn find(
        asking: &'a Asking<'a>,
        source: Option<Name>,
        sources: Option<Vec<Name>>,
        reverse: bool,
        missing: Missing,
    ) -> Result<Self, Refusal> {
        let names = match (source, sources) {
            (Some(source), None) => vec![source],
            (None, Some(sources)) => sources,
            _ => return Err(Refusal::bad_request(r#"the body needs "source" or else "sources""#)),
        };
        let vertices = known_vertices(asking, &names, "sources", missing)?;
        let reversed = reverse.then(|| asking.index.reverse());
        Ok(Origins { asking, reversed, vertices, missing })
    }

    fn index(&self) -> &Index {
        self.reversed.as_ref().unwrap_or(self.asking.index)
    }

    fn targets(&self, among: &[Name]) -> Result<Targets, Refusal> {
        let vertices = known_vertices(self.asking, among, "targets", self.missing)?;
        Ok(match self.vertices.len() >= LEAST_SOURCES_TO_PREPARE {
            true => self.index().targets(&vertices)?,
            false => self.index().unprepared_targets(&vertices)?,
        })
    }

    /// The first `limit` of what `reach` gives for each origin in turn, and whether there is more.
    fn rows(
        &self,
        limit: Option<usize>,
        advice: &str,
        reach: impl Fn(Vertex) -> hopdb::Result<Vec<(Vertex, Distance)>>,
    ) -> Result<(Vec<Row>, bool), Refusal> {
        let mut rows = Vec::new();
        for &origin in &self.vertices {
            self.asking.check_cancelled()?;
            let reached = reach(origin)?;
            let taken = limit.map_or(reached.len(), |limit| reached.len().min(limit - rows.len()));
            self.asking.check_rows(rows.len() + taken, advice)?;
            for &(vertex, distance) in &reached[..taken] {
                let (source, target) =
                    if self.reversed.is_some() { (vertex, origin) } else { (origin, vertex) };
                rows.push(Row {
                    source: self.index().name(source)?,
                    target: self.index().name(target)?,
                    distance: Exact(distance),
                });
            }
            if taken < reached.len() {
                return Ok((rows, true));
            }
        }
        Ok((rows, false))
    }
}

fn known_vertices(
    asking: &Asking<'_>,
    names: &[Name],
    things: &str,
    missing: Missing,
) -> Result<Vec<Vertex>, Refusal> {
    check_length(names.len(), things, asking.limits)?;
    names.iter().filter_map(|name| asking.find(name, missing).transpose()).collect()
}
