//! A graph that Python hands over in chunks, so that it is never copied whole.

use std::iter;

use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::caller::Caller;
use crate::column::{ColumnValue, ValueColumn};

/// Sources, targets and perhaps weights.
type EdgeChunk = (ValueColumn, ValueColumn, Option<ValueColumn>);

/// Each edge's source, target and weight, which is 1 if it has none.
pub fn weighted(
    chunks: Py<PyIterator>,
    caller: Caller,
) -> impl Iterator<Item = (ColumnValue, ColumnValue, ColumnValue)> + Send {
    let chunks = iter::from_fn(move || next_chunk(&chunks, &caller));
    let edges = chunks.flat_map(|(sources, targets, weights)| {
        let weights = weights.into_iter().flat_map(ValueColumn::into_values);
        let weights = weights.chain(iter::repeat_with(|| ColumnValue::Integer(1)));
        sources.into_values().zip(targets.into_values()).zip(weights)
    });
    edges.map(|((from, to), weight)| (from, to, weight))
}

pub fn unweighted(
    chunks: Py<PyIterator>,
    caller: Caller,
) -> impl Iterator<Item = (ColumnValue, ColumnValue)> + Send {
    weighted(chunks, caller).map(|(from, to, _)| (from, to))
}

fn next_chunk(chunks: &Py<PyIterator>, caller: &Caller) -> Option<EdgeChunk> {
    if caller.is_cancelled() {
        return None;
    }
    let chunk =
        Python::attach(|py| Some(chunks.bind(py).clone().next()?.and_then(|it| it.extract())));
    Some(chunk?.unwrap_or_else(|error| {
        caller.keep(error);
        // An edge without names fails the build as bad input does. Cancelling it would leave a work
        // directory with nothing to resume.
        let nameless = || ValueColumn::Texts(vec![String::new()]);
        (nameless(), nameless(), None)
    }))
}
