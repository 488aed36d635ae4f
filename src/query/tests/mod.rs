//! Writes made-up labels, and compares what is read back with the labels themselves.

mod built;
mod damage;
mod model;
#[cfg(target_os = "linux")]
mod read_ahead;
pub(crate) mod seal;

use std::fs;

use hopdb_formats::index::{Access, Bodies, IndexFile, Joiner, LabelEncoder, Root, Shape};
use hopdb_formats::{Entry, MAX_LENGTH, Name, Rank, Side};

use super::{Engine, NO_PATH};
use model::{Model, Recipe};

/// Every way to open an index: each access, with the portable kernel and with the fastest.
fn readers(path: &std::path::Path) -> [Engine; 3] {
    let open = |access| Engine::open(path, access).unwrap();
    let mut portable = open(Access::Mapped);
    portable.joiner = Joiner::portable(&portable.file);
    [open(Access::Mapped), portable, open(Access::Positioned)]
}

fn check(model: &Model) {
    let file = model.write(usize::MAX);
    let pairs = model.pairs();
    let expected: Vec<_> =
        pairs.iter().map(|&(s, t)| model.distance(s, t).unwrap_or(NO_PATH)).collect();
    for index in readers(file.path()) {
        let mut batch = Vec::new();
        index.distances(&pairs, |&pair| pair, |length| batch.push(length)).unwrap();
        assert!(batch == expected, "a batch differs in {:?}", model.recipe);
        for (&(s, t), &expected) in pairs.iter().zip(&expected) {
            assert_eq!(index.distance(s, t).unwrap(), expected, "{s} {t} in {:?}", model.recipe);
        }
        let mut entries = Vec::new();
        for ((side, owner), label) in model.labels() {
            index.file.entries(owner, side, &mut entries).unwrap();
            entries.sort();
            assert_eq!(entries, label);
        }
    }
    IndexFile::open(file.path(), Access::Mapped).unwrap().verify().unwrap();
}

#[test]
fn every_kind_of_record_joins_like_its_label() {
    // Either side of each limit: the nibble, each width of distance, and a vector's lane.
    let limits = [3, 14, 16, 255, 256, 65_536, (1 << 31) - 1, (1 << 32) - 1, MAX_LENGTH / 4];
    for (seed, longest) in (0..).zip(limits.repeat(4)) {
        let directed = seed % 2 == 0;
        let weighted = seed / 2 % 2 == 0;
        let entries = [4, 40, 150][seed as usize / 4 % 3];
        check(&Model::new(Recipe {
            seed,
            vertices: 400,
            entries,
            longest,
            directed,
            weighted,
            ..Recipe::SMALL
        }));
    }
}

#[test]
fn rows_and_twins_join_with_every_kind_of_body() {
    check_reduced(400, 4);
    check_reduced(900, 300);
}

#[test]
#[ignore = "takes a while"]
fn rows_and_twins_join_with_wide_pivots() {
    check_reduced(140_000, 40);
}

fn check_reduced(vertices: Rank, entries: usize) {
    let kinds = [
        (Bodies::Levels, 6),
        (Bodies::Levels, 15),
        (Bodies::PackedLevels, 3),
        (Bodies::PackedLevels, 15),
        (Bodies::Lists, 254),
        (Bodies::Lists, 255),
        (Bodies::Lists, 65_536),
        (Bodies::Lists, Bodies::LONGEST_LISTED),
        (Bodies::Wide, MAX_LENGTH / 8),
    ];
    for (seed, (bodies, longest)) in (u64::from(vertices) / 100..).zip(kinds) {
        let directed = seed % 2 == 0;
        let weighted = longest > 15;
        let recipe = Recipe {
            seed,
            vertices,
            entries,
            longest,
            directed,
            weighted,
            bodies,
            is_reduced: true,
        };
        check(&Model::new(recipe));
    }
}

