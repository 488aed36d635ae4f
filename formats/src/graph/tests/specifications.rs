//! What each named format's specification allows, though most files do without it.

use std::io::{Cursor, Write};

use super::*;

#[test]
fn sif_has_no_header_and_no_comments() {
    let late_tab = format!("{}New York\tpp\tRome\n", "a\n".repeat(20_000));
    assert_eq!(read_named("g.sif", &late_tab[30_000..], "").unwrap().edges(), "New York>Rome");
    let late_tab = format!("{}\nNew York\tpp\tRome\n", format!("{}\n", "a".repeat(999)).repeat(99));
    assert_eq!(read_named("g.sif", late_tab, "").unwrap().edges(), "New York>Rome");
    check(
        "g.sif",
        &[
            ("SRC\tpp\tDST\nDST\tpp\tA\n", "", "SRC>DST DST>A"),
            ("#a\tco\t#b\n%\tco\t#a\n", "", "#a>#b %>#a"),
            ("source\tmetaedge\ttarget\na\tr\tb\n", "", "source>target a>b ?? `header=true`"),
            ("source\tmetaedge\ttarget\na\tr\tb\n", "header", "a>b"),
            ("# my own network\na r b\n", "", "a>b ?? taken as a comment"),
        ],
    );
}

#[test]
fn an_adjacency_list_is_split_as_its_names_bear_out() {
    check(
        "g.adjlist",
        &[
            ("#write.py\n# GMT now\n# \na b c # two, or so\nb\n", "", "a>b a>c"),
            ("a b #c\n", "", "a>b ?? `comments=`"),
            ("a b #c\n", "comments=", "a>b a>#c"),
            ("s|1 s|2 s|3\ns|2 s|4\n", "", "s|1>s|2 s|1>s|3 s|2>s|4"),
            ("s|1\ts|2\ns|2\ts|4\n", "", "s|1>s|2 s|2>s|4"),
            ("A B,C D\nC D,E\n", "", "A B>C D C D>E"),
            ("A B,C D\n", "", "A B>C D ?? `delimiter= `"),
            ("1 2:80\n2 3:9\n3\n", "weighted", "1>2:80 2>3:9"),
            ("node,neighbours\n1,2,3\n2,3\n", "", "1>2 1>3 2>3 // a header"),
        ],
    );
}

