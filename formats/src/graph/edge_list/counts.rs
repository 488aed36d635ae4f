//! Counts of vertices and edges above an edge list: `n m` on one line, or one number a line.

use serde::{Deserialize, Serialize};

use crate::graph::findings::{Findings, Location};
use crate::graph::text::Row;

/// What the first rows may count.
#[derive(Clone, Serialize, Deserialize)]
pub enum CountRows {
    /// One or two rows of one number, which can be no edges.
    Alone { line: u64, numbers: Vec<u64>, fits_ids: bool },
    /// A row `n m` or `n n m` that is unlike an edge. It is held back until the rows are counted.
    Likely {
        row: Row,
        edges: u64,
        /// Whether some edge has as many cells.
        #[serde(default)]
        is_as_wide: bool,
    },
    /// Such a row that could as well be an edge, and is read as one.
    Possible { line: u64, edges: u64 },
}

impl CountRows {
    /// The counts at the top of `body`, and how many of its rows are passed over.
    pub fn above(body: &[Row]) -> Option<(Self, usize)> {
        let alone = Self::rows_alone(body);
        let (first, rest) = body.split_first()?;
        let ids_fit = |rows: &[Row], vertices: u64| {
            let fits = |cell: &str| cell.parse().is_ok_and(|id: u64| id <= vertices);
            rows.iter().all(|row| row.cells().take(2).all(fits))
        };
        if alone > 0 {
            let numbers: Vec<u64> =
                body[..alone].iter().flat_map(|row| row.cell(0).parse()).collect();
            let fits_ids = ids_fit(&body[alone..], numbers[0]);
            return Some((CountRows::Alone { line: first.line, numbers, fits_ids }, alone));
        }
        let numbers = first.cells().map(|cell| cell.parse().ok()).collect::<Option<Vec<u64>>>()?;
        let (vertices, edges) = match numbers[..] {
            [vertices, edges] => (vertices, edges),
            [rows, columns, edges] if rows == columns => (rows, edges),
            _ => return None,
        };
        if rest.len() < 2 || !ids_fit(rest, vertices) {
            return None;
        }
        let is_as_wide = rest.iter().any(|row| row.width() == first.width());
        Some(if numbers.len() == 2 && edges > vertices || !is_as_wide {
            (CountRows::Likely { row: first.clone(), edges, is_as_wide }, 1)
        } else {
            (CountRows::Possible { line: first.line, edges }, 0)
        })
    }

    /// How many of the first `rows` are a number alone, above rows of several cells.
    pub fn rows_alone(rows: &[Row]) -> usize {
        let is_count = |row: &&Row| row.width() == 1 && row.cell(0).parse::<u64>().is_ok();
        let counts = rows.iter().take(2).take_while(is_count).count();
        if rows.get(counts).is_some_and(|row| row.width() > 1) { counts } else { 0 }
    }

    /// Holds the counts against the `rows` that were read. Gives back a row that was an edge.
    pub fn check(self, rows: u64, findings: &mut Findings) -> Option<Row> {
        let skipped = "this row counts the vertices or the edges, and was skipped";
        match self {
            CountRows::Alone { line, numbers, fits_ids }
                if numbers.contains(&rows) || numbers.len() == 1 && fits_ids =>
            {
                findings.notice("counts", Location::Line(line), skipped);
            }
            CountRows::Alone { line, .. } => {
                let text = format_args!(
                    "this row was skipped as a count, but {rows} edges follow: is the file cut short? `header=false` makes it a bad row"
                );
                findings.warn("counts", Location::Line(line), text);
            }
            CountRows::Likely { row, edges, is_as_wide } if edges == rows => {
                let text = format!(
                    "{skipped}; if it is an edge, say `header=false`, and if not, `header=true`"
                );
                let tell = if is_as_wide { Findings::warn } else { Findings::notice };
                tell(findings, "counts", Location::Line(row.line), text);
            }
            CountRows::Likely { row, .. } => return Some(row),
            CountRows::Possible { line, edges } if edges.checked_add(1) == Some(rows) => {
                let text = "this row was taken as an edge; if it counts the vertices and edges, say `header=true`";
                findings.warn("counts", Location::Line(line), text);
            }
            CountRows::Possible { .. } => {}
        }
        None
    }
}