#[test]
fn long_labels_are_packed_into_fewer_bytes() {
    let recipe = Recipe { seed: 2, vertices: 3000, entries: 900, longest: 3, ..Recipe::SMALL };
    let [plain, packed] = [Bodies::Levels, Bodies::PackedLevels].map(|bodies| {
        let model = Model::new(Recipe { bodies, ..recipe });
        let mut encoder = LabelEncoder::new(&model.shape());
        let mut records = Vec::new();
        for ((_, owner), mut label) in model.labels() {
            encoder.encode(owner, &mut label, &mut records);
        }
        records.len()
    });
    assert!(packed * 10 < plain * 6, "{packed} of {plain}");
}

#[test]
fn pivots_past_sixteen_bits_join() {
    for (seed, longest) in [(1, 6), (2, 15), (3, 1000)] {
        check(&Model::new(Recipe { seed, vertices: 140_000, longest, ..Recipe::SMALL }));
    }
}

#[test]
fn a_distance_is_found_at_every_place_in_levels_of_every_size() {
    // Around the size of a vector step, and where merging takes over, for both widths of pivot.
    for (first, sizes) in
        [(0, [1, 2, 63, 64, 65, 256, 257]), (70_000, [1, 2, 31, 32, 33, 256, 257])]
    {
        for size in sizes {
            let mut model = Model::bare(first + 3 * size + 2);
            let label = |pivots: Vec<Rank>| -> Vec<_> {
                pivots
                    .into_iter()
                    .map(|pivot| Entry { pivot: first + pivot, distance: 2 })
                    .collect()
            };
            let even = label((0..size).map(|step| 2 * step).collect());
            model.set_label(Side::Out, first + 3 * size + 1, even);
            // Each of these has odd pivots only, except for one.
            for place in 0..size {
                let pivots = (0..size).map(|step| 2 * step + u32::from(step != place)).collect();
                model.set_label(Side::Out, first + 2 * size + place, label(pivots));
            }
            let file = model.write(usize::MAX);
            for index in readers(file.path()) {
                for owner in first + 2 * size..first + 3 * size {
                    assert_eq!(index.distance(owner, first + 3 * size + 1).unwrap(), 4);
                }
            }
        }
    }
}

#[test]
fn bytes_do_not_depend_on_pieces_or_on_how_a_long_label_is_passed() {
    for roots in [vec![], vec![Root { rank: 0, neighbours: vec![3, 1] }]] {
        let mut model = Model::new(Recipe { vertices: 20_000, ..Recipe::SMALL });
        model.roots = roots;
        let owner = model.labels().map(|((_, owner), _)| owner).max().unwrap();
        let stored = (0..owner).filter(|rank| !model.folds.contains_key(rank));
        let long: Vec<_> = stored.map(|pivot| Entry { pivot, distance: 2 }).collect();
        assert!(long.len() > LabelEncoder::LONG_LABEL);
        model.set_label(Side::Out, owner, long.clone());

        let mut encoder = LabelEncoder::new(&model.shape());
        let mut whole = Vec::new();
        let mut streamed = Vec::new();
        let stored = encoder.encode(owner, &mut long.clone(), &mut whole);
        encoder.begin_long(owner, long.len() as u64, &mut streamed);
        long.iter().for_each(|&entry| encoder.push_long(entry, &mut streamed));
        assert_eq!(encoder.end_long(&mut streamed), stored);
        assert!(whole == streamed);

        let bytes = |piece| fs::read(model.write(piece).path()).unwrap();
        assert!(bytes(usize::MAX) == bytes(7));
        if model.roots.is_empty() {
            check(&model);
        }
    }
}

#[test]
fn numbers_are_found_however_many_gaps_they_have() {
    let mut rng = fastrand::Rng::with_seed(3);
    for share in [0.999, 0.95, 0.6, 0.5, 0.05] {
        let numbers: Vec<u64> = (9..4000).filter(|_| rng.f64() < share).collect();
        let mut model = Model::bare(numbers.len() as Rank);
        model.names = numbers.iter().map(u64::to_string).collect();
        let file = model.write(usize::MAX);
        let index = Engine::open(file.path(), Access::Mapped).unwrap();
        for number in 0..4100 {
            let rank = numbers.binary_search(&number).ok().map(|at| model.rank_at(at as u32));
            assert_eq!(index.file.rank_of(Name::Number(number)).unwrap(), rank, "{number}");
        }
    }
}

