//! The formats that are no table.

use super::*;

pub const GRAPHML: &str = r#"<?xml version="1.0"?>
<graphml><key id="d0" for="edge" attr.name="weight"><default>3</default></key>
<graph edgedefault="undirected"><node id="a&amp;&#233;"/>
<node id="b"><graph edgedefault="directed"><node id="c"/></graph></node>
<edge source="a&amp;é" target="b" directed="true"><data key="d0"> 1.5 </data></edge>
<edge target="c" source="b"/></graph></graphml>"#;

pub const GML: &str = "Creator \"x\"\n# note\ngraph [ edge [ source 1 target 2 value 4 ]\n\
    node [ id 1 label \"a [&#233;\" graphics [ id 7 ] ] node[id 2] directed 1 ]";

pub const PAJEK: &str = "% note\n*Vertices 3\n1 \"a b\" 0.1 0.2\n2 c\n*Arcs\n1 2 5\n*Edges\n2 3 c Blue\n*Arcslist\n3 1\n";

pub const TNTP: &str = "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n\
    ~\tInit node\tTerm node\t;\n\t1\t2\t900\t6\t1\t;\n\t2\t3\t900\t4\t2\t;\n";

pub const N_QUADS: &str =
    "# note\n<e:a> <e:p> _:b <e:g> .\n_:b <e:p> \"x y\"@en .\n_:b <e:p> <e:\\u00e9>.\n";

#[test]
fn each_format_is_recognised_and_read() {
    check(
        "graph",
        &[
            (GRAPHML, "weighted", "a&é>b:1.5 b>c:3 c>b:3"),
            (GML, "weighted", "a [é>2:4"),
            (
                &GML.replace("id 2", "id 2 label \"a [é\""),
                "unweighted",
                "1>2 // named by their ids",
            ),
            (PAJEK, "weighted", "a b>c:5 c>3:1 3>c:1 3>a b:1"),
            ("*Vertices 3 1\n*Matrix\n0 2\n", "weighted", "1>3:2 3>1:2"),
            (TNTP, "weighted", "1>2:6 2>3:4"),
            (TNTP, "weighted columns=1,2,free_flow_time", "1>2:1 2>3:2"),
            (N_QUADS, "", "<e:a>>_:b _:b><e:é> // a literal is no vertex"),
            (
                "<a>\t<p>\t<b>\n<a>\t<q>\t\"1948\"^^xsd:date\n<b>\t<p>\t<c>\n<b>\t<q>\t\"1948\"\n",
                "format=triples",
                "<a>><b> <b>><c> // a literal is no vertex",
            ),
            ("a\tpp\tb c\td\ne\n", "format=sif", "a>b c a>d"),
            ("*Vertices 3\n*Arcs\n1: 1 2\n2: 2 3\n", "", "1>2 2>3"),
            (N_QUADS, "format=triples", "<e:a>>_:b _:b><e:é> // a literal is no vertex"),
            ("1 -> 2,3\n2 -> 3\n", "format=adjacency-list", "1>2 1>3 2>3"),
            ("a b -> c, d\nc -> d\n", "format=adjacency-list", "a b>c a b>d c>d"),
            ("1\t2,80\t3,9\n2\t3,7\n", "format=adjacency-list weighted", "1>2:80 1>3:9 2>3:7"),
            ("1 2:0.5 3:9\n2\n", "format=adjacency-list", "1>2 1>3 // is ignored"),
            ("1: 2 3\n2:\n", "format=adjacency-list", "1>2 1>3"),
            ("a b\tc,d\nc\td\n", "format=adjacency-list", "a b>c a b>d c>d"),
        ],
    );
}

#[test]
fn a_faulty_document_is_refused() {
    let entity = "<!DOCTYPE graphml [<!ENTITY e \"x\">]><graphml><graph><node id=\"&e;\"/></graph></graphml>";
    check(
        "graph",
        &[
            ("1 2 3\n2 3\n", "format=adjacency-list weighted", "! have no weights"),
            ("a 1\nb {'weight': 2}\n", "format=adjacency-list", "! line 2: these are an edge's"),
            (entity, "", "! the XML is malformed"),
            (&GRAPHML.replace("</graphml>", ""), "", "! cut short"),
            (&GRAPHML.replace("</graphml>", "<graph/></graphml>"), "", "! line 6: a second graph"),
            (
                &format!("<graphml><a b=\"{}\"/>", "x".repeat(2 << 20)),
                "",
                "! longer than the limit",
            ),
            (&GML[..GML.len() - 1], "", "! cut short"),
            (&GML.replace("target 2", "target 9"), "", "! line 3: the edge's source or target"),
            (&PAJEK.replace("1 2 5", "1 4"), "", "! line 6: \"4\" is not a vertex"),
            (&TNTP.replace("LINKS> 2", "LINKS> 3"), "", "! cut short"),
            ("<e:a> <e:p> <e:b> .\n<e:a> <e:p>\n", "", "! line 2: this is no N-Triples"),
        ],
    );
}

#[test]
fn labels_that_outgrow_the_memory_still_name_their_vertices() {
    let labels: String =
        (1..=9000).map(|at| format!("{at} \"vertex number {at} of many\"\n")).collect();
    let graph = read(format!("*Vertices 9000\n{labels}*Arcs\n9000 1\n"), "").unwrap();
    assert_eq!(graph.edges(), "vertex number 9000 of many>vertex number 1 of many");
    assert_eq!(graph.vertices.len(), 9000);
}
