//! The requests that ask the index something, and what they share.

mod distances;
mod path;
mod sets;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hopdb::{ErrorKind, Index, Vertex};
use hyper::StatusCode;
use serde::Deserialize;

pub use distances::{ManyPairs, OnePair};
pub use path::Path;
pub use sets::{Nearest, Within};

use super::Limits;
use super::json::Name;
use super::reply::{Refusal, Reply};

pub trait Question: Send + 'static {
    fn effort(&self) -> Effort;
    fn answer(self, asking: &Asking<'_>) -> Result<Reply, Refusal>;
}

/// The most that a question can take.
pub enum Effort {
    /// The distances of a few pairs. They take searches only where the labels do not cover them.
    FewJoins,
    FewSearches,
    Unbounded,
}

/// What a question is answered with.
pub struct Asking<'a> {
    pub index: &'a Index,
    pub limits: &'a Limits,
    /// It is set once nobody waits for the answer.
    pub cancel: Option<&'a AtomicBool>,
}

/// What to do about a name that the index does not have.
#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Missing {
    #[default]
    Error,
    Inf,
}

impl Asking<'_> {
    #[inline]
    fn find(&self, name: &Name, missing: Missing) -> Result<Option<Vertex>, Refusal> {
        if let &Name::Number(number) = name
            && let Ok(Some(vertex)) = self.index.vertex_by_number(number)
        {
            return Ok(Some(vertex));
        }
        self.find_by_text(name, missing)
    }

    fn find_by_text(&self, name: &Name, missing: Missing) -> Result<Option<Vertex>, Refusal> {
        match name.with_text(|text| self.index.vertex(text)) {
            Ok(vertex) => Ok(Some(vertex)),
            Err(error) if error.kind() != ErrorKind::UnknownVertex => Err(error.into()),
            Err(_) if missing == Missing::Inf => Ok(None),
            Err(_) => {
                let problem = format!("the index has no vertex {:?}", name.to_string());
                Err(Refusal::new(StatusCode::NOT_FOUND, problem))
            }
        }
    }

    /// Lets the memory fetch the rows of many names at once, before they are looked up one by one.
    fn expect<'n>(&self, names: impl IntoIterator<Item = &'n Name>) {
        for name in names {
            let number = match name {
                Name::Number(number) => Some(*number),
                Name::Text(text) => text.parse().ok(),
            };
            number.inspect(|&number| self.index.expect_number(number));
        }
    }

    fn check_cancelled(&self) -> Result<(), Refusal> {
        match self.cancel.is_some_and(|flag| flag.load(Relaxed)) {
            true => Err(Refusal::unavailable("the request was given up")),
            false => Ok(()),
        }
    }

    /// `advice` says how to ask for less.
    fn check_rows(&self, rows: usize, advice: &str) -> Result<(), Refusal> {
        let most = self.limits.rows;
        if rows <= most {
            return Ok(());
        }
        let problem = format!("the reply has more than {most} rows, which is --max-rows; {advice}");
        Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, problem))
    }
}

pub fn check_length(length: usize, things: &str, limits: &Limits) -> Result<(), Refusal> {
    if length <= limits.pairs {
        return Ok(());
    }
    let problem = format!("the request has {length} {things}, and --max-pairs is {}", limits.pairs);
    Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, problem))
}