#[test]
fn names_are_found_and_others_are_not() {
    let top = Name::MAX_NUMBER.to_string();
    let long = "x".repeat(Name::MAX_BYTES);
    let sets: [&[&str]; 6] = [
        &["0", "1", "2"],
        &["7", "8", "9"],
        &["1", "3", "300", "70000", &top],
        &["", "-1", "007", "a", "ab", &long, "é"],
        &["5", "a"],
        &[""],
    ];
    for names in sets {
        let mut model = Model::bare(names.len() as Rank);
        model.names = names.iter().map(|name| name.to_string()).collect();
        let file = model.write(usize::MAX);
        for index in readers(file.path()) {
            index.file.verify().unwrap();
            for name in sets.concat().into_iter().chain(["4", "10", "299", "b"]) {
                let position = names.iter().position(|known| *known == name);
                let rank = position.map(|position| model.rank_at(position as u32));
                assert_eq!(index.file.rank_of(Name::parse(name)).unwrap(), rank, "{name}");
                if let Some(rank) = rank {
                    assert_eq!(index.file.with_name(rank, |name| name.to_string()).unwrap(), name);
                }
            }
        }
    }
}

#[test]
fn the_digest_changes_with_the_content() {
    let digest = |change: fn(&mut Model)| {
        let mut model = Model::new(Recipe::SMALL);
        change(&mut model);
        IndexFile::open(model.write(usize::MAX).path(), Access::Mapped).unwrap().summary().digest
    };
    let plain = digest(|_| ());
    assert_eq!(plain, digest(|_| ()));
    assert_ne!(plain, digest(|model| model.names.last_mut().unwrap().push('!')));
    let [one, two] = [
        digest(|model| model.set_label(Side::Out, 1, vec![Entry { pivot: 0, distance: 1 }])),
        digest(|model| model.set_label(Side::Out, 1, vec![Entry { pivot: 0, distance: 2 }])),
    ];
    assert_ne!(one, two);
}

/// The fixtures are too small to hold four-byte pivots, so those bytes are pinned here.
#[test]
fn records_have_the_bytes_of_the_specification() {
    let encode = |owner, label: &[(Rank, u64)]| {
        let entry = |&(pivot, distance)| Entry { pivot, distance };
        let mut entries = label.iter().map(entry).collect::<Vec<_>>();
        let mut record = Vec::new();
        LabelEncoder::new(&Shape::default()).encode(owner, &mut entries, &mut record);
        record
    };
    assert_eq!(encode(10, &[(5, 1), (2, 3), (9, 3)]), [3, 1, 0, 1, 0, 3, 0, 5, 0, 2, 0, 9, 0]);
    let near_and_far = [0x21, 1, 0, 0, 0, 1, 0, 0xFF, 0xFF, 0, 0, 1, 0];
    assert_eq!(encode(70_000, &[(65_535, 1), (65_536, 2)]), near_and_far);
    let pivots = [0, 0, 1, 0].repeat(7);
    let distances = [0, 1].repeat(7);
    let with = |bodies, label: &[(Rank, u64)]| {
        let entry = |&(pivot, distance)| Entry { pivot, distance };
        let mut entries: Vec<_> = label.iter().map(entry).collect();
        let mut record = Vec::new();
        LabelEncoder::new(&Shape { bodies, ..Shape::default() }).encode(
            70_000,
            &mut entries,
            &mut record,
        );
        record
    };
    let listed = [0x9F, 1, 0, 1, 0, 5, 0, 0, 0, 1, 0, 20, 0, 0, 1];
    assert_eq!(with(Bodies::Lists, &[(65_536, 256), (5, 20)]), listed);
    let level: Vec<_> = (3..11).chain([9000]).map(|pivot| (pivot, 1)).collect();
    let packed = [0xF1, 0, 9, 0, 1, 8, 3, 4, 5, 6, 7, 8, 9, 10, 0x28, 0x23];
    assert_eq!(with(Bodies::PackedLevels, &level), packed);
    let wide = [&[0x5F, 4, 0, 0, 0][..], &pivots, &[1, 0], &distances].concat();
    assert_eq!(encode(65_537, &[(65_536, 256), (4, 1)]), wide);
}
