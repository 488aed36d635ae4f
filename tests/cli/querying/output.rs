//! `-o`: text and Parquet files. The Python tests read the latter with PyArrow and DuckDB too.

use std::fs::{self, File};

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::{fails, indexed};
use crate::support::Sandbox;

fn parquet_rows(sandbox: &Sandbox) -> Vec<Vec<Field>> {
    rows_under(sandbox, &["source", "target", "distance"])
}

fn rows_under(sandbox: &Sandbox, columns: &[&str]) -> Vec<Vec<Field>> {
    let file = SerializedFileReader::new(File::open(sandbox.path("out.parquet")).unwrap()).unwrap();
    let schema = file.metadata().file_metadata().schema_descr();
    let names: Vec<_> = schema.root_schema().get_fields().iter().map(|it| it.name()).collect();
    assert_eq!(names, columns);
    let fields =
        |row: parquet::record::Row| row.into_columns().into_iter().map(|it| it.1).collect();
    file.into_iter().map(|row| fields(row.unwrap())).collect()
}

fn text(name: &str) -> Field {
    Field::Str(name.into())
}

#[test]
fn each_command_writes_the_rows_that_it_prints() {
    let sandbox = indexed("1 2\n2 3\n4 3\n", "--directed");
    sandbox.write("list", "3\n1\n4\n");
    sandbox.write("pairs", "1 3\n3 1\n");
    for call in [
        "query graph.hop --pairs pairs",
        "matrix graph.hop --sources list",
        "nearest graph.hop --sources list --among list -k 2",
        "nearest graph.hop 1 --among list -k 0",
        "within graph.hop 1 --distance 1",
    ] {
        let printed = sandbox.ok(call);
        assert_eq!(sandbox.ok(&format!("{call} -o -")), printed);
        assert_eq!(sandbox.ok(&format!("{call} -o out.tsv")), "");
        assert_eq!(sandbox.read("out.tsv"), printed.as_bytes());
        assert_eq!(sandbox.ok(&format!("{call} -o out.parquet")), "");
        let field = |cell: &str| cell.parse().map_or(Field::Null, Field::Long);
        let row = |line: &str| line.split('\t').map(field).collect::<Vec<_>>();
        assert_eq!(parquet_rows(&sandbox), printed.lines().map(row).collect::<Vec<_>>(), "{call}");
    }
}

#[test]
fn paths_are_lists_of_names() {
    for prefix in ["", "v"] {
        let line = (0..100).map(|at| format!("{prefix}{at} {prefix}{}\n", at + 1));
        let sandbox = indexed(&String::from_iter(line), "--directed --paths");
        let pairs = (0..900).map(|at| format!("{prefix}{} {prefix}{}\n", at % 31, at % 101));
        sandbox.write("pairs", String::from_iter(pairs));
        let printed = sandbox.ok("path graph.hop --pairs pairs");
        sandbox.ok("path graph.hop --pairs pairs -o out.parquet");
        let rows = rows_under(&sandbox, &["source", "target", "distance", "path"]);
        assert_eq!(rows.len(), printed.lines().count());
        for (row, line) in rows.iter().zip(printed.lines()) {
            let name = |cell: &str| cell.parse().map_or_else(|_| text(cell), Field::Long);
            let path: Vec<_> = line.split('\t').map(name).collect();
            let hops = path.len() - 1;
            assert_eq!(row[..3], [path[0].clone(), path[hops].clone(), Field::Long(hops as i64)]);
            assert!(matches!(&row[3], Field::ListInternal(list) if list.elements() == path));
        }
    }
}

#[test]
fn names_and_distances_keep_their_type() {
    let huge = u64::MAX.to_string();
    for (source, target, weight, expected) in [
        ("7", "-3", "2", [Field::Long(7), Field::Long(-3), Field::Long(2)]),
        ("7", &huge, "0.1", [Field::ULong(7), Field::ULong(u64::MAX), Field::Double(0.1)]),
        ("-3", &huge, "20", [text("-3"), text(&huge), Field::Long(20)]),
        ("7", "007", "1", [text("7"), text("007"), Field::Long(1)]),
        ("-0", "$'é'", "1", [text("-0"), text("$'é'"), Field::Long(1)]),
    ] {
        let graph = format!("{source},{target},{weight}\n");
        let sandbox = indexed(&graph, "--weighted --no-header");
        sandbox.ok(&format!("query graph.hop -o out.parquet -- {source} {target}"));
        assert_eq!(parquet_rows(&sandbox), [expected]);
    }
}

#[test]
fn an_unknown_name_that_is_no_integer_makes_the_names_text() {
    let sandbox = indexed("1 2\n", "");
    let expected =
        [[text("1"), text("2"), Field::Long(1)], [text("1"), text("ghost"), Field::Null]];
    let pairs = "1 2\n1 ghost\n";
    sandbox.write("pairs", pairs);
    sandbox.write("sources", "1\n");
    sandbox.write("targets", "2\nghost\n");
    for call in
        ["query graph.hop --pairs pairs", "matrix graph.hop --sources sources --targets targets"]
    {
        sandbox.ok(&format!("{call} --missing inf -o out.parquet"));
        assert_eq!(parquet_rows(&sandbox), expected);
    }
    let call = "query graph.hop --pairs - --missing inf -o out.parquet";
    let piped = sandbox.pipe(call, pairs.as_bytes());
    assert!(piped.code == Some(1) && piped.stderr.contains("\"ghost\" does not fit"), "{piped:?}");
}

#[test]
fn a_failure_leaves_the_files_as_they_were() {
    let sandbox = indexed("1 2\n", "");
    sandbox.write("pairs", "1 2\n1 9\n");
    sandbox.write("out.parquet", "older");
    let files = || fs::read_dir(sandbox.path("")).unwrap().count();
    let before = files();
    fails(&sandbox, "query graph.hop --pairs pairs -o out.parquet", "no vertex \"9\"");
    fails(&sandbox, "query graph.hop --pairs pairs -o pairs", "one of the inputs");
    fails(&sandbox, "within graph.hop 1 --distance 1 -o graph.hop", "it is an index");
    fails(&sandbox, "query graph.hop 1 2 -o absent/out.parquet", "cannot write absent/out.parquet");
    assert_eq!((sandbox.read("out.parquet"), files()), (b"older".to_vec(), before));
}
