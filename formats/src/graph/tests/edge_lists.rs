use super::*;

#[test]
fn delimiters_are_found() {
    check(
        "graph",
        &[
            ("1 2\n2 3", "", "1>2 2>3"),
            ("  1 \t 2 \r\n\r\n2\t3\r", "", "1>2 2>3"),
            ("1\t\t2\n2\t\t3\n", "", "1>2 2>3"),
            ("1, 2,\n2, 3,\n,,\n", "", "1>2 2>3"),
            ("a -> b\nb -> c\n", "", "a>b b>c"),
            ("1|2\n2|3\n\x1a", "", "1>2 2>3"),
            ("sep=:\n1:2\n2:3\n", "", "1>2 2>3"),
            ("1:2\n2:3\n", "delimiter=:", "1>2 2>3"),
            ("Ann Lee,Bob Ray\nBob Ray , Cy\n", "", "Ann Lee>Bob Ray Bob Ray>Cy"),
            (
                "Lee, Ann, Jr\tRay, Bob\nRay, Bob\tLee, Cy\n",
                "",
                "Lee, Ann, Jr>Ray, Bob Ray, Bob>Lee, Cy",
            ),
            ("Lee, A;Ray, B\nRay, B;Lee, C\n", "", "Lee, A>Ray, B Ray, B>Lee, C"),
            ("a,b,x;y\nb,c,z;y\n", "", "a>b b>c // `columns`"),
            ("(0,1) (0,2)\n(0,2) (1,2)\n", "", "(0,1)>(0,2) (0,2)>(1,2)"),
            ("a b\nb c\nc d,e\nd,e f\nf a\n", "", "a>b b>c c>d,e d,e>f f>a"),
            ("1 2 # first\n2 3\n3 4\n", "", "1>2 2>3 3>4 // `columns`"),
            ("```csv\n1,2\n2,3\n```\n", "", "1>2 2>3"),
        ],
    );
}

#[test]
fn names_stay_as_typed() {
    check(
        "graph",
        &[
            (
                "007 7\n7 -7\n-7 18446744073709551616\n",
                "",
                "007>7 7>-7 -7>18446744073709551616 ?? one number",
            ),
            (
                "http://a/#x http://b/%20\nhttp://b/%20 Zoë\n",
                "",
                "http://a/#x>http://b/%20 http://b/%20>Zoë",
            ),
            ("\"a b\" \" c\"\n\" c\" d\n", "", "a b> c  c>d"),
            ("a, \"x,\"\"y\"\"\" \nb,a\n", "", "a>x,\"y\" b>a"),
            ("a,\"x,\\\"y\\\"\"\nb,a\n", "", "a>x,\"y\" b>a"),
            ("a,\"C:\\new\\\"\nb,a\n", "", "a>C:\\new\\ b>a"),
            ("a\t\"Al\" Y\n\"Heroes\ta\n", "", "a>\"Al\" Y \"Heroes>a"),
            ("a,\"x\r\n#y\"\nb,a\n", "", "a>x\n#y b>a // line break"),
            ("PAR1 BZh9\nBZh9 PK\n", "", "PAR1>BZh9 BZh9>PK"),
            ("1 2\n2 3\n3 NaN\n", "", "1>2 2>3 3>NaN ?? line 3: \"NaN\" stands among numbers"),
            ("a,b\nb,NULL\n", "", "a>b b>NULL // missing value"),
            ("a b,c\nc,a\u{a0}b\n", "", "a b>c c>a\u{a0}b // no-break space"),
            ("1.0,2.0\n2.0,3.0\n", "", "1.0>2.0 2.0>3.0 // names stay as typed"),
        ],
    );
}

#[test]
fn a_hashtag_is_not_silently_a_comment() {
    check(
        "graph",
        &[
            ("#rust #go\n#go c\nc #rust\n", "", "#rust>#go #go>c c>#rust // `comments=#%`"),
            ("#rust,#go\n#go,#c\n", "", "#rust>#go #go>#c // `comments=#%`"),
            ("source,target\n#rust,c\n# a, b\nc,d\n", "", "#rust>c c>d // `comments=#%`"),
            ("a b\n#b c\nb d\n", "", "a>b b>d ?? `comments=`"),
            ("a b\n# c\nb d\n", "comments=", "a>b #>c b>d"),
            ("a,b\n#b,c\n!x\nb,d\n", "comments=#!", "a>b b>d"),
            ("1 2\n#2 3\n%3 4\n2 4\n", "", "1>2 2>4"),
        ],
    );
}

