//! A damaged manifest gives an error or its own content. A forged one, whose checksum is right,
//! causes no panic, no hang and no huge allocation.

#![no_main]

use std::sync::LazyLock;

use hopdb::{Builder, Event};
use hopdb_fuzz::edited;
use hopdb_pipeline::parse_manifest;
use xxhash_rust::xxh3::xxh3_64;

/// The manifests that a small build goes through.
static SOUND: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let directory = tempfile::tempdir().unwrap();
    let mut manifests = Vec::new();
    let manifest = directory.path().join("index.work/hopdb-manifest.json");
    let keep = |_: Event<'_>| manifests.extend(std::fs::read(&manifest));
    let ring = (0..12).map(|vertex| (vertex, (vertex + 1) % 12));
    let builder = Builder::from_edges(ring).memory(64 << 20).on_event(keep);
    builder.build(directory.path().join("index")).unwrap();
    manifests.dedup();
    assert!(!manifests.is_empty() && manifests.iter().all(|sound| resealed(sound, &[]) == *sound));
    manifests
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [which, mode, _, _, edits @ ..] = input else { return };
    let sound = &SOUND[usize::from(*which) % SOUND.len()];
    if mode & 3 != 0 {
        let _ = parse_manifest(&resealed(sound, edits));
    } else if let Ok(tasks_done) = parse_manifest(&edited(sound, edits)) {
        assert_eq!(tasks_done, parse_manifest(sound).unwrap());
    }
});

/// The manifest `sound` with `edits` to what its checksum covers, and the checksum to match.
fn resealed(sound: &[u8], edits: &[u8]) -> Vec<u8> {
    let after = |field: &[u8]| {
        sound.windows(field.len()).position(|text| text == field).unwrap() + field.len()
    };
    let build = edited(&sound[after(br#""build":"#)..sound.len() - 1], edits);
    let checksum = format!(r#""{:016x}","build":"#, xxh3_64(&build));
    [&sound[..after(br#""checksum":"#)], checksum.as_bytes(), &build, b"}"].concat()
}
