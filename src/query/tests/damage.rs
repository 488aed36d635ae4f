//! Cut, flipped and forged files.

use std::fs;
use std::path::Path;

use hopdb_formats::index::{Access, Bodies, Root};
use hopdb_formats::{Error, Name, Rank, Result, Side};
use tempfile::NamedTempFile;

use super::built::built;
use super::model::{Model, Recipe};
use super::seal::reseal;
use crate::query::{Engine, Heading, PathWalk};

/// A sound index, and what to ask it.
struct Specimen {
    bytes: Vec<u8>,
    pairs: Vec<(Rank, Rank)>,
    /// A name for each pair.
    names: Vec<String>,
}

/// One of each kind of index.
fn specimens() -> Vec<Specimen> {
    let of_model = |model: Model| {
        let pairs: Vec<_> = model.pairs().into_iter().step_by(97).collect();
        let name = |&(source, _): &_| model.names[model.rank_at(source) as usize].clone();
        let bytes = fs::read(model.write(usize::MAX).path()).unwrap();
        Specimen { bytes, names: pairs.iter().map(name).collect(), pairs }
    };
    let partial = [true, false].map(|weighted| Specimen {
        bytes: fs::read(built(weighted, |builder| builder.pivots(4)).path()).unwrap(),
        pairs: (0..20).map(|at| (7 * at, 149 - 3 * at)).collect(),
        names: (0..20).map(|at| at.to_string()).collect(),
    });
    let with_arc_rows = Specimen {
        bytes: include_bytes!("../../../tests/fixtures/weighted.hop").into(),
        pairs: (0..6).map(|at| (at, 6 - at)).collect(),
        names: ["leaf", "a", "b", "-1", "é", "none"].map(String::from).into(),
    };
    models().into_iter().map(of_model).chain(partial).chain([with_arc_rows]).collect()
}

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

fn by_arcs(index: &Engine, source: Rank, target: Rank) -> Result<String> {
    let answers = (
        index.path(source, target)?,
        PathWalk::new(index, source, target, Heading::OUT)?.next(index, Heading::OUT)?,
        index.distance_without_arc(source, target)?,
        index.near_any(&[source, target], Heading::OUT, 1)?,
    );
    Ok(format!("{answers:?}"))
}

/// Asks the index one of each question about a sample of pairs.
fn interrogate(index: &Engine, specimen: &Specimen) -> Vec<Result<String>> {
    // A forgery may have fewer vertices.
    let vertices = index.file.summary().vertices;
    let is_known = |&(&(a, b), _): &(&(Rank, Rank), _)| u64::from(a.max(b)) < vertices;
    let ask = |(&(source, target), name): (&(Rank, Rank), &String)| {
        let mut entries = Vec::new();
        [
            index.distance(source, target).map(|length| format!("{length:?}")),
            index.file.rank_of(Name::parse(name)).map(|rank| format!("{rank:?}")),
            index.file.with_name(target, |name| name.to_string()),
            index.covering_label(target, Side::Out, &mut entries).map(|()| {
                entries.iter().fold(0, |sum, entry| sum * 3 % 9973 + entry.distance).to_string()
            }),
            index.nearby(source, Heading::OUT, 3, 9, 9, |_| true).map(|near| format!("{near:?}")),
            if index.can_search(Side::Out) {
                by_arcs(index, source, target)
            } else {
                Ok(String::new())
            },
        ]
    };
    let last = (vertices as Rank).checked_sub(1);
    let from_last =
        last.map(|last| Ok(format!("{:?}", index.one_to_all_by_labels(last, Heading::OUT)?)));
    let questions = specimen.pairs.iter().zip(&specimen.names).filter(is_known);
    questions.flat_map(ask).chain(from_last).collect()
}

fn open_both_ways(path: &Path, bytes: &[u8]) -> impl Iterator<Item = Engine> {
    fs::write(path, bytes).unwrap();
    [Access::Mapped, Access::Positioned].map(|way| Engine::open(path, way)).into_iter().flatten()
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
    for specimen in specimens() {
        let file = NamedTempFile::new().unwrap();
        let bytes = &specimen.bytes;
        fs::write(file.path(), bytes).unwrap();
        let [mapped, positioned] = [Access::Mapped, Access::Positioned]
            .map(|way| interrogate(&Engine::open(file.path(), way).unwrap(), &specimen));
        for (a, b) in mapped.iter().zip(&positioned) {
            assert_eq!(a.as_ref().ok(), b.as_ref().ok());
        }
        let mut errors = 0;
        let mut answers = 0;
        for _ in 0..200 {
            let mut bytes = bytes.clone();
            let at = rng.usize(..bytes.len());
            bytes[at] ^= 1 << rng.u8(..8);
            for index in open_both_ways(file.path(), &bytes) {
                for (found, right) in interrogate(&index, &specimen).iter().zip(&mapped) {
                    match found {
                        Ok(found) => assert_eq!(Some(found), right.as_ref().ok(), "byte {at}"),
                        Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
                    }
                    errors += usize::from(found.is_err() && right.is_ok());
                    answers += usize::from(found.is_ok());
                }
                assert!(index.file.verify().is_err(), "byte {at}");
            }
        }
        assert!(errors > 0 && answers > 0);
    }
}

#[test]
fn a_forgery_with_right_checksums_causes_no_panic_and_fails_verification() {
    let mut rng = fastrand::Rng::with_seed(2);
    for specimen in specimens() {
        let forged = NamedTempFile::new().unwrap();
        let sound = &specimen.bytes;
        let header_bytes = u32::from_le_bytes(sound[12..16].try_into().unwrap()) as usize;
        let mut opened = 0;
        for attempt in 0.. {
            if attempt >= 300 && opened > 300 {
                break;
            }
            assert!(attempt < 600, "only {opened} forgeries got past the header");
            let mut bytes = sound.clone();
            let end = if rng.bool() { header_bytes } else { bytes.len() };
            for _ in 0..rng.usize(1..4) {
                bytes[rng.usize(..end)] = [0, 1, 0xFF, rng.u8(..)][rng.usize(..4)];
            }
            reseal(&mut bytes);
            for index in open_both_ways(forged.path(), &bytes) {
                opened += 1;
                interrogate(&index, &specimen);
                assert_eq!(index.file.verify().is_ok(), bytes == *sound);
            }
        }
    }
}

#[test]
fn a_later_version_or_an_unknown_feature_is_refused_by_name() {
    let model = Model::new(Recipe::SMALL);
    let original = model.write(usize::MAX);
    let later = model.write(usize::MAX);
    for (at, words) in [(9, "has format 258"), (17, "lacks (0x100); upgrade hopdb")] {
        let mut bytes = fs::read(original.path()).unwrap();
        bytes[at] = 1;
        reseal(&mut bytes);
        fs::write(later.path(), bytes).unwrap();
        let error = Engine::open(later.path(), Access::Mapped).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