#[test]
fn a_bad_row_is_an_error_with_its_line_and_text() {
    check(
        "graph",
        &[
            ("1 2\n\n3\n4 5\n", "", "! graph, line 3: an edge needs two columns"),
            ("3\n1 2\n4 5\n", "", "1>2 4>5 ?? line 1: this row was skipped as a count"),
            ("a\nb c\nc d\n", "", "! line 1: an edge needs two columns"),
            ("a\nb\n", "", "! line 1: an edge needs two columns"),
            ("Ann Lee,Bob Ray\nBob Ray\n", "", "! found \"Bob Ray\""),
            ("1\t2\t5\n1\t\t5\n2\t3\t5\n", "", "! line 2: the target is missing"),
            ("a,\"b\nc\"\nd,\n", "", "! line 3: the target is missing"),
            ("a,b\n\"b,c\nc,d\n", "", "! line 2: a quote is not closed"),
            ("a b\nb c\nNew York a\n", "", "! line 3: this row has 3 columns"),
            ("New York a\nNew York b\na b\n", "", "! line 3: this row has 2 columns"),
            ("from,to\na,b\nLee, Ann,b\n", "", "! line 3: this row has 3 columns"),
            ("from,to\na,b\nb,c,note\n", "columns=1,2", "a>b b>c // 3 columns"),
            ("a b\nb c 5\nc a\n", "", "a>b b>c c>a // 3 columns"),
            ("#N/A,2\n1,2\n2,3\n", "", "! line 1: the source is a spreadsheet's error value"),
            ("a b\nb c\0\n", "", "! line 2: the target holds a NUL"),
            ("1 2\n3\n4 5\n", "skip", "1>2 4>5 // line 2"),
            ("3\n", "skip", "! every row is bad"),
            ("", "", "! no vertex was found"),
            ("# Nodes: 0\n#none yet\n\n", "", "! no vertex was found"),
            ("source,target\n", "", "! no vertex was found"),
        ],
    );
}

#[test]
fn tables_that_are_no_edge_list_are_refused() {
    check(
        "graph",
        &[
            ("0 1 2 3\n1 2\n2 3 4\n", "", "! adjacency list"),
            ("0 1 1\n1 0 0\n1 0 0\n", "", "! adjacency matrix"),
            ("1,2.0\n2,3.0\n", "", "! no name in one is a name in the other"),
            ("1,2.0\n2,3.0\n", "columns=1,2", "1>2.0 2>3.0 ?? one number"),
            ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n", "", "! cut inside their brackets"),
            ("Target,Weight\na,1\nb,2\n", "", "! a source and a target column are needed"),
            ("digraph G {\na -> b\n}\n", "", "! this is Graphviz DOT"),
            ("{\"nodes\": [], \"links\": []}", "", "! this is JSON"),
            ("<!DOCTYPE html>\n<title>404 Not found</title>", "", "! web page"),
            ("PK\x03\x04\0\0[Content_Types].xml", "", "! xlsx"),
            ("PK\x03\x04\0\0edges.csv", "", "! zip data is damaged"),
            ("\x01\0\0\0\x02\0\0\0", "", "! binary data"),
            ("graph tree\ntree <a>\n", "", "graph>tree tree><a>"),
        ],
    );
}

#[test]
fn weights_are_read_as_people_write_them() {
    check(
        "graph",
        &[
            ("1 2 0.25\n2 3 1e-8\n3 4 0\n4 5 inf\n", "weighted", "1>2:0.25 2>3:0.00000001 3>4:0"),
            ("1 2 5\n2 3 6\n", "", "1>2 2>3 // `weighted=true` reads it"),
            ("1 2 5\n2 3 6\n", "unweighted", "1>2 2>3"),
            ("1 2\n", "weighted", "! no column is clearly the weight"),
            ("1 2 1\n2 3 -1\n", "weighted", "! line 2: the weight \"-1\" is negative"),
            ("1 2 1\n2 3 NaN\n", "weighted", "! line 2: the weight \"NaN\" is not a number"),
            ("1 2 1\n2 3\n", "weighted", "! line 2: the weight is missing"),
            ("a,b,n/a\nb,c,1\n", "weighted", "! line 1: the weight \"n/a\""),
            (
                "a;b;0,5\nb;c;1.234,5\nc;a;1,250\n",
                "weighted",
                "a>b:0.5 b>c:1234.5 c>a:1.25 // decimal mark",
            ),
            ("a b 0,5\nb c 2,0\n", "weighted", "a>b:0.5 b>c:2 // decimal mark"),
            ("a;b;1 234,5\nb;c;2\u{a0}500\n", "weighted", "a>b:1234.5 b>c:2500 // decimal mark"),
            ("a;b;0,5\nb;c;2.500\n", "weighted", "! line 2: the '.' in the weight"),
            ("a;b;0,5\nb;c;2.500\n", "weighted decimal=,", "a>b:0.5 b>c:2500"),
            ("a;b;3\nb;c;2.500\n", "weighted", "a>b:3 b>c:2.5 ?? `decimal=,`"),
            ("a\tb\t1,250\nb\tc\t3\n", "weighted", "! `decimal=,`"),
            ("a,b,\"1,250\"\nb,c,\"1,250.5\"\n", "weighted decimal=.", "a>b:1250 b>c:1250.5"),
            ("from,to,weight\n1,2,0,5\n2,3,1,5\n", "weighted", "! line 2: this row has 4 columns"),
            (
                "a b {'weight': 2, 'c': 1}\nb c {'c': 1, 'weight': np.float64(0.5)}\n",
                "weighted",
                "a>b:2 b>c:0.5",
            ),
            ("from,to,year,cost\na,b,2020,3\n", "weighted", "a>b:3"),
            ("from,to,timestamp\na,b,2020\n", "weighted", "! no column is clearly the weight"),
        ],
    );
    let graph = read("a b inf\n", "weighted").unwrap();
    assert_eq!((graph.vertices.join(" "), graph.report.infinite_weights), ("a b".into(), 1));
}

