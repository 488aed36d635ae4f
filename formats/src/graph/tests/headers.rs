use super::check;

#[test]
fn a_header_is_not_an_edge() {
    check(
        "graph",
        &[
            ("Source,Target\nann,bob\n", "", "ann>bob"),
            ("TARGET ; source \nbob;ann\n", "", "ann>bob"),
            ("src dst\nann bob\n", "", "ann>bob"),
            ("Source Node Target Node\nann bob\nbob cy\n", "", "ann>bob bob>cy // a header"),
            (
                "Source Node Target Node Weight\nann bob 1\nbob cy 2\n",
                "weighted",
                "ann>bob:1 bob>cy:2 // a header",
            ),
            ("id_1,id_2\n0,1\n", "", "0>1 // a header"),
            ("node1,node2\nann,bob\n", "", "ann>bob // a header"),
            ("u v\n1 2\n2 3\n", "", "1>2 2>3 // a header"),
            ("who,whom,times\nann,bob,3\n", "weighted", "ann>bob:3 // a header"),
            ("start_time,end_time,start_station,end_station\nt0,t1,a,b\n", "", "a>b // a header"),
            ("user,item\nann,pen\n", "", "ann>pen // a header"),
            ("who,whom\nann,bob\n", "header", "ann>bob"),
            ("x,y,z\nann,bob,cy\n", "columns=z,X", "cy>ann"),
            ("x,y\nann,bob\n", "header columns=z,x", "! the columns are \"x\", \"y\""),
            ("# ToNodeId\tFromNodeId\n1\t2\n", "", "2>1"),
            ("#source,target,weight\nann,bob,2\n", "weighted header", "ann>bob:2"),
            ("# edges from one to another\n1 2\n", "", "1>2"),
            ("from,to\n1,2\n\u{feff}from,to\n2,3\n", "", "1>2 2>3 // the header comes again"),
            ("source,target\nsource,a\na,target\n", "", "source>a a>target ?? skipped as a header"),
        ],
    );
}

#[test]
fn an_edge_is_not_a_header() {
    check(
        "graph",
        &[
            ("alice bob\nbob cy\n", "", "alice>bob bob>cy"),
            ("alice bob\n", "", "alice>bob // say `header=true`"),
            ("alice bob\ncy di\n", "", "alice>bob cy>di // say `header=true`"),
            ("1 2\nalice bob\nbob cy\n", "", "1>2 alice>bob bob>cy"),
            ("0,1\nalice,bob\nbob,cy\n", "", "0>1 alice>bob bob>cy // say `header=true`"),
            ("0,1\n15,16\n16,27\n", "", "0>1 15>16 16>27 // say `header=true`"),
            ("0,1\n1,2\n", "", "0>1 1>2"),
            ("root 1\n1 2\n2 3\n", "", "root>1 1>2 2>3 // among numbers"),
            ("a b\nb c\n1 2\n2 3\n3 4\n", "", "a>b b>c 1>2 2>3 3>4 // among numbers"),
            ("a b\n\nb c\n1 2\n2 3\n3 4\n", "", "a>b b>c 1>2 2>3 3>4 // among numbers"),
            ("a b 5\n1 2 5\n2 3 5\n", "unweighted", "a>b 1>2 2>3 // among numbers"),
            ("node1 node2\nnode3 node4\n", "", "node1>node2 node3>node4 // say `header=true`"),
            ("u v\nv w\n", "", "u>v v>w"),
            ("start end\nend a\n", "", "start>end end>a"),
            ("source target\nsource a\n", "", "source>target source>a // say `header=true`"),
            ("go from\nfrom to\nto be\n", "", "go>from from>to to>be"),
            ("from,to\n1,2\n", "no-header", "from>to 1>2"),
            ("4 3\n1 2\n2 3\n3 4\n", "", "4>3 1>2 2>3 3>4 ?? counts the vertices and edges"),
            ("4 3\n1 2\n2 3\n3 4\n", "header", "1>2 2>3 3>4"),
        ],
    );
}

#[test]
fn titles_are_skipped_with_a_notice() {
    check(
        "graph",
        &[
            ("Roads, 2024\nSource;Target\na;b\n", "", "a>b // as a title"),
            ("Road report,,\n,,\nSource,Target,Weight\na,b,1\n", "weighted", "a>b:1 // as a title"),
            ("Details,,Values\nSource,Target,Weight\na,b,1\n", "weighted", "a>b:1 // as a title"),
            ("Road report\n\nsource target\na b\n", "", "a>b // as a title"),
            ("Road report\n\na,b\nb,c\n", "", "a>b b>c // as a title"),
            ("Flights from Rome to Oslo\nfrom to\na b\nb c\n", "", "a>b b>c // as a title"),
            ("Roads 2024\n\n1 2\n2 3\n", "", "1>2 2>3 // as a title"),
            ("Roads\nu,v\n1,2\n2,3\n", "", "1>2 2>3 // as a title"),
            (
                "Road report\t\n\t\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
                "",
                "1>2 2>3 // as a title",
            ),
        ],
    );
}

#[test]
fn row_numbers_are_not_vertices() {
    check(
        "graph",
        &[
            (",source,target\n0,5,6\n1,6,7\n", "", "5>6 6>7"),
            ("\ta\tb\n0\t5\t6\n4\t6\t7\n", "", "5>6 6>7 // column 2"),
            (",0,1\n0,5,6\n1,6,7\n", "", "5>6 6>7 // column 2"),
            ("Unnamed: 0,x,y\n0,a,b\n1,b,c\n", "", "a>b b>c // column 2"),
            ("id,x,y\n1,5,6\n2,6,7\n", "", "5>6 6>7 // column 2"),
            ("\"from\" \"to\"\n\"1\" 5 6\n\"2\" 6 7\n", "", "5>6 6>7"),
            ("from to\n1 5 6\n2 6 7\n", "weighted", "1>5:6 2>6:7"),
            ("id,x,y\r\r\n1,5,6\r\r\n2,6,7\r\r\n", "", "5>6 6>7 // column 2"),
            ("0,a,b\n1,b,c\n", "", "a>b b>c // column 2"),
            ("0,5,6\n1,6,7\n2,9,5\n", "", "0>5 1>6 2>9 ?? `columns=2,3`"),
        ],
    );
}

#[test]
fn the_rules_of_a_drawn_table_are_no_edges() {
    check(
        "graph",
        &[
            ("| source | target |\n|:--|--:|\n| a | b |\n", "", "a>b"),
            (
                "+-----+-----+\n| src | dst |\n+-----+-----+\n|   1 |   2 |\n+-----+-----+\n",
                "",
                "1>2",
            ),
            (" src | dst \n-----+-----\n   1 |   2\n", "", "1>2"),
            ("a +\n+ -\n- --\n", "", "a>+ +>- ->--"),
        ],
    );
}
