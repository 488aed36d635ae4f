//! Makes the checksums of an edited index right again, by the layout in `docs/index-format.md`.
//!
//! The fuzzers use it too.

use std::ops::Range;

const HEADER_BYTES_AT: usize = 12;
const FLAGS_AT: usize = 16;
const UPDATABLE: usize = 64;
const FILE_BYTES_AT: usize = 32;
const DIGEST_AT: usize = 40;
const TABLES_END_AT: usize = 80;
const LISTINGS_AT: usize = 88;
const LISTING_BYTES: usize = 32;
const OUT_STARTS: usize = 12;
const IN_STARTS: usize = 13;
const BLOCK: usize = 4096;
const CHECKSUM: usize = 4;
const COMMIT_BYTES: usize = 80;
const ITEM_HEAD: usize = 16;

/// Seals the header, the tables, the records and the changes, and stops where the layout makes no sense.
pub fn reseal(file: &mut [u8]) -> Option<()> {
    let tables = number(file, HEADER_BYTES_AT, 4)?..number(file, TABLES_END_AT, 8)?;
    let body = 0..tables.start.checked_sub(CHECKSUM)?;
    seal(file, 0, body.clone(), body.end)?;
    file.get(tables.clone())?;
    let blocks = tables.end.div_ceil(BLOCK);
    for block in 0..blocks {
        let covered = (block * BLOCK).max(tables.start)..((block + 1) * BLOCK).min(tables.end);
        seal(file, 0, covered, tables.end + block * CHECKSUM)?;
    }
    let records = tables.end + blocks * CHECKSUM;
    for (table, side_mask) in [(OUT_STARTS, 0), (IN_STARTS, u32::MAX)] {
        for (owner, ends) in (0..).zip(column(file, table)?.windows(2)) {
            let start = records.saturating_add(ends[0]);
            let end = records.saturating_add(ends[1]) - CHECKSUM;
            seal(file, owner ^ side_mask, start..end, end);
        }
    }
    if number(file, FLAGS_AT, 4)? & UPDATABLE != 0 { reseal_changes(file) } else { Some(()) }
}

/// The commit's checksum of all items is left, so that `verify` still tells.
fn reseal_changes(file: &mut [u8]) -> Option<()> {
    let first = number(file, FILE_BYTES_AT, 8)?.checked_next_multiple_of(BLOCK)?;
    file.get(first..)?;
    let digest = number(file, DIGEST_AT, 4)? as u32;
    for commit in [first, first + BLOCK] {
        seal(file, digest, commit..commit + COMMIT_BYTES, commit + COMMIT_BYTES)?;
    }
    let mut item = first + 2 * BLOCK;
    while item < file.len() {
        let payload = item + ITEM_HEAD..item + ITEM_HEAD + number(file, item + 8, 4)?;
        if !payload.is_empty() {
            let head = crc32fast::hash(file.get(item..item + ITEM_HEAD - CHECKSUM)?);
            seal(file, head, payload.clone(), payload.start - CHECKSUM)?;
        }
        item = payload.end.next_multiple_of(ITEM_HEAD);
    }
    Some(())
}

fn column(file: &[u8], table: usize) -> Option<Vec<usize>> {
    let field = |at, width| number(file, LISTINGS_AT + table * LISTING_BYTES + at, width);
    let width = field(4, 4)?;
    let offset = field(8, 8)?;
    let rows = field(16, 8)?;
    let base = field(24, 8)?;
    let value = |row| number(file, offset.checked_add(row * width)?, width);
    (0..rows.min(file.len())).map(|row| value(row)?.checked_add(base)).collect()
}

fn number(file: &[u8], at: usize, width: usize) -> Option<usize> {
    let bytes = file.get(at..)?.get(..width)?;
    Some(bytes.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte)))
}

fn seal(file: &mut [u8], initial: u32, covered: Range<usize>, at: usize) -> Option<()> {
    let mut crc = crc32fast::Hasher::new_with_initial(initial);
    crc.update(file.get(covered)?);
    *file.get_mut(at..)?.first_chunk_mut()? = crc.finalize().to_le_bytes();
    Some(())
}
