//! A read that goes on from a place gives the rest of the rows, and the same report.

use super::archives::pack;
use super::compressed::compress;
use super::*;
use crate::graph::ReadPlace;

/// Saves every place that it is offered.
#[derive(Default)]
struct Saving {
    rows: Vec<String>,
    /// Each place as a checkpoint holds it, and the rows before it.
    places: Vec<(String, usize)>,
    earlier: Option<ReadPlace>,
}

impl GraphSink for Saving {
    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.rows.push(name.to_string());
        Ok(())
    }

    fn edge(&mut self, source: Name<'_>, target: Name<'_>, length: Option<Decimal>) -> Result<()> {
        self.rows.push(format!("{source}>{target}:{length:?}"));
        Ok(())
    }

    fn parsers(&self) -> usize {
        2
    }

    fn take_earlier_place(&mut self) -> Option<ReadPlace> {
        self.earlier.take()
    }

    fn wants_place(&self) -> bool {
        true
    }

    fn save_place(&mut self, place: ReadPlace) -> Result<()> {
        self.places.push((serde_json::to_string(&place).unwrap(), self.rows.len()));
        Ok(())
    }
}

/// Returns the bytes that are read from each place on.
#[track_caller]
pub fn assert_resumes(files: &[(&str, &[u8])], input: &str, flags: &str) -> Vec<u64> {
    let folder = folder_of(files);
    let read = |earlier| {
        let (mut sink, disk) = (Saving { earlier, ..Saving::default() }, Disk::default());
        let paths = [folder.path().join(input)];
        let report = read_graph(&paths, &options(flags), Bytes::mib(12), &disk, &mut sink).unwrap();
        (sink, report, disk.bytes_read())
    };
    let (whole, expected, _) = read(None);
    let mut bytes_read = Vec::new();
    for (place, rows_before) in &whole.places {
        let (rest, report, bytes) = read(Some(serde_json::from_str(place).unwrap()));
        assert!(rest.rows == whole.rows[*rows_before..], "{input} {flags}: row {rows_before}");
        assert_eq!(report, expected, "{input} {flags}: row {rows_before}");
        bytes_read.push(bytes);
    }
    bytes_read
}

/// Some 400K, with things to report at both ends.
fn long_table(line_end: &str) -> String {
    let row = |at: u64| match at {
        5 | 8990 => format!("{at};no weight"),
        4000 => "\"a name of\ntwo lines\";é;1e15".into(),
        _ => format!("a vertex of row {at};that of row {};{},5", at * 7 % 9000, at % 9),
    };
    let rows = ["source;target;weight".into()].into_iter().chain((0..9000).map(row));
    Vec::from_iter(rows).join(line_end)
}

#[test]
fn a_plain_file_is_not_read_again() {
    for line_end in ["\n", "\r\n"] {
        let text = long_table(line_end) + line_end;
        let read = assert_resumes(&[("g.csv", text.as_bytes())], "g.csv", "weighted skip");
        assert!(read.len() > 1 && read.iter().all(|&bytes| bytes < 200_000), "{read:?}");
    }
}

#[test]
fn what_was_parsed_ahead_of_a_place_is_read_again() {
    let text = String::from_iter((0..50_000).map(|row| format!("{row} {}\n", row / 2)));
    assert!(assert_resumes(&[("g.txt", text.as_bytes())], "g.txt", "").len() > 3);
}

#[test]
fn a_file_that_has_no_landmarks_is_decoded_again() {
    let text = long_table("\n");
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = text.chars().map(|it| it as u8).collect();
    let gzip = compress("gzip", text.as_bytes());
    for bytes in [long_table("\r").into_bytes(), utf16, latin1, gzip] {
        assert!(assert_resumes(&[("g.csv", &bytes)], "g.csv", "weighted skip").len() > 1);
    }
}

#[test]
fn earlier_parts_and_members_are_passed_over() {
    let parts =
        [("g/part-0.csv", "to,from\n1,2\n"), ("g/README", "a b"), ("g/part-1.csv", "3,4\n5,6\n")];
    let files = parts.map(|(name, text)| (name, text.as_bytes()));
    assert_eq!(assert_resumes(&files, "g", "").len(), 2);
    for archive in pack(&parts) {
        assert_eq!(assert_resumes(&[("all", &archive)], "all", "").len(), 2);
    }
}

#[test]
fn a_matrix_still_counts_its_entries() {
    let entries = (1..=30_000).map(|row| format!("{row} {} 2.5\n", row / 2 + 1));
    let top = "%%MatrixMarket matrix coordinate real symmetric\n30000 30000 30000\n";
    let text = String::from_iter([top.into()].into_iter().chain(entries));
    assert!(assert_resumes(&[("g.mtx", text.as_bytes())], "g.mtx", "directed").len() > 3);
}

#[test]
fn a_place_of_work_directory_format_4_is_gone_on_from() {
    let place = include_str!("../../../../tests/fixtures/read-place.json");
    let rows = (0..30_000).map(|at| format!("{},{},{},no\n", at % 5, 10 + at % 2, at % 7));
    let text = format!("who,how,whom,oneway\n{}", String::from_iter(rows));
    let folder = folder_of(&[("g.csv", text.as_bytes())]);
    let mut sink =
        Saving { earlier: Some(serde_json::from_str(place).unwrap()), ..Saving::default() };
    let paths = [folder.path().join("g.csv")];
    let report =
        read_graph(&paths, &options(""), Bytes::mib(12), &Disk::default(), &mut sink).unwrap();
    assert_eq!((report.rows, sink.rows.len(), &*sink.rows[0]), (30_000, 3788, "2>10:None"));
    let [columns, one_way] = &report.warnings[..] else { panic!("{:?}", report.warnings) };
    assert!(columns.contains("`columns=1,3`") && one_way.contains("\"oneway\""), "{report:?}");
}
