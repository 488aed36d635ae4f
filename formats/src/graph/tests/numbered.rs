use super::*;

#[test]
fn matrix_market_follows_its_banner() {
    let file = |kind: &str, rest: &str| format!("%%MatrixMarket matrix {kind}\n% about\n\n{rest}");
    let general = |rest| file("coordinate real general", rest);
    check(
        "graph",
        &[
            (&general("3 3 2\n1 2 .5\n 3 1 1.5E+01\n"), "weighted", "1>2:0.5 3>1:15"),
            (&general("3 3 1\n1 2 -1\n"), "", "1>2 // `weighted=true` reads it"),
            (&general("1 2 1\n1 2 3\n"), "weighted", "left:1>right:2:3 // not square"),
            (&general("3 3 2\n1 2 1\n"), "", "! line 4: the file declares 2 entries but holds 1"),
            (&general("3 3 2\n1 2 1\n2 3"), "", "! line 6: the entry's value is missing"),
            (&general("3 3 1\n1 2 1\n2 3 1\n"), "", "! declares 1 entries but holds 2"),
            (&general("3 3 1\n0 2 1\n"), "", "! \"0\" is not a vertex from 1 to 3"),
            (&general("3 3 2\n4 2 1\n1 2 1\n"), "skip", "1>2 // skipped"),
            (&general("5000000000 5000000000 1\n"), "", "! more than the limit"),
            (&general(""), "", "! size line"),
            (
                &file("COORDINATE Pattern Symmetric", "2 2 2\n2 1\n2 2\n"),
                "directed",
                "2>1 1>2 2>2 // `directed=true`",
            ),
            (&file("coordinate pattern general", "2 2 1\n2 1\n"), "weighted", "! holds no lengths"),
            (&file("coordinate complex hermitian", "2 2 1\n2 1 1 1\n"), "", "2>1"),
            (&file("coordinate real skew-symmetric", "2 2 1\n2 1 1\n"), "weighted", "! negative"),
            (&file("coordinate pattern symmetric", "2 3 1\n2 1\n"), "", "! cannot be 2 by 3"),
            (&file("array real general", "1 1\n1\n"), "", "! dense"),
            (
                "%MatrixMarket matrix coordinate real symmetric \n% 3 3 1\n2 1 7\n",
                "weighted",
                "2>1:7",
            ),
        ],
    );
    let graph = read(file("coordinate pattern symmetric", "3 3 1\n2 1\n"), "").unwrap();
    assert_eq!((graph.vertices.join(" "), graph.report.directed), ("1 2 3".into(), false));
    check("graph.MTX", &[("3 3 1\n1 2\n", "", "1>2"), ("1 2\n", "", "! `format=edge-list`")]);
}

#[test]
fn dimacs_is_weighted_and_counted() {
    check(
        "graph",
        &[
            ("c roads\np sp 3 2\nc arcs\na 1 2 7\na 2 1 0\n", "", "1>2:7 2>1:0"),
            ("p sp 3 1\na 1 2 7\n", "unweighted", "1>2"),
            ("p sp 3 2\na 1 2 7\n", "", "! line 1: the file declares 2 edges but holds 1"),
            ("p sp 3 1\na 1 2", "unweighted", "! line 2: the arc's length is missing"),
            ("p sp 3 1\na 1 4 1\n", "", "! not a vertex from 1 to 3"),
            ("p sp 3 1\np sp 3 1\n", "", "! line 2: the line should start with `a`"),
            ("p edge 3 1\nn 1 5\ne 1 2\n", "", "1>2"),
            ("p tw 3 1\n1 2\n", "", "1>2"),
            ("p max 3 1\na 1 2 1\n", "", "! a DIMACS graph starts with"),
            ("c d\np q\na c\n", "", "c>d p>q a>c"),
        ],
    );
    assert_eq!(read("p sp 2 0\n", "").unwrap().vertices, ["1", "2"]);
    assert_fails(read_named("roads.gr", "c cut\nc short\n", ""), "problem line");
}

#[test]
fn metis_gives_each_edge_once() {
    check(
        "mesh.graph",
        &[
            ("% about\n4 2\n3\n\n% third\n1 4 \n3\n\n", "", "1>3 3>4"),
            ("3 2 1\n2 5\n1 5 3 7\n2 7\n", "weighted", "1>2:5 2>3:7"),
            ("2 1 011 2\n9 9 2 5\n9 9 1 5\n", "weighted", "1>2:5"),
            ("2 1 110\n8 9 2\n8 9 1\n", "", "1>2"),
            ("3 1\n2\n1\n", "", "1>2"),
            ("3 2\n2\n1 3\n", "", "! cut short"),
            ("3 1\n2\n3\n\n", "", "! not listed alike"),
            ("2 1 1\n2 5\n1 6\n", "weighted", "! not listed alike"),
            ("3 2\n2\n3\n\n", "directed", "1>2 2>3 // `directed=true`"),
            ("2 1 1\n2 5\n1\n", "", "! line 3: in a METIS list, the weight is missing"),
            ("2 1\n2\n1\n1\n", "", "! line 4: the METIS header declares 2 vertices"),
            ("2 1\n2\n1\n", "weighted", "! no edge weights"),
            ("1 2\n2 3\n", "", "! `format=edge-list`"),
            ("1 2\n2 3\n", "format=edge-list", "1>2 2>3"),
            ("a b\nb c\n", "", "a>b b>c"),
        ],
    );
    check("unnamed", &[("5 6\n2 3 4 5\n1 3\n1 2 4\n1 3\n1\n", "", "1>2 1>3 1>4 1>5 2>3 3>4")]);
    assert_eq!(read_named("a.graph", "3 1\n2\n1\n\n", "").unwrap().vertices, ["1", "2", "3"]);
}

#[test]
fn a_metis_line_may_be_longer_than_the_limit_on_lines() {
    let copies = 600_000;
    let hub = "2 ".repeat(600_000);
    let graph =
        read_named("hub.graph", format!("2 {copies}\n{hub}\n{}\n", "1 ".repeat(copies)), "");
    assert_eq!(graph.unwrap().edges.len(), copies);
}
