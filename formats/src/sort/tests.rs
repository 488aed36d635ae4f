use super::*;
use crate::Name;
use crate::disk::Disk;
use crate::run::RunFiles;

fn with_files(test: impl FnOnce(&RunFiles)) {
    let directory = tempfile::tempdir().unwrap();
    test(&RunFiles::new(Disk::default(), directory.path(), "test".into()));
    assert_eq!(directory.path().read_dir().unwrap().count(), 0, "spills were left behind");
}

fn assert_sorts_triples(files: &RunFiles, largest: [u64; 3], count: usize, memory: usize) {
    let mut rng = fastrand::Rng::with_seed(count as u64);
    let mut triples: Vec<_> = (0..count).map(|_| largest.map(|most| rng.u64(..=most))).collect();
    let mut sorter = Sorter::new(files, largest, memory, 3).unwrap();
    let (pushed, fed) = triples.split_at(count / 3);
    pushed.iter().for_each(|triple| sorter.push(*triple).unwrap());
    std::thread::scope(|scope| {
        for share in fed.chunks(count / 3 + 1) {
            let mut feeder = sorter.feeder();
            scope.spawn(move || {
                share.iter().for_each(|triple| feeder.push(*triple).unwrap());
                feeder.finish().unwrap();
            });
        }
    });
    let (sorted, spills) = sorter.seal().unwrap();
    spills.iter().for_each(|spill| files.remove(spill).unwrap());
    triples.sort();
    let cuts = sorted.sample(3).unwrap();
    assert!(cuts.is_sorted() && cuts.iter().all(|&cut| triples.iter().any(|it| it[0] == cut)));
    let ranges = cuts.iter().flat_map(|&cut| [cut..=cut, cut.saturating_add(1)..=u64::MAX]);
    for wanted in ranges.chain([0..=u64::MAX, 1..=largest[0] / 2]) {
        let mut part = sorted.within(wanted.clone()).unwrap();
        let expected = triples.iter().copied().filter(|triple| wanted.contains(&triple[0]));
        assert!(std::iter::from_fn(|| part.read().unwrap()).eq(expected), "{wanted:?}");
    }
}

#[test]
fn triples_sort_at_every_key_width_and_around_full_buffers() {
    const MAX: u64 = u64::MAX;
    with_files(|files| {
        for largest in
            [[0, 0, 0], [3, 9, 1], [MAX, 0, 0], [0, MAX, 0], [MAX, 0, MAX], [1, MAX, MAX]]
        {
            // The smallest buffer holds 16 keys, and three spills are merged at a time.
            for count in [0, 1, 15, 16, 17, 32, 47, 48, 49, 64, 500] {
                assert_sorts_triples(files, largest, count, 0);
            }
        }
        assert_sorts_triples(files, [999, 999, 9], 100_000, 400_000);
    });
}

fn assert_sorts_names(files: &RunFiles, texts: &[String], memory: usize) {
    let mut names: Vec<_> = texts.iter().map(|text| Name::parse(text)).zip(0..).collect();
    let sort = |share: &[(Name<'_>, u64)]| {
        let mut sorter = NameSorter::new(files, memory);
        share.iter().for_each(|(name, tag)| sorter.push(*name, *tag).unwrap());
        sorter.finish().unwrap()
    };
    let (first, others) = names.split_at(names.len().min(1));
    let mut runs = sort(others);
    runs.add(sort(first));
    while runs.merge_oldest(files, memory).unwrap() {}
    names.sort();
    for first in [Name::Number(0), names.get(names.len() / 2).map_or(Name::Text("z"), |it| it.0)] {
        let mut sorted = runs.read_from(files, first).unwrap();
        for &expected in names.iter().filter(|(name, _)| *name >= first) {
            assert_eq!(sorted.peek(), Some(expected), "{} names", texts.len());
            sorted.advance().unwrap();
        }
        assert_eq!(sorted.peek(), None);
    }
    runs.remove(files).unwrap();
}

/// Covers the counts at which `extsort` by itself returns nothing.
#[test]
fn names_sort_at_every_count_of_segments_and_rounds() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text =
        |_| (0..rng.usize(1..4)).map(|_| ['0', '1', '\0', 'é'][rng.usize(..4)]).collect();
    let texts: Vec<String> = (0..200).map(&mut text).collect();
    with_files(|files| {
        (0..texts.len()).for_each(|count| assert_sorts_names(files, &texts[..count], 512))
    });
}

#[test]
fn the_longest_names_sort_among_short_ones() {
    let text =
        |index: usize| index.to_string() + &"x".repeat(index % 3 * (Name::MAX_BYTES / 2 - 1));
    with_files(|files| assert_sorts_names(files, &(0..99).map(text).collect::<Vec<_>>(), 50_000));
}
