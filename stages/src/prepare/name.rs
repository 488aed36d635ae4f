//! Name: sorts the texts, so that every vertex has one integer key.
//!
//! A number is its own key, and the texts follow the largest number in the order of their bytes.
//! So keys order as names do, and a vertex's *position* is its place in either order.

use hopdb_formats::run::{Draft, END, Lifetime, OpenRun, Run, RunFiles, TupleReader};
use hopdb_formats::sort::{NameRuns, NameSorter};
use hopdb_formats::{Name, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::read::{CHUNK_BITS, Rows};
use crate::runtime::fork::map;
use crate::runtime::lasting_sort::LastingSorter;

/// Each sorter holds up to 18 files open, and a process may be allowed as few as 256.
const MOST_SORTERS: usize = 8;

/// Fewer texts are not worth a thread.
const LEAST_TEXTS: u64 = 256;

/// Sorting a text takes as long as a pass takes for this many bytes.
const BYTES_A_TEXT: u64 = 32;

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

impl Dictionary {
    /// The name that has this key, to show. It reads all the texts before it.
    pub(crate) fn name_of(&self, files: &RunFiles, rows: &Rows, key: u64) -> Result<String> {
        let Some(place) = key.checked_sub(rows.numbers_end) else { return Ok(key.to_string()) };
        let mut texts = files.open(&self.texts)?.cursor(0)?;
        for _ in 0..place {
            texts.advance()?;
        }
        Ok(text(texts.payload()).abridged())
    }
}

/// Runs the stage.
pub fn name(context: &Context<'_>, rows: &Rows) -> Result<Dictionary> {
    let by_text = sort_texts(context, rows)?;
    let largest = [by_text.ids_end, rows.numbers_end + rows.text_ids, 0];
    let by_id = context.lasting_sorter(largest, 2)?;
    let (texts, keys_end) = give_keys(context, rows, &by_text.runs, &by_id)?;
    by_text.runs.remove(context.files)?;
    let keys = by_id.store("keys", Lifetime::Durable, |[id, key, _]| [id, key])?;
    Ok(Dictionary { texts, keys, keys_end })
}

/// The texts of the chunks before `next_chunk`, each with its provisional id.
#[derive(Default, Serialize, Deserialize)]
struct SortedTexts {
    runs: NameRuns,
    next_chunk: u32,
    ids_end: u64,
}

fn sort_texts(context: &Context<'_>, rows: &Rows) -> Result<SortedTexts> {
    let files = context.files;
    let memory = context.sort_bytes() * 3 / 4;
    let shares = (rows.text_ids / LEAST_TEXTS).clamp(1, context.threads.min(MOST_SORTERS) as u64);
    let pass = context.meter.pass(0.0..0.6, rows.text_ids);
    // Each share passes the same chunks: as many as give it enough for one round.
    let sort_share = |share: u64, first_chunk: u32| {
        let mut by_text = NameSorter::new(files, memory / shares as usize);
        let mut cursor = files.open(&rows.texts)?.cursor(first_chunk)?;
        let mut pass = pass.clone();
        let mut passed = 0;
        let mut id = 0;
        while cursor.key() != END && passed / shares <= context.limits.round_bytes / BYTES_A_TEXT {
            let chunk = cursor.key();
            id = u64::from(chunk) << CHUNK_BITS;
            while cursor.key() == chunk {
                if id % shares == share {
                    by_text.push(text(cursor.payload()), id)?;
                    pass.tick();
                }
                id += 1;
                passed += 1;
                cursor.advance()?;
            }
        }
        Ok(SortedTexts { runs: by_text.finish()?, next_chunk: cursor.key(), ids_end: id })
    };
    context.long_step("sort texts", |earlier, bookmark| {
        let mut all: SortedTexts = earlier.unwrap_or_default();
        loop {
            if all.next_chunk != END {
                let first = all.next_chunk;
                for more in map(context, &Vec::from_iter(0..shares), |&it| sort_share(it, first))? {
                    all.runs.add(more.runs);
                    all = SortedTexts { runs: all.runs, ..more };
                }
            } else if !all.runs.merge_oldest(files, memory)? {
                return Ok(all);
            }
            if bookmark.is_due() {
                bookmark.save(&all)?;
            }
        }
    })
}

/// How far the distinct texts are written, and the key and the text that come next.
type KeysGiven = (Draft, u64, String);

/// Writes the distinct texts, and gives `by_id` the key of each provisional id. Returns the texts,
/// and one more than the last key.
fn give_keys(
    context: &Context<'_>,
    rows: &Rows,
    by_text: &NameRuns,
    by_id: &LastingSorter<'_>,
) -> Result<(Run, u64)> {
    let files = context.files;
    context.long_step("give keys", |earlier: Option<KeysGiven>, mut bookmark| {
        let (mut texts, mut key, mut current) = match earlier {
            Some((draft, key, next)) => (files.reopen(draft)?, key, next),
            None => (files.create("dictionary", Lifetime::Durable)?, rows.numbers_end, "".into()),
        };
        let mut by_text = by_text.read_from(files, Name::Text(&current))?;
        let mut feeder = by_id.feeder();
        let mut pass = context.meter.pass(0.6..0.9, rows.text_ids);
        while let Some((Name::Text(text), _)) = by_text.peek() {
            text.clone_into(&mut current);
            if bookmark.tick() {
                feeder.flush()?;
                bookmark.save(&(texts.draft()?, key, current.clone()))?;
            }
            texts.push(0, current.as_bytes())?;
            while let Some((_, id)) = by_text.peek().filter(|it| it.0 == Name::Text(&current)) {
                feeder.push([id, key, 0])?;
                by_text.advance()?;
                pass.tick();
            }
            key += 1;
        }
        feeder.finish()?;
        Ok((texts.finish(&[])?, key))
    })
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
