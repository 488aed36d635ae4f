//! A damaged run gives an error or its own records, wherever a cursor starts and seeks.

#![no_main]

use std::sync::LazyLock;

use hopdb_formats::disk::Disk;
use hopdb_formats::run::{END, Lifetime, Run, RunFiles};
use hopdb_formats::{Error, Result};
use hopdb_fuzz::edited;
use tempfile::TempDir;

struct Sound {
    directory: TempDir,
    files: RunFiles,
    run: Run,
    bytes: Vec<u8>,
    records: Vec<(u32, Vec<u8>)>,
}

static SOUND: LazyLock<Sound> = LazyLock::new(|| {
    let directory = TempDir::new().unwrap();
    let files = RunFiles::new(Disk::default(), directory.path(), "fuzz".into());
    let files = files.with_block_bytes(256);
    // Keys repeat, and only the payloads of the first half compress.
    let payload = |n: u32| (0..n % 50).map(|at| (n / 60 * (at + n).pow(3) % 251) as u8).collect();
    let records: Vec<(u32, Vec<u8>)> = (0..120).map(|n| (n / 2 * 4, payload(n))).collect();
    let mut writer = files.create("run", Lifetime::Scratch).unwrap();
    records.iter().for_each(|(key, payload)| writer.push(*key, payload).unwrap());
    let run = writer.finish(b"note").unwrap();
    let bytes = std::fs::read(directory.path().join(&run.file)).unwrap();
    Sound { directory, files, run, bytes, records }
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [start, stride, _, _, edits @ ..] = input else { return };
    let bytes = edited(&SOUND.bytes, edits);
    std::fs::write(SOUND.directory.path().join(&SOUND.run.file), &bytes).unwrap();
    if let Err(error) = walk((*start).into(), (*stride).into()) {
        assert!(matches!(error, Error::Damaged { .. }) && bytes != SOUND.bytes, "{error}");
    }
});

/// Reads from the key `start` on. A `stride` of zero reads every record.
fn walk(start: u32, stride: u32) -> Result<()> {
    let run = SOUND.files.open(&SOUND.run)?;
    assert!(run.notes().eq([b"note"]));
    let mut cursor = run.cursor(start)?;
    let mut wanted = start;
    for (key, payload) in &SOUND.records {
        if *key >= wanted {
            assert_eq!((cursor.key(), cursor.payload()), (*key, &payload[..]));
            wanted = key + stride;
            if stride == 0 { cursor.advance() } else { cursor.seek(wanted) }?;
        }
    }
    assert_eq!(cursor.key(), END);
    Ok(())
}
