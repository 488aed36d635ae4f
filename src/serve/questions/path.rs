//! `POST /path`

use hopdb::Vertex;
use serde::{Deserialize, Serialize};

use super::{Asking, Effort, Missing, Question};
use crate::serve::json::{Exact, Name};
use crate::serve::reply::{Refusal, Reply, json_reply};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Path {
    source: Name,
    target: Name,
    #[serde(default)]
    all: bool,
    limit: Option<usize>,
    #[serde(default)]
    missing: Missing,
}

#[derive(Default, Serialize)]
struct OnePath {
    distance: Option<Exact>,
    path: Option<Vec<String>>,
}

#[derive(Default, Serialize)]
struct AllPaths {
    distance: Option<Exact>,
    paths: Vec<Vec<String>>,
    truncated: bool,
}

impl Question for Path {
    fn effort(&self) -> Effort {
        if self.all { Effort::Unbounded } else { Effort::FewSearches }
    }

    fn answer(self, asking: &Asking<'_>) -> Result<Reply, Refusal> {
        if self.limit.is_some() && !self.all {
            return Err(Refusal::bad_request(r#""limit" needs "all": true"#));
        }
        let source = asking.find(&self.source, self.missing)?;
        match (source.zip(asking.find(&self.target, self.missing)?), self.all) {
            (Some(ends), false) => json_reply(&one_path(asking, ends)?),
            (Some(ends), true) => json_reply(&all_paths(asking, ends, self.limit)?),
            (None, false) => json_reply(&OnePath::default()),
            (None, true) => json_reply(&AllPaths::default()),
        }
    }
}

fn one_path(asking: &Asking<'_>, (source, target): (Vertex, Vertex)) -> Result<OnePath, Refusal> {
    let Some(path) = asking.index.path(source, target)? else { return Ok(OnePath::default()) };
    asking.check_rows(path.len(), "each vertex of a path is one")?;
    let distance = asking.index.distance(source, target)?.map(Exact);
    Ok(OnePath { distance, path: Some(names(asking, &path)?) })
}

fn all_paths(
    asking: &Asking<'_>,
    (source, target): (Vertex, Vertex),
    limit: Option<usize>,
) -> Result<AllPaths, Refusal> {
    let distance = asking.index.distance(source, target)?.map(Exact);
    let mut reply = AllPaths { distance, ..AllPaths::default() };
    let mut rows = 0;
    for path in asking.index.paths(source, target)? {
        let path = path?;
        if Some(reply.paths.len()) == limit {
            reply.truncated = true;
            break;
        }
        rows += path.len();
        asking.check_rows(rows, r#"each vertex of a path is one, so give a lower "limit""#)?;
        reply.paths.push(names(asking, &path)?);
    }
    Ok(reply)
}

fn names(asking: &Asking<'_>, path: &[Vertex]) -> hopdb::Result<Vec<String>> {
    path.iter().map(|&vertex| asking.index.name(vertex)).collect()
}
