//! `GET /distance` and `POST /distances`

use hopdb::Vertex;
use serde::{Deserialize, Serialize};

use super::{Asking, Effort, Missing, Question, check_length};
use crate::serve::json::{Exact, Name, Pair};
use crate::serve::reply::{Refusal, Reply, json_reply};

/// The joins of so many pairs take a fraction of a millisecond.
const FEW_PAIRS: usize = 256;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OnePair {
    source: Name,
    target: Name,
    #[serde(default)]
    missing: Missing,
    #[serde(default)]
    without_edge: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ManyPairs {
    source: Option<Name>,
    targets: Option<Vec<Name>>,
    pairs: Option<Vec<Pair>>,
    #[serde(default)]
    missing: Missing,
    #[serde(default)]
    without_edge: bool,
}

#[derive(Serialize)]
struct OneDistance {
    distance: Option<Exact>,
}

#[derive(Serialize)]
struct ManyDistances {
    distances: Vec<Option<Exact>>,
}

/// It is `None` if one of its names is missing.
type FoundPair = Option<(Vertex, Vertex)>;

impl OnePair {
    pub fn parse(query: &str) -> Result<Self, Refusal> {
        serde_urlencoded::from_str(query)
            .map_err(|error| Refusal::bad_request(format!("the query is wrong: {error}")))
    }
}

impl Question for OnePair {
    fn effort(&self) -> Effort {
        effort(1, self.without_edge)
    }

    fn answer(self, asking: &Asking<'_>) -> Result<Reply, Refusal> {
        let source = asking.find(&self.source, self.missing)?;
        let pair = source.zip(asking.find(&self.target, self.missing)?);
        let distance = distances(asking, &[pair], self.without_edge)?.pop().flatten();
        json_reply(&OneDistance { distance })
    }
}

impl ManyPairs {
    fn count(&self) -> usize {
        self.targets.as_ref().map_or(0, Vec::len) + self.pairs.as_ref().map_or(0, Vec::len)
    }

    fn find(&self, asking: &Asking<'_>) -> Result<Vec<FoundPair>, Refusal> {
        let find = |name| asking.find(name, self.missing);
        let mut found = Vec::with_capacity(self.count());
        match (&self.source, &self.targets, &self.pairs) {
            (Some(source), Some(targets), None) => {
                asking.expect(targets);
                let source = find(source)?;
                for target in targets {
                    found.push(source.zip(find(target)?));
                }
            }
            (None, None, Some(pairs)) => {
                asking.expect(pairs.iter().flat_map(|Pair(names)| names));
                for Pair([source, target]) in pairs {
                    found.push(find(source)?.zip(find(target)?));
                }
            }
            _ => {
                let problem = r#"the body needs "source" and "targets", or else "pairs""#;
                return Err(Refusal::bad_request(problem));
            }
        }
        Ok(found)
    }
}

impl Question for ManyPairs {
    fn effort(&self) -> Effort {
        effort(self.count(), self.without_edge)
    }

    fn answer(self, asking: &Asking<'_>) -> Result<Reply, Refusal> {
        check_length(self.count(), "pairs", asking.limits)?;
        let distances = distances(asking, &self.find(asking)?, self.without_edge)?;
        json_reply(&ManyDistances { distances })
    }
}

fn effort(pairs: usize, without_edge: bool) -> Effort {
    match (pairs <= FEW_PAIRS, without_edge) {
        (true, false) => Effort::FewJoins,
        (true, true) => Effort::FewSearches,
        (false, _) => Effort::Unbounded,
    }
}

fn distances(
    asking: &Asking<'_>,
    pairs: &[FoundPair],
    without_edge: bool,
) -> Result<Vec<Option<Exact>>, Refusal> {
    let mut known = Vec::with_capacity(pairs.len());
    known.extend(pairs.iter().flatten());
    let mut found = Vec::with_capacity(known.len());
    if without_edge {
        for (source, target) in known {
            asking.check_cancelled()?;
            found.push(asking.index.distance_without_edge(source, target)?);
        }
    } else {
        for some in known.chunks(FEW_PAIRS) {
            asking.check_cancelled()?;
            found.extend(asking.index.distances(some)?);
        }
    }
    let mut found = found.into_iter();
    Ok(pairs.iter().map(|pair| pair.and_then(|_| found.next()?).map(Exact)).collect())
}
