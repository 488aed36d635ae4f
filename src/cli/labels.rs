//! `hopdb labels`

use hopdb::{Index, Side, Vertex};

use super::rows::{IndexFlags, TextRows, warning};

/// Print labels: OWNER<TAB>out|in|both<TAB>PIVOT<TAB>DISTANCE
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct LabelsArgs {
    #[command(flatten)]
    index: IndexFlags,
    /// The vertices whose labels to print [default: all]
    #[arg(value_name = "VERTEX")]
    vertices: Vec<String>,
}

const EXAMPLES: &str = "\
Examples:
  hopdb labels graph.hop 17 42
  hopdb labels graph.hop > labels.tsv

`out` gives the distance from the owner to the pivot, `in` from the pivot to the owner, and `both`
is for undirected graphs. A vertex's entry for itself is left out. A twin or a peeled vertex is shown
with a label that the index does not store, made from those that stand for it.";

pub fn run(args: LabelsArgs) -> anyhow::Result<()> {
    let index = args.index.open()?;
    let named = args.vertices.iter().map(|name| index.vertex(name));
    let named = named.collect::<hopdb::Result<Vec<_>>>()?;
    if let Some(pivots) = index.pivots() {
        warning(&format!(
            "these entries are no 2-hop cover: the labels hold only the top {pivots} pivots, and a search finishes each query"
        ));
    } else if !index.has_cover() {
        warning(
            "these entries are no 2-hop cover: edges were removed, and `hopdb update --rebuild` makes them one again",
        );
    }
    let mut rows = TextRows::default();
    if named.is_empty() {
        index.vertices().try_for_each(|owner| print_labels(&index, owner?, &mut rows))?;
    }
    named.into_iter().try_for_each(|owner| print_labels(&index, owner, &mut rows))?;
    rows.print()
}

fn print_labels(index: &Index, owner: Vertex, rows: &mut TextRows) -> anyhow::Result<()> {
    let sides: &[_] = match index.is_directed() {
        true => &[(Side::Out, "out"), (Side::In, "in")],
        false => &[(Side::Out, "both")],
    };
    let name = index.name(owner)?;
    for &(side, word) in sides {
        for (pivot, distance) in index.label(owner, side)? {
            rows.push(&[&name, word, &index.name(pivot)?], Some(distance));
            rows.print_if_full()?;
        }
    }
    Ok(())
}
