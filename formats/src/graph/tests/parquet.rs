use std::sync::Arc;

use ::parquet::basic::Compression;
use ::parquet::column::writer::ColumnWriter;
use ::parquet::file::properties::{WriterProperties, WriterVersion};
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;

use super::mutations::{assert_clean, mutate};
use super::*;

/// A file with the rows twice, in two row groups. A column is its cells, with `_` for null.
fn table(fields: &str, columns: &[&str], properties: WriterProperties) -> Vec<u8> {
    fn values<T: std::str::FromStr>(cells: &str) -> Vec<T> {
        cells.split(' ').filter_map(|cell| cell.parse().ok()).collect()
    }
    let schema = Arc::new(parse_message_type(&format!("message edges {{ {fields} }}")).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties)).unwrap();
    for _ in 0..2 {
        let mut group = file.next_row_group().unwrap();
        for cells in columns {
            let levels: Vec<i16> = cells.split(' ').map(|cell| (cell != "_").into()).collect();
            let levels = Some(&levels[..]);
            let mut column = group.next_column().unwrap().unwrap();
            let texts = cells.split(' ').filter(|cell| *cell != "_").map(Into::into);
            let wide = values::<i128>(cells).into_iter().map(|it| it.to_be_bytes().to_vec().into());
            match column.untyped() {
                ColumnWriter::Int32ColumnWriter(it) => it.write_batch(&values(cells), levels, None),
                ColumnWriter::Int64ColumnWriter(it) => it.write_batch(&values(cells), levels, None),
                ColumnWriter::FloatColumnWriter(it) => it.write_batch(&values(cells), levels, None),
                ColumnWriter::DoubleColumnWriter(it) => {
                    it.write_batch(&values(cells), levels, None)
                }
                ColumnWriter::ByteArrayColumnWriter(it) => {
                    it.write_batch(&texts.collect::<Vec<_>>(), levels, None)
                }
                ColumnWriter::FixedLenByteArrayColumnWriter(it) => {
                    it.write_batch(&wide.collect::<Vec<_>>(), levels, None)
                }
                _ => unreachable!("no test writes another type"),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

fn snappy(fields: &str, columns: &[&str]) -> Vec<u8> {
    table(fields, columns, WriterProperties::builder().set_compression(Compression::SNAPPY).build())
}

const NAMED: &str =
    "optional float weight; optional binary dst (UTF8); optional binary src (UTF8);";

#[test]
fn names_and_weights_of_each_type_are_read() {
    for (fields, columns, flags, edges) in [
        (NAMED, &["0.1 inf", "007 b", "7 é"][..], "weighted", "7>007:0.1"),
        (
            "required int32 a; required int64 b; required double c;",
            &["-1", "5", "2.5"],
            "weighted",
            "-1>5:2.5",
        ),
        (
            "required int32 a (UINT_32); required int64 b (UINT_64);",
            &["-1", "-1"],
            "",
            "4294967295>18446744073709551615",
        ),
        (
            "required int64 a (DECIMAL(18,0)); required int64 b; required fixed_len_byte_array(16) cost (DECIMAL(38,2));",
            &["1", "2", "1250"],
            "weighted",
            "1>2:12.5",
        ),
        (
            "required fixed_len_byte_array(16) a (UUID); required int32 b;",
            &["255", "2"],
            "",
            "00000000-0000-0000-0000-0000000000ff>2",
        ),
        (
            "required int32 source; required int32 target; required binary type;",
            &["1", "2", "Undirected"],
            "",
            "1>2 2>1",
        ),
        (NAMED, &["1 2 3", "a b c", "x _ z"], "weighted skip", "x>a:1 z>c:3"),
    ] {
        assert_eq!(
            read(snappy(fields, columns), flags).unwrap().edges(),
            format!("{edges} {edges}")
        );
    }
}

#[test]
fn pages_of_each_version_and_codec_line_up() {
    let numbers = (0..1000).map(|it| it.to_string()).collect::<Vec<_>>().join(" ");
    let expected: Vec<String> = (0..2000).map(|it| format!("{0}>{0}:{0}", it % 1000)).collect();
    for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
        for codec in [
            Compression::UNCOMPRESSED,
            Compression::ZSTD(Default::default()),
            Compression::GZIP(Default::default()),
            Compression::LZ4_RAW,
        ] {
            let properties =
                WriterProperties::builder().set_writer_version(version).set_compression(codec);
            let properties = properties
                .set_write_batch_size(70)
                .set_data_page_row_count_limit(70)
                .set_dictionary_page_size_limit(900);
            let file = table(NAMED, &[numbers.as_str(); 3], properties.build());
            assert_eq!(read(file, "weighted").unwrap().edges, expected);
        }
    }
}

#[test]
fn faults_are_named() {
    let file = snappy(NAMED, &["1 -2", "a b", "x _"]);
    assert_fails(read(&file, ""), "row 2: the source is null");
    assert_fails(read(&file, "weighted columns=dst,weight"), "no column is clearly the weight");
    assert_fails(read(&file, "columns=dst,weight"), "\"weight\" must hold integers or strings");
    assert_fails(read(&file[..file.len() - 3], ""), "cut short");
    assert_fails(read(compressed::compress("gzip", &file), ""), "this is Parquet");
    assert_fails(
        read(snappy(NAMED, &["-2", "a", "x"]), "weighted"),
        "row 1: the weight is negative",
    );
}

#[test]
fn a_table_of_vertices_is_no_part_of_the_edges() {
    let edges = snappy(NAMED, &["1", "a", "b"]);
    let vertices = snappy("required binary id; required binary label;", &["a", "Ann"]);
    let read =
        |second: &[u8]| read_among(&[("d/1.parquet", &edges), ("d/2.parquet", second)], "d", "");
    assert_eq!(read(&edges).unwrap().report.format, "Parquet, 2 parts");
    assert_fails(read(&vertices), "other columns than the first");
}

#[test]
fn a_page_past_the_budget_is_refused() {
    let names = (0..400).map(|it| format!("{it:x>1000}")).collect::<Vec<_>>().join(" ");
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, snappy("required binary a; required binary b;", &[&names, &names])).unwrap();
    let read = |bytes| read_paths(&[file.path().into()], "", Bytes(bytes));
    assert_fails(read(600_000), "raise `memory`");
    assert_eq!(read(1_000_000).unwrap().edges.len(), 800);
}

#[test]
fn mutated_files_are_read_or_refused() {
    let mut random = fastrand::Rng::with_seed(3);
    let file = table(NAMED, &["1 2 3", "a b c", "x y z"], WriterProperties::default());
    for round in 0..2000 {
        let mut bytes = file.clone();
        if round % 4 == 0 {
            mutate(&mut bytes, &mut random)
        } else {
            bytes[random.usize(..file.len())] = random.u8(..)
        }
        assert_clean(read(bytes, "weighted"));
    }
}

#[test]
fn partitions_lists_and_wrong_columns_are_as_in_text() {
    let part = snappy("required int64 dst; required int64 cost;", &["2", "7"]);
    let graph = read_among(&[("d/src=1/0.parquet", &part)], "d", "weighted").unwrap();
    assert_eq!(graph.edges(), "1>2:7 1>2:7");
    let pairs = snappy("required int64 target; required int64 source;", &["2", "1"]);
    assert_eq!(name_rows::rows(&pairs, 2, Some(&["1", "2"])).unwrap().0, "1>2 1>2");
    let fields = "required binary x; required binary y; required binary z;";
    let triples = read(snappy(fields, &["a b", "r r", "b c"]), "").unwrap();
    assert!(triples.report.warnings[0].contains("`columns=1,3`"));
}

#[test]
fn a_read_goes_on_after_any_row_group() {
    let bytes = snappy(NAMED, &["0.1 inf 3", "007 b _", "7 é a"]);
    let files = [("t/year=1/part-0.parquet", &bytes[..]), ("t/year=2/part-1.parquet", &bytes)];
    for flags in ["weighted skip", "columns=src,year"] {
        assert_eq!(resuming::assert_resumes(&files, "t", flags).len(), 4);
    }
}