#[test]
fn the_direction_is_what_the_file_declares() {
    for (text, flags, directed, edges) in [
        ("1 2\n", "", true, "1>2"),
        ("# Undirected graph: x.txt\n1 2\n", "", false, "1>2"),
        ("# Undirected graph: x.txt\n1 2\n", "directed", true, "1>2"),
        ("# Directed graph\n# undirected edges\n1 2\n", "", true, "1>2"),
        ("% sym unweighted\n1 2\n", "", false, "1>2"),
        ("% asym posweighted\n1 2 3\n", "", true, "1>2"),
        ("% bip unweighted\n% 2 1 2\n1 1\n1 2\n", "", false, "left:1>right:1 left:1>right:2"),
        ("TYPE,target,Source\nUndirected,b,a\nundirected,c,c\n", "", false, "a>b b>a c>c"),
        ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", "", true, "a>b b>a b>c"),
        ("Source,Target,Type\na,b,Undirected\nb,c,\n", "", true, "a>b b>a b>c"),
        ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", "undirected", false, "a>b b>c"),
        ("Source,Target,Type\na,b,friend\n", "", true, "a>b"),
    ] {
        let graph = read(text, flags).unwrap();
        assert_eq!((graph.report.directed, graph.edges().as_str()), (directed, edges), "{text:?}");
    }
    check("graph", &[("% sym unweighted\n% 9 3 3\n1 2\n", "", "1>2 ?? cut short")]);
    assert!(read("# Sym links\n1 2\n", "").unwrap().report.directed);
    assert_fails(read("Source,Target,Type\na,b,Directed\nb,c,both\n", ""), "line 3: the Type");
}

#[test]
fn encodings_give_the_same_names() {
    let text = "Zoë,José\r\nJosé,€\r\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    let windows = encoding_rs::WINDOWS_1252.encode(text).0.to_vec();
    for bytes in [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        windows.clone(),
    ] {
        assert_eq!(read(&bytes, "").unwrap().edges(), "Zoë>José José>€", "{bytes:?}");
    }
    read(&windows, "").unwrap().assert_notice("Windows-1252");
    assert_eq!(read(b"\xe4\xe0,b\n", "encoding=cp1251").unwrap().edges(), "да>b");
    assert_fails(
        read(b"Zo\xc3\xab,a\na,Zo\xeb\n", ""),
        "line 2: the target is not in the encoding",
    );
    assert_eq!(read(b"# Zo\xc3\xab Zo\xeb\n1 2\n", "").unwrap().edges(), "1>2");
}

#[test]
fn long_files_keep_their_rows_and_line_numbers() {
    let preamble = "# a long licence\n".repeat(10_000);
    let rows: String = (0..50_000).map(|at| format!("{at}\t{}\r\n", at * 7)).collect();
    let graph = read(format!("{preamble}from\tto\n{rows}"), "").unwrap();
    assert!(graph.edges.iter().cloned().eq((0..50_000).map(|at| format!("{at}>{}", at * 7))));
    assert_fails(read(format!("{preamble}{rows}5\n"), ""), "line 60001:");
    let quoted = "a,\"b\nb\"\n".repeat(30_000);
    assert_eq!(read(quoted, "").unwrap().edges, vec!["a>b\nb"; 30_000]);
}

#[test]
fn limits_are_exact() {
    let name = "n".repeat(Name::MAX_BYTES);
    assert_eq!(read(format!("a {name}\n"), "").unwrap().edges(), format!("a>{name}"));
    assert_fails(read(format!("a {name}n\n"), ""), "longer than the limit of 16K");
    let line = format!("a,b,{}", "x".repeat((1 << 20) - 4));
    assert_eq!(read(format!("{line}\n{line}\n"), "").unwrap().edges(), "a>b a>b");
    assert_fails(
        read(format!("{line}\n{line}x\n"), ""),
        "line 2: the line is longer than the limit of 1M",
    );
    assert_fails(read(line.repeat(3), ""), "line 1: the line is longer");
}
