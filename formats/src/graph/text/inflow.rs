//! A text's chunks on their way from the thread that decodes them, through parsers if there are any.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::numeric::{NumericRow, NumericShape, ParsedRows};
use super::source::{CHUNK_BYTES, TextChunk};
use crate::Result;
use crate::in_order::{InOrder, most_under_way};

/// The most that is held for a parser: some chunks, and a row for every four of their bytes.
pub const PARSER_BYTES: usize =
    (most_under_way(1) + 1) * (CHUNK_BYTES + CHUNK_BYTES / 4 * size_of::<NumericRow>());

pub struct Inflow {
    chunks: Receiver<Result<TextChunk>>,
    parsers: Option<InOrder<Result<TextChunk>, Result<TextChunk>>>,
}

impl Inflow {
    pub fn new(chunks: Receiver<Result<TextChunk>>) -> Self {
        Inflow { chunks, parsers: None }
    }

    /// Starts `threads` parsers, unless there are some.
    pub fn parse_ahead(&mut self, shape: NumericShape, threads: usize) {
        let parse = move |chunk: Result<TextChunk>| {
            chunk.map(|chunk| TextChunk { parsed: ParsedRows::of(&chunk.text, shape), ..chunk })
        };
        self.parsers.get_or_insert_with(|| InOrder::start(threads, || parse));
    }

    /// The next chunk, or the error in its place.
    pub fn next(
        &mut self,
        patience: Option<Duration>,
    ) -> Result<Result<TextChunk>, RecvTimeoutError> {
        if let Some(parsers) = &mut self.parsers {
            while !parsers.is_full()
                && let Ok(chunk) = self.chunks.try_recv()
            {
                parsers.give(chunk);
            }
            if let Some(chunk) = parsers.take().transpose() {
                return Ok(chunk.flatten());
            }
        }
        // A chunk that the reader has to wait for is parsed no sooner by another thread.
        match patience {
            Some(patience) => self.chunks.recv_timeout(patience),
            None => self.chunks.recv().map_err(RecvTimeoutError::from),
        }
    }
}
