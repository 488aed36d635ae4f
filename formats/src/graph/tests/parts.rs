use super::compressed::compress;
use super::*;
use crate::graph::input_files;

fn read_parts(parts: &[&str], flags: &str) -> Result<Collected> {
    let names: Vec<String> = (0..parts.len()).map(|at| format!("edges/part-{at}.csv")).collect();
    let mut files: Vec<(&str, &[u8])> =
        names.iter().zip(parts).map(|(name, it)| (&**name, it.as_bytes())).collect();
    files.extend([
        ("edges/_SUCCESS", &b""[..]),
        ("edges/.part-0.csv.crc", b"crc\0"),
        ("edges/README", b"an edge"),
    ]);
    read_among(&files, "edges", flags)
}

#[test]
fn parts_share_what_the_first_one_says() {
    for (parts, flags, edges) in [
        (&["", "to,from\nb,a\n", "to,from\n", "from,to\nb,c\n"][..], "", "a>b b>c"),
        (&["", "1 2 5\n", "# none\n"], "weighted columns=2,1,3", "2>1:5"),
        (&["to,from\nb,a\n", "c,b\n"], "header", "a>b b>c"),
        (&["x,y\nb,a\n", "x,y\nc,b\n", "d,c\n"], "columns=y,x", "a>b b>c c>d"),
        (&["a;b\nb;c\n", "c,d;e\n"], "", "a>b b>c c,d>e"),
        (&["% bip unweighted\n1 1\n", "2 1\n"], "", "left:1>right:1 left:2>right:1"),
    ] {
        assert_eq!(read_parts(parts, flags).unwrap().edges(), edges, "{parts:?}");
    }
}

#[test]
fn parts_that_do_not_belong_together_are_refused() {
    assert_fails(
        read_parts(&["from,to\n1,2\n", "id,label\n1,a\n"], ""),
        "other columns than the first",
    );
    assert_fails(
        read_parts(&["Source,Target\na,b\n", "Id,Label\na,Ann\nb,Bob\n"], ""),
        "other columns",
    );
    assert_fails(read_parts(&["% sym\n1 2\n", "% asym\n2 3\n"], ""), "unlike an earlier part");
    assert_fails(read_parts(&["1 2\n", "p sp 2 0\n"], ""), "a whole graph");
    assert_fails(read_parts(&["1 2\n", "3 4\n5\n"], ""), "part-1.csv, line 2");
    assert_fails(read_parts(&[], ""), "holds no file");
    assert_fails(
        read_among(&[("d/a.csv", b"1 2"), ("d/b.md", b"to do")], "d", ""),
        "several kinds",
    );
}

#[test]
fn graphalytics_vertices_come_from_the_file_beside() {
    let folder = tempfile::tempdir().unwrap();
    let [edges, vertices, properties] =
        ["g.1.e.gz", "g.1.v.zst", "g.1.properties"].map(|it| folder.path().join(it));
    fs::write(&edges, compress("gzip", b"1 2 0.5\n")).unwrap();
    fs::write(&vertices, compress("zstd", b"1\n2\n9\n")).unwrap();
    fs::write(&properties, "graph.g.directed = false\n").unwrap();
    for inputs in
        [vec![edges.clone()], vec![vertices.clone(), edges.clone()], vec![folder.path().into()]]
    {
        assert_eq!(
            input_files(&inputs).unwrap(),
            [edges.clone(), vertices.clone(), properties.clone()]
        );
        let graph = read_paths(&inputs, "weighted", Bytes::mib(12)).unwrap();
        assert_eq!((graph.edges(), graph.vertices.join(" ")), ("1>2:0.5".into(), "1 2 9".into()));
        assert!(!graph.report.directed);
    }
}

#[test]
fn a_difference_in_options_is_named() {
    assert_eq!(options("weighted").difference(&options("weighted")), None);
    assert_eq!(options("").difference(&options("undirected")), Some("`directed=false`"));
    assert_eq!(options("columns=1,2").difference(&options("columns=2,1")), Some("`columns`"));
}

#[test]
fn a_partition_key_is_a_column() {
    let files: [(&str, &[u8]); 2] = [
        ("d/src=a%2Fb/day=1/0.csv", b"dst,cost\nc,2\n"),
        ("d/src=c/day=2/0.csv", b"dst,cost\nd,3\n"),
    ];
    assert_eq!(read_among(&files, "d", "weighted").unwrap().edges(), "a/b>c:2 c>d:3");
    let files: [(&str, &[u8]); 2] =
        [("d/to=a/0.csv", b"from\nNew York\n"), ("d/to=b/0.csv", b"from\na\n")];
    assert_eq!(read_among(&files, "d", "").unwrap().edges(), "New York>a a>b");
    let files: [(&str, &[u8]); 1] = [("d/src=1/0.csv", b"2,9\n3,9\n")];
    assert!(read_among(&files, "d", "").unwrap().report.warnings[0].contains("`columns=3,1`"));
    assert_eq!(read_among(&files, "d", "columns=3,1").unwrap().edges(), "1>2 1>3");
}

#[test]
fn a_partition_key_that_may_be_an_end_is_a_warning_whose_advice_works() {
    let files: [(&str, &[u8]); 2] = [
        ("d/day=1/payer=a/0.csv", b"payee,amount\nb,7\nc,8\n"),
        ("d/day=1/payer=b/0.csv", b"payee,amount\nc,9\n"),
    ];
    let warnings = read_among(&files, "d", "").unwrap().report.warnings;
    assert!(warnings[0].contains("\"payer\" was not read; if it is the source, say `columns=4,1`"));
    let graph = read_among(&files, "d", "columns=4,1").unwrap();
    assert_eq!((graph.edges(), graph.report.warnings), ("a>b a>c b>c".into(), vec![]));
    let files: [(&str, &[u8]); 1] = [("d/region=north/0.csv", b"1,2\n2,3\n")];
    assert_eq!(read_among(&files, "d", "").unwrap().report.warnings, [""; 0]);
}

#[test]
fn only_side_files_are_left_out() {
    let files: [(&str, &[u8]); 4] = [
        ("d/buyer.csv", b"a,b\n"),
        ("d/licensee.csv", b"b,c\n"),
        ("d/LICENSE-MIT", b"x y\n"),
        ("d/_SUCCESS", b""),
    ];
    let graph = read_among(&files, "d", "").unwrap();
    assert_eq!(graph.edges(), "a>b b>c");
    graph.assert_notice("side files: \"LICENSE-MIT\", \"_SUCCESS\"");
    let files: [(&str, &[u8]); 2] = [("d/author.csv", b"a,b\n"), ("d/citation.csv", b"b,c\n")];
    assert_eq!(read_among(&files, "d", "").unwrap().edges(), "a>b b>c");
    let files: [(&str, &[u8]); 2] = [("d/a.txt", b"a b\n"), ("d/README_FIRST.txt", b"Our data\n")];
    assert_eq!(read_among(&files, "d", "").unwrap().edges(), "a>b");
    for (log, table) in [
        ("d/.hoodie/a", "Hudi"),
        ("d/metadata/v1.metadata.json", "Iceberg"),
        ("d/_delta_log/a", "Delta"),
    ] {
        assert_fails(read_among(&[(log, b""), ("d/data/a.csv", b"1 2")], "d", ""), table);
    }
}
