//! `--reverse` and `within --once`.

use super::indexed;

const PAYMENTS: &str = "ann bo\nbo x\ncy y\ncy x\ndi ann\nx ed\n";

#[test]
fn a_reverse_row_still_begins_where_its_path_does() {
    for layout in ["", "--paths", "--pivots 1", "--updatable"] {
        let sandbox = indexed(PAYMENTS, &format!("--directed {layout}"));
        let rows = sandbox.ok("within graph.hop x --distance 2 --reverse");
        assert_eq!(rows, "x\tx\t0\nbo\tx\t1\ncy\tx\t1\nann\tx\t2\n", "{layout}");
        sandbox.write("among", "ed\ndi\nann\n");
        let rows = sandbox.ok("nearest graph.hop x --among among -k 3 --reverse");
        assert_eq!(rows, "ann\tx\t2\ndi\tx\t3\n", "{layout}");
    }
}

#[test]
fn once_gives_each_vertex_with_the_first_of_its_closest() {
    for layout in ["", "--paths", "--pivots 1", "--updatable"] {
        let sandbox = indexed(PAYMENTS, &format!("--directed {layout}"));
        sandbox.write("watched", "y\nghost\nx\n");
        let call = "within graph.hop --sources watched --distance 2 --once --missing inf";
        let rows = sandbox.ok(&format!("{call} --reverse"));
        assert_eq!(rows, "x\tx\t0\ny\ty\t0\nbo\tx\t1\ncy\ty\t1\nann\tx\t2\n", "{layout}");
        assert_eq!(sandbox.ok(call), "x\tx\t0\ny\ty\t0\nx\ted\t1\n", "{layout}");
        sandbox.write("among", "di\ncy\n");
        assert_eq!(sandbox.ok(&format!("{call} --reverse --among among")), "cy\ty\t1\n");
    }
}