#[test]
fn gml_is_read_to_the_letter() {
    let graph = |inside: &str| {
        format!(
            r#"graph [node [id 1 label "K&ouml;ln & R&amp;D" town "a"] node [id 2 town "b"] {inside}]"#
        )
    };
    let edge = "edge [source 1 target 2]";
    check(
        "graph",
        &[
            (&graph(edge), "", "Köln & R&D>2"),
            (&graph(edge), "names=town", "a>b"),
            (&graph(edge), "names=id", "1>2"),
            (&graph(edge), "names=size", "! no node has that attribute"),
            (&graph("directed 1 edge [source 1 target 2 directed 0]"), "names=id", "1>2 2>1"),
            (
                &graph("edge [source 1 target 2 directed 1] edge [source 2 target 2]"),
                "names=id",
                "1>2 2>2",
            ),
            (&graph(r#"node [id 2 label "c"]"#), "", "! two vertices have the id \"2\""),
            (&graph(r#"node [id 3 town "a"]"#), "names=town", "! two vertices have the name"),
        ],
    );
}

#[test]
fn graphml_is_read_to_the_letter() {
    let arc = r#"<edge source="a" target="b"/>"#;
    let graph = |inside: &str| {
        format!(
            r#"<graphml xmlns:x="urn:x"><graph edgedefault="directed">{inside}</graph></graphml>"#
        )
    };
    let named = r#"<graphml><key id="k" for="node" attr.name="name"/><graph edgedefault="directed">
        <edge source="a" target="b"/><node id="a"><data key="k"> R&amp;D </data></node><node id="b"/>
        </graph></graphml>"#;
    let prefixed = r#"<g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns">
        <g:graph><g:edge source="a" target="b"/></g:graph></g:graphml>"#;
    check(
        "graph",
        &[
            (&graph(&arc.replace("/>", r#" directed="True"/>"#)), "", "a>b"),
            (&graph(&arc.replace("/>", r#" directed="FALSE"/>"#)), "", "a>b b>a"),
            (&graph(&format!("{arc}{}", arc.replace("edge", "x:edge"))), "", "a>b"),
            (&graph(&format!("{arc}{}", arc.replace("/>", r#" xmlns="urn:x"/>"#))), "", "a>b"),
            (prefixed, "", "a>b"),
            (named, "", "a>b // `names=name`"),
            (named, "names=name", "R&D>b"),
            (named, "names=id", "a>b"),
            ("a b\n", "names=name", "! goes with GraphML and GML"),
        ],
    );
    assert!(read(prefixed, "").unwrap().report.direction_reason.starts_with("assumed"));
    let declared = format!("<?xml version='1.0' encoding='iso-8859-2'?>{}", graph(arc));
    let declared = declared.replace(r#""a""#, r#""Łódź""#);
    assert_eq!(read(encoding_rs::ISO_8859_2.encode(&declared).0, "").unwrap().edges(), "Łódź>b");
}

#[test]
fn pajek_is_read_to_the_letter() {
    check(
        "graph",
        &[
            (
                "*Partition p\n*Vertices 2\n1\n1\n*Network n\n*Vertices 2\n1 a\n2 b\n*Arcs\n1 2\n",
                "",
                "a>b",
            ),
            ("/* note */\n*Vertices 2\n/* more */\n*Arcslist\n1 -2\n", "", "1>2"),
            ("*Vertices 2\n1 \"&#268;ech\"\n2 \"C:\\\" ic \"red\"\n*Arcs\n1 2\n", "", "Čech>C:\\"),
            ("*Vertices 2\n1 a\n1 b\n*Arcs\n1 2\n", "", "! two vertices have the id"),
        ],
    );
}

#[test]
fn a_tntp_column_is_the_one_that_is_asked_for() {
    let net =
        |rows: &str| format!("<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n<END OF METADATA>\n{rows}");
    let header =
        "~\ttail\thead\tcapacity\tlength (miles)\tfftt\tlanes\t;\n\t1\t2\t900\t3\t4\t2\t;\n";
    check(
        "graph",
        &[
            (
                &net("\t1\t2\t900\t3\t\t0.25\t4\t55\t0\t1\t;\n"),
                "weighted columns=1,2,free_flow_time",
                "! the weight is missing",
            ),
            (&net("1\t\t2\t900\t3\t7\t0.25\t4\t55\t0\t1\t;\n"), "weighted", "1>2:3"),
            (&net(header), "weighted columns=1,2,toll", "! `columns` asks for \"toll\""),
            (&net(header), "weighted columns=1,2,lanes", "1>2:2"),
            (&net(header), "weighted columns=1,2,free_flow_time", "1>2:4"),
        ],
    );
}

#[test]
fn a_named_format_never_falls_back_to_an_edge_list() {
    for (extension, words) in [
        ("gml", "GML"),
        ("graphml", "GraphML"),
        ("paj", "Pajek"),
        ("tntp", "TNTP"),
        ("nt", "N-Triples"),
        ("lgl", "LGL"),
        ("gexf", "GEXF"),
        ("parquet", "Parquet"),
    ] {
        let name = format!("g.{extension}");
        assert_fails(read_named(&name, "1 2\n2 3\n", ""), words);
        assert_eq!(read_named(&name, "1 2\n", "format=edge-list").unwrap().edges(), "1>2");
    }
    assert_fails(read_named("g.net", "*Edges\n1 2\n", ""), "Pajek");
}

#[test]
fn every_partition_key_counts() {
    let files: [(&str, &[u8]); 2] = [
        ("d/Type=Directed/0.csv", b"src,dst\na,b\n"),
        ("d/Type=Undirected/0.csv", b"src,dst\nb,c\n"),
    ];
    assert_eq!(read_among(&files, "d", "").unwrap().edges(), "a>b b>c c>b");
    let files: [(&str, &[u8]); 1] = [("d/src=hip.hop/0.csv", b"dst\njazz\n")];
    for input in ["d", "d/src=hip.hop", "d/src=hip.hop/0.csv"] {
        assert_eq!(read_among(&files, input, "").unwrap().edges(), "hip.hop>jazz");
    }
    let files: [(&str, &[u8]); 1] = [("length=9/0.csv", b"from,to,hours\na,b,2\n")];
    let graph = read_among(&files, "length=9/0.csv", "weighted").unwrap();
    assert_eq!((graph.edges(), graph.report.warnings), ("a>b:2".into(), vec![]));
}

#[test]
fn a_link_in_an_archive_is_its_file() {
    let packed = |kind, target: &str| {
        let mut tar = tar::Builder::new(Vec::new());
        let mut header = tar::Header::new_gnu();
        header.set_size(4);
        tar.append_data(&mut header, "old/part-1", &b"2 3\n"[..]).unwrap();
        tar.append_data(&mut header, "new/part-0", &b"1 2\n"[..]).unwrap();
        header.set_size(0);
        header.set_entry_type(kind);
        tar.append_link(&mut header, "new/part-1", target).unwrap();
        read_among(&[("all", &tar.into_inner().unwrap())], "all/new", "")
    };
    assert_eq!(packed(tar::EntryType::Link, "old/part-1").unwrap().edges(), "1>2 2>3");
    assert_eq!(packed(tar::EntryType::Symlink, "../old/part-1").unwrap().edges(), "1>2 2>3");
    assert_fails(packed(tar::EntryType::Symlink, "../../gone"), "leads to no file");
}

#[test]
fn a_zip_may_have_backslashes_and_must_be_whole() {
    let stored = |files: &[(&str, &[u8])]| {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let options = zip::write::SimpleFileOptions::default();
        for (name, bytes) in files {
            zip.start_file(*name, options.compression_method(zip::CompressionMethod::Stored))
                .unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap().into_inner()
    };
    let parts = stored(&[("g\\part-0", b"1 2\n"), ("g\\part-1", b"2 3\n"), ("g\\_SUCCESS", b"")]);
    assert_eq!(read(&parts, "").unwrap().edges(), "1>2 2>3");
    let outer = stored(&[("old.zip", &parts), ("new.txt", b"5 6\n")]);
    assert_fails(read(&outer[..parts.len() + 60], ""), "cut short");
}
