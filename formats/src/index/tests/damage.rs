//! Cut, flipped and forged files.

use std::fs;
use std::path::Path;

use super::model::{Model, Recipe};
use crate::index::header::{CHECKSUM, Header};
use crate::index::{Access, Bodies, IndexFile, Root, record};
use crate::{Error, Name, Rank, Result, Side};

/// One model of each kind of index.
fn models() -> Vec<Model> {
    let reduced = Recipe { seed: 5, is_reduced: true, ..Recipe::SMALL };
    let mut bit_parallel = Model::new(Recipe { seed: 4, ..Recipe::SMALL });
    bit_parallel.roots =
        vec![Root { rank: 0, neighbours: vec![3, 1] }, Root { rank: 2, neighbours: vec![] }];
    vec![
        Model::new(Recipe::SMALL),
        Model::new(Recipe { seed: 2, vertices: 900, longest: 16, directed: true, ..Recipe::SMALL }),
        Model::new(Recipe { seed: 3, longest: 1 << 33, weighted: true, ..Recipe::SMALL }),
        bit_parallel,
        Model::new(Recipe { bodies: Bodies::Lists, longest: 40, directed: true, ..reduced }),
        Model::new(Recipe {
            bodies: Bodies::PackedLevels,
            vertices: 250,
            entries: 70,
            longest: 2,
            ..reduced
        }),
    ]
}

/// Asks the index one of each question about a sample of pairs.
fn interrogate(index: &IndexFile, model: &Model) -> Vec<Result<String>> {
    let ask = |&(source, target): &(Rank, Rank)| {
        let name = &model.names[model.rank_at(source) as usize];
        let mut entries = Vec::new();
        let arcs = || -> Result<Vec<_>> {
            index.arcs(source)?.take(9).map(|arc| index.arc(arc)).collect()
        };
        [
            index.distance(source, target).map(|length| format!("{length:?}")),
            index.rank_of(Name::parse(name)).map(|rank| format!("{rank:?}")),
            index.with_name(target, |name| name.to_string()),
            index.covering_label(target, Side::Out, &mut entries).map(|()| {
                entries.iter().fold(0, |sum, entry| sum * 3 % 9973 + entry.distance).to_string()
            }),
            arcs().map(|arcs| format!("{arcs:?}")),
        ]
    };
    let from_last = index.distances_from(model.recipe.vertices - 1).map(|all| format!("{all:?}"));
    model.pairs().iter().step_by(97).flat_map(ask).chain([from_last]).collect()
}

fn open_both_ways(path: &Path, bytes: &[u8]) -> impl Iterator<Item = IndexFile> {
    fs::write(path, bytes).unwrap();
    [Access::Mapped, Access::Positioned].map(|way| IndexFile::open(path, way)).into_iter().flatten()
}

#[test]
fn a_cut_or_extended_file_does_not_open() {
    let file = Model::new(Recipe::SMALL).write(usize::MAX);
    let bytes = fs::read(file.path()).unwrap();
    for len in (0..bytes.len()).step_by(7).chain([bytes.len() - 1]) {
        assert_eq!(open_both_ways(file.path(), &bytes[..len]).count(), 0, "{len} bytes");
    }
    assert_eq!(open_both_ways(file.path(), &[&bytes[..], &[0]].concat()).count(), 0);
    assert_eq!(open_both_ways(file.path(), &bytes).count(), 2);
}

#[test]
fn a_flipped_bit_gives_an_error_or_the_right_answer_and_fails_verification() {
    let mut rng = fastrand::Rng::with_seed(1);
    for model in models() {
        let file = model.write(usize::MAX);
        let bytes = fs::read(file.path()).unwrap();
        let [mapped, positioned] = [Access::Mapped, Access::Positioned]
            .map(|way| interrogate(&IndexFile::open(file.path(), way).unwrap(), &model));
        // The last answer is a sweep's. Those of the two agree only where labels are true distances.
        for (a, b) in mapped.iter().zip(&positioned).rev().skip(1) {
            assert_eq!(a.as_ref().ok(), b.as_ref().ok());
        }
        let mut errors = 0;
        let mut answers = 0;
        for _ in 0..200 {
            let mut bytes = bytes.clone();
            let at = rng.usize(..bytes.len());
            bytes[at] ^= 1 << rng.u8(..8);
            for index in open_both_ways(file.path(), &bytes) {
                let right = if index.storage.mapped().is_some() { &mapped } else { &positioned };
                for (found, right) in interrogate(&index, &model).iter().zip(right) {
                    match found {
                        Ok(found) => assert_eq!(Some(found), right.as_ref().ok(), "byte {at}"),
                        Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
                    }
                    errors += usize::from(found.is_err() && right.is_ok());
                    answers += usize::from(found.is_ok());
                }
                assert!(index.verify().is_err(), "byte {at}");
            }
        }
        assert!(errors > 0 && answers > 0);
    }
}

/// Makes the checksums of `bytes` right again, where they are in the sound file `layout`.
fn reseal(bytes: &mut [u8], layout: &IndexFile) {
    let mut seal = |mut crc: crc32fast::Hasher, start: u64, end: u64, at: u64| {
        crc.update(&bytes[start as usize..end as usize]);
        bytes[at as usize..][..CHECKSUM].copy_from_slice(&crc.finalize().to_le_bytes());
    };
    let header = &layout.storage.header;
    let end = (Header::BYTES - CHECKSUM) as u64;
    seal(Default::default(), 0, end, end);
    for block in 0..header.blocks() {
        let range = header.block(block);
        seal(Default::default(), range.start, range.end, header.checksum_offset(block));
    }
    for &side in Side::all(header.summary.directed) {
        let places = (0..).map_while(|owner| layout.place(owner, side).ok());
        for place in places.filter(|place| place.len > 0) {
            let end = place.offset + (place.len - CHECKSUM) as u64;
            seal(record::checksum(place.owner, side), place.offset, end, end);
        }
    }
}

#[test]
fn a_forgery_with_right_checksums_causes_no_panic_and_fails_verification() {
    let mut rng = fastrand::Rng::with_seed(2);
    for model in models() {
        let original = model.write(usize::MAX);
        let forged = model.write(usize::MAX);
        let layout = IndexFile::open(original.path(), Access::Mapped).unwrap();
        let sound = fs::read(original.path()).unwrap();
        let mut opened = 0;
        for _ in 0..300 {
            let mut bytes = sound.clone();
            let end = if rng.bool() { Header::BYTES } else { bytes.len() };
            for _ in 0..rng.usize(1..4) {
                bytes[rng.usize(..end)] = [0, 1, 0xFF, rng.u8(..)][rng.usize(..4)];
            }
            reseal(&mut bytes, &layout);
            for index in open_both_ways(forged.path(), &bytes) {
                opened += 1;
                interrogate(&index, &model);
                assert_eq!(index.verify().is_ok(), bytes == sound);
            }
        }
        assert!(opened > 300, "only {opened} forgeries got past the header");
    }
}

#[test]
fn a_later_version_or_an_unknown_feature_is_refused_by_name() {
    let model = Model::new(Recipe::SMALL);
    let original = model.write(usize::MAX);
    let later = model.write(usize::MAX);
    let layout = IndexFile::open(original.path(), Access::Mapped).unwrap();
    for (at, words) in [(9, "has format 258"), (17, "lacks (0x100); upgrade hopdb")] {
        let mut bytes = fs::read(original.path()).unwrap();
        bytes[at] = 1;
        reseal(&mut bytes, &layout);
        fs::write(later.path(), bytes).unwrap();
        let error = IndexFile::open(later.path(), Access::Mapped).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
