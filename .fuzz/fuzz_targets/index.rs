//! A damaged index gives errors or the right answers. A forged one, whose checksums are right, may
//! answer anything, but causes no panic, no hang and no huge allocation.

#![no_main]

use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

use hopdb::{Index, Result, Side, Vertex};
use hopdb_fuzz::{edited, seal::reseal};
use tempfile::NamedTempFile;

const FIXTURES: [&[u8]; 12] = [
    include_bytes!("../../tests/fixtures/undirected.hop"),
    include_bytes!("../../tests/fixtures/bit-parallel.hop"),
    include_bytes!("../../tests/fixtures/directed.hop"),
    include_bytes!("../../tests/fixtures/weighted.hop"),
    include_bytes!("../../tests/fixtures/rounded.hop"),
    include_bytes!("../../tests/fixtures/peeled.hop"),
    include_bytes!("../../tests/fixtures/listed.hop"),
    include_bytes!("../../tests/fixtures/packed.hop"),
    include_bytes!("../../tests/fixtures/partial-peeled.hop"),
    include_bytes!("../../tests/fixtures/partial-weighted.hop"),
    include_bytes!("../../tests/fixtures/updated-peeled.hop"),
    include_bytes!("../../tests/fixtures/updated-weighted.hop"),
];

const FIRST_UPDATED: usize = 10;

/// One input asks about one in this many vertices.
const SAMPLES: usize = 16;

type Answers = Vec<Option<String>>;

struct SampleIndex {
    names: Vec<String>,
    right: Answers,
}

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());
static SOUND: LazyLock<[Vec<SampleIndex>; FIXTURES.len()]> =
    LazyLock::new(|| FIXTURES.map(samples));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [fixture, sample, mode, _, edits @ ..] = input else { return };
    let fixture = usize::from(*fixture) % FIXTURES.len();
    let sample = &SOUND[fixture][usize::from(*sample) % SAMPLES];
    let is_forged = mode & 3 != 0;
    let is_mapped = mode & 12 != 0;
    let mut bytes = edited(FIXTURES[fixture], edits);
    if is_forged {
        reseal(&mut bytes);
    }
    let Ok(index) = open(&bytes, is_mapped) else { return };
    let found = interrogate(&index, &sample.names);
    let _ = index.stats();
    // What follows the last change is ignored, and a forged commit may tell a consistent story.
    let has_changes = fixture >= FIRST_UPDATED;
    let is_intact =
        bytes == FIXTURES[fixture] || has_changes && bytes.starts_with(FIXTURES[fixture]);
    assert!(index.verify().is_ok() == is_intact || has_changes && is_forged);
    if !is_forged {
        for (found, right) in found.iter().zip(&sample.right) {
            assert!(found.is_none() || found == right, "{found:?} is not {right:?}");
        }
    }
});

fn open(bytes: &[u8], is_mapped: bool) -> Result<Index> {
    FILE.as_file().write_all_at(bytes, 0).unwrap();
    FILE.as_file().set_len(bytes.len() as u64).unwrap();
    if is_mapped { Index::open(FILE.path()) } else { Index::open_on_disk(FILE.path()) }
}

fn samples(fixture: &[u8]) -> Vec<SampleIndex> {
    let mut resealed = fixture.to_vec();
    assert!(reseal(&mut resealed).is_some() && resealed == fixture, "the layout has changed");
    let index = open(fixture, true).unwrap();
    let all: Vec<_> = index.vertices().map(|vertex| index.name(vertex.unwrap()).unwrap()).collect();
    let sample = |first| {
        let names = all.iter().cycle().skip(first).step_by(SAMPLES + 1);
        let names: Vec<_> = names.take(all.len() / SAMPLES + 3).cloned().collect();
        SampleIndex { right: interrogate(&index, &names), names }
    };
    (0..SAMPLES).map(sample).collect()
}

/// Each kind of answer about the vertices `names`: `None` for an error, nothing if one is not found.
fn interrogate(index: &Index, names: &[String]) -> Answers {
    let vertices: Result<Vec<Vertex>> = names.iter().map(|name| index.vertex(name)).collect();
    let Ok(vertices) = vertices else { return Vec::new() };
    let rows = index.matrix(&vertices, &vertices).and_then(Iterator::collect::<Result<Vec<_>>>);
    let mut answers = vec![told(rows), told(index.nearest(vertices[0], &vertices, 3))];
    for (&source, &target) in vertices.iter().zip(&vertices[1..]) {
        answers.extend([
            index.name(source).ok(),
            index.distance(source, target).ok().map(|found| match found {
                Some(distance) => format!("{distance} {}", f64::from(distance)),
                None => "inf".into(),
            }),
            told(index.path(source, target)),
            told(index.within(source, 2)),
            told(index.label(source, Side::Out)),
            told(index.label(target, Side::In)),
        ]);
    }
    answers
}

fn told(answer: Result<impl std::fmt::Debug>) -> Option<String> {
    answer.ok().map(|answer| format!("{answer:?}"))
}
