use std::collections::BTreeMap;

use super::*;
use crate::disk::Disk;
use crate::run::{Lifetime, RunFiles};

#[test]
fn buckets_tile_the_ranks() {
    assert_eq!(bucket_range(0).start, 0);
    assert_eq!(bucket_range(TOP_WORDS - 1), TOP - 64..TOP);
    assert_eq!(bucket_range(BUCKETS - 1).end, Rank::MAX);
    for bucket in 0..BUCKETS {
        let ranks = bucket_range(bucket);
        assert_eq!([ranks.start, ranks.end - 1].map(histogram::bucket), [bucket; 2]);
    }
}

fn random_label(rng: &mut fastrand::Rng) -> BTreeMap<Rank, Length> {
    let count = [0, 1, 30, 1023, 1024, 1025, 5000][rng.usize(..7)];
    let longest = 1 << rng.u32(..62);
    let level = rng.bool().then(|| rng.u64(..=MAX_LEVEL + 1));
    let first = rng.u32(..3000) * [0, 1, 20][rng.usize(..3)];
    let bits = rng.u32(14..32);
    let mut label = BTreeMap::new();
    while label.len() < count {
        let most = 1 << rng.u32(..bits);
        label.insert(first + rng.u32(..most), level.unwrap_or_else(|| rng.u64(..longest)));
    }
    label
}

#[test]
fn labels_come_back_whole_and_by_range_of_pivots() {
    let directory = tempfile::tempdir().unwrap();
    let files = RunFiles::new(Disk::default(), directory.path(), "test".into());
    let mut rng = fastrand::Rng::with_seed(1);
    let labels: Vec<_> = (0..300).map(|_| random_label(&mut rng)).collect();
    let mut writer = LabelWriter::create(&files, "labels", Lifetime::Scratch).unwrap();
    let mut by_pivot = [0; BUCKETS];
    for (owner, label) in (0..).zip(&labels) {
        for (&pivot, &distance) in label {
            writer.push(owner, pivot, distance).unwrap();
            by_pivot[histogram::bucket(pivot)] += 1;
        }
    }
    let open = Labels::open(&files, [&writer.finish().unwrap()]).unwrap();
    assert_eq!(open.histogram().by_pivot, by_pivot);
    assert_eq!(Some(&open.longest()), labels.iter().flat_map(BTreeMap::values).max());

    let mut with_bitmaps = 0;
    let mut cursor = open.cursor(0).unwrap();
    for (owner, label) in (0..).zip(&labels) {
        let start = rng.u32(..3000) << rng.u32(..2);
        let pivots = start..start + (rng.u32(..1 << 20) >> rng.u32(..20));
        let mut whole = Vec::new();
        let mut bytes = Vec::new();
        let mut dense = Vec::new();
        let visit = |group: Group<'_>, _: &[u8]| {
            group.for_each(|pivot, distance| whole.push((pivot, distance)));
            group.write_part(&pivots, &mut bytes);
            match group {
                Group::Level(level) => level.write_dense_part(&pivots, &mut dense),
                Group::Pairs(_) => group.write_part(&pivots, &mut dense),
            }
            true
        };
        assert!(cursor.read_groups(owner, visit).unwrap());
        assert!(whole.iter().map(|(pivot, distance)| (pivot, distance)).eq(label));
        let expected = Vec::from_iter(label.range(pivots).map(|(&pivot, &length)| (pivot, length)));
        assert_eq!([entries_of(&bytes), entries_of(&dense)], [expected.clone(), expected]);
        with_bitmaps += usize::from(dense.len() < bytes.len());
    }
    assert!(with_bitmaps > 5, "{with_bitmaps}");
}

fn entries_of(mut groups: &[u8]) -> Vec<(Rank, Length)> {
    let mut entries = Vec::new();
    while !groups.is_empty() {
        let group;
        (group, groups) = Group::split(groups);
        group.for_each(|pivot, distance| entries.push((pivot, distance)));
    }
    entries
}
