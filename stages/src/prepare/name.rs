//! Name: sorts the texts, so that every vertex has one integer key.
//!
//! A number is its own key, and the texts follow the largest number in the order of their bytes.
//! So keys order as names do, and a vertex's *position* is its place in either order.

use hopdb_formats::run::{END, Lifetime, OpenRun, Run, RunFiles, TupleReader, TupleWriter};
use hopdb_formats::sort::{NameSorter, SortedNames};
use hopdb_formats::{Name, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::read::{CHUNK_BITS, Rows};
use crate::runtime::fork::map;

/// Each sorter holds up to 18 files open, and a process may be allowed as few as 256.
const MOST_SORTERS: usize = 8;

/// Fewer texts are not worth a thread.
const LEAST_TEXTS: u64 = 256;

/// What the name stage leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dictionary {
    /// The distinct texts in order.
    pub texts: Run,
    /// Each provisional id in order, and its text's key.
    pub keys: Run,
    /// One more than the largest key.
    pub keys_end: u64,
}

/// Runs the stage.
pub fn name(context: &Context<'_>, rows: &Rows) -> Result<Dictionary> {
    let files = context.files;
    let memory = context.sort_bytes() * 3 / 4;
    let shares = (rows.text_ids / LEAST_TEXTS).clamp(1, context.threads.min(MOST_SORTERS) as u64);
    let pass = context.meter.pass(0.0..0.6, rows.text_ids);
    let parts = map(context, &Vec::from_iter(0..shares), |&share| {
        let mut by_text = NameSorter::new(files, memory / shares as usize);
        let mut cursor = files.open(&rows.texts)?.cursor(0)?;
        let mut pass = pass.clone();
        let mut id = 0;
        while cursor.key() != END {
            id = u64::max(id, u64::from(cursor.key()) << CHUNK_BITS);
            if id % shares == share {
                by_text.push(text(cursor.payload()), id)?;
                pass.tick();
            }
            id += 1;
            cursor.advance()?;
        }
        Ok((by_text.finish()?, id))
    })?;
    let ids_end = parts[0].1;
    let parts = parts.into_iter().map(|(runs, _)| runs).collect();
    let mut by_text = SortedNames::new(files, parts, memory)?;

    let mut by_id = context.sorter([ids_end, rows.numbers_end + rows.text_ids, 0], 2)?;
    let mut texts = files.create("dictionary", Lifetime::Durable)?;
    let mut last = None::<String>;
    let mut keys_end = rows.numbers_end;
    let mut pass = context.meter.pass(0.6..0.9, rows.text_ids);
    while let Some((Name::Text(text), id)) = by_text.peek() {
        if last.as_deref() != Some(text) {
            texts.push(0, text.as_bytes())?;
            text.clone_into(last.get_or_insert_default());
            keys_end += 1;
        }
        by_id.push([id, keys_end - 1, 0])?;
        by_text.advance()?;
        pass.tick();
    }
    let mut by_id = by_id.finish()?;
    let mut keys = TupleWriter::create(files, "keys", Lifetime::Durable)?;
    while let Some([id, key, _]) = by_id.read()? {
        keys.push([id, key])?;
    }
    Ok(Dictionary { texts: texts.finish(&[])?, keys: keys.finish()?, keys_end })
}

/// A record that was written from a `str`.
pub(crate) fn text(payload: &[u8]) -> Name<'_> {
    Name::Text(str::from_utf8(payload).expect("the record passed its checksum"))
}

/// Turns the ends of some rows into keys, in the order of the rows.
pub(crate) struct Translator {
    all: OpenRun,
    chunk: Option<u64>,
    /// The keys of one chunk's texts, less `numbers_end`. Texts are vertices, so 32 bits hold them.
    keys: Vec<u32>,
    numbers_end: u64,
}

impl Translator {
    /// The memory that one holds.
    pub fn bytes(rows: &Rows) -> usize {
        size_of::<u32>() * rows.chunk_texts() as usize
    }

    pub fn open(files: &RunFiles, rows: &Rows, dictionary: &Dictionary) -> Result<Self> {
        Ok(Translator {
            all: files.open(&dictionary.keys)?,
            chunk: None,
            keys: Vec::with_capacity(rows.chunk_texts() as usize),
            numbers_end: rows.numbers_end,
        })
    }

    #[inline(always)]
    pub fn key(&mut self, end: u64) -> Result<u64> {
        let id = end / 2;
        if end.is_multiple_of(2) {
            return Ok(id);
        }
        if self.chunk != Some(id >> CHUNK_BITS) {
            self.load_chunk(id >> CHUNK_BITS)?;
        }
        Ok(self.numbers_end + u64::from(self.keys[id as usize % (1 << CHUNK_BITS)]))
    }

    fn load_chunk(&mut self, chunk: u64) -> Result<()> {
        self.keys.clear();
        let ids = chunk << CHUNK_BITS..=((chunk + 1) << CHUNK_BITS) - 1;
        let mut reader = TupleReader::within(&self.all, ids)?;
        while let Some([_, key]) = reader.read()? {
            self.keys.push((key - self.numbers_end) as u32);
        }
        self.chunk = Some(chunk);
        Ok(())
    }
}
