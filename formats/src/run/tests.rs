use super::*;
use crate::disk::Disk;
use crate::{Error, Result};

type KeyedRecords = Vec<(u32, Vec<u8>)>;

fn files(block_bytes: usize) -> (tempfile::TempDir, RunFiles) {
    let directory = tempfile::tempdir().unwrap();
    let files = RunFiles::new(Disk::default(), directory.path(), "test".into());
    (directory, files.with_block_bytes(block_bytes))
}

fn write(files: &RunFiles, records: &KeyedRecords) -> Run {
    let mut writer = files.create("run", Lifetime::Scratch).unwrap();
    records.iter().for_each(|(key, payload)| writer.push(*key, payload).unwrap());
    writer.finish(b"note").unwrap()
}

fn read_from(files: &RunFiles, run: &Run, key: u32) -> Result<KeyedRecords> {
    let mut cursor = files.open(run)?.cursor(key)?;
    let mut records = Vec::new();
    while cursor.key() != END {
        records.push((cursor.key(), cursor.payload().to_vec()));
        cursor.advance()?;
    }
    Ok(records)
}

/// Half of the payloads compress, and half do not.
fn random_records(rng: &mut fastrand::Rng, count: usize) -> KeyedRecords {
    let mut key = 0;
    let mut record = |index: usize| {
        key += [0, 0, 1, 300][rng.usize(..4)];
        let most = if index < count / 2 { 0 } else { 255 };
        (key, (0..rng.usize(..90)).map(|_| rng.u8(..=most)).collect())
    };
    (0..count).map(&mut record).collect()
}

#[test]
fn records_come_back_at_every_size_around_a_block_boundary() {
    let (_directory, files) = files(BLOCK_BYTES);
    let near = |size: usize| size - 12..=size + 12;
    for length in near(BLOCK_BYTES / 2).chain(near(BLOCK_BYTES)).chain([0, MAX_RECORD]) {
        for count in [0, 1, 2, 3, 4, 7] {
            let mut rng = fastrand::Rng::with_seed(length as u64);
            let mut payload = |key| (0..length).map(|_| rng.u8(..) * u8::from(key > 0)).collect();
            let records: KeyedRecords = (0..count).map(|key| (key, payload(key))).collect();
            let run = write(&files, &records);
            assert_eq!(read_from(&files, &run, 0).unwrap(), records, "{count} of {length} bytes");
            assert!(files.open(&run).unwrap().notes().eq([b"note"]));
        }
    }
}

#[test]
fn seeking_finds_the_first_record_of_a_key_in_a_thinned_index_and_across_parts() {
    let (_directory, files) = files(64);
    let mut rng = fastrand::Rng::with_seed(1);
    let records = random_records(&mut rng, 5 * writer::MAX_MARKS);
    let whole = files.open(&write(&files, &records)).unwrap();
    assert!(whole.cuts().len() <= writer::MAX_MARKS);
    assert_seeks(&whole, &records, &mut rng);

    let by_part =
        records.chunk_by(|a, b| a.0 / 40_000 == b.0 / 40_000).flat_map(|part| [part, &[]]);
    let parts: Vec<_> = by_part.map(|part| write(&files, &part.to_vec())).collect();
    assert_seeks(&files.open_parts(&parts).unwrap(), &records, &mut rng);
}

fn assert_seeks(run: &OpenRun, records: &KeyedRecords, rng: &mut fastrand::Rng) {
    let mut moving = run.cursor(0).unwrap();
    let mut key = 0;
    while moving.key() != END {
        key += [1, 300, 5000][rng.usize(..3)];
        moving.seek(key).unwrap();
        let expected = records.iter().find(|record| record.0 >= key);
        let expected = expected.map_or((END, &[][..]), |(key, payload)| (*key, payload));
        for cursor in [&moving, &run.cursor(key).unwrap()] {
            assert_eq!((cursor.key(), cursor.payload()), expected);
        }
    }
}

#[test]
fn tuples_come_back_at_every_count_around_a_record_boundary() {
    let (_directory, files) = files(BLOCK_BYTES);
    let mut rng = fastrand::Rng::with_seed(2);
    for count in [0, 1, 255, 256, 257, 511, 512, 513, 20_000] {
        let mut tuple =
            |index: u64| [7, index, rng.u64(..) >> (index / 256 % 64), u64::MAX * (index & 1)];
        let tuples: Vec<_> = (0..count).map(&mut tuple).collect();
        let mut writer = TupleWriter::create(&files, "run", Lifetime::Scratch).unwrap();
        tuples.iter().for_each(|tuple| writer.push(*tuple).unwrap());
        let mut reader = TupleReader::open(&files, &writer.finish().unwrap()).unwrap();
        assert_eq!(std::iter::from_fn(|| reader.read().unwrap()).collect::<Vec<_>>(), tuples);
    }
}

#[test]
fn skipping_lands_on_the_first_tuple_that_is_wanted() {
    let mut rng = fastrand::Rng::with_seed(4);
    for block_bytes in [64, BLOCK_BYTES] {
        let (_directory, files) = files(block_bytes);
        // The last column is the same for many records, and then changes or varies.
        let tuple = |index: u64| [index * index / 40_000, index, index / 2048 + index / 9000];
        let tuples: Vec<_> = (0..20_000).map(tuple).collect();
        let mut writer = TupleWriter::create(&files, "run", Lifetime::Scratch).unwrap();
        tuples.iter().for_each(|tuple| writer.push(*tuple).unwrap());
        let run = files.open(&writer.finish().unwrap()).unwrap();
        let mut reader = TupleReader::within(&run, 0..=9000).unwrap();
        let mut left = tuples.iter().filter(|tuple| tuple[0] <= 9000);
        let mut first = 0;
        while first < 11_000 {
            first += [0, 1, 30, 700][rng.usize(..4)];
            reader.skip_before(first).unwrap();
            assert_eq!(reader.read().unwrap(), left.find(|tuple| tuple[0] >= first).copied());
        }
    }
}

#[test]
fn any_change_to_a_run_is_reported_as_damage() {
    let (directory, files) = files(256);
    let mut rng = fastrand::Rng::with_seed(3);
    let records = random_records(&mut rng, 60);
    let run = write(&files, &records);
    let twin = write(&files, &records);
    let path = directory.path().join(&run.file);
    let intact = std::fs::read(&path).unwrap();
    let assert_damaged = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        assert!(matches!(read_from(&files, &run, 0), Err(Error::Damaged { .. })));
        // A seek may skip the damage, but never a record.
        let (key, _) = records[40];
        let rest = records.iter().filter(|record| record.0 >= key);
        assert!(read_from(&files, &run, key).ok().is_none_or(|found| found.iter().eq(rest)));
    };
    for at in 0..intact.len() {
        let mut flipped = intact.clone();
        flipped[at] ^= 1 << rng.u8(..8);
        assert_damaged(&flipped);
        assert_damaged(&intact[..at]);
    }
    assert_damaged(&std::fs::read(directory.path().join(&twin.file)).unwrap());
    files.remove(&run).unwrap();
    assert!(matches!(files.open(&run), Err(Error::Damaged { .. })));
}
