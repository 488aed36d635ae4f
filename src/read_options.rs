//! How a graph's files are read.

use hopdb_formats::graph;

use crate::{Error, ErrorKind, Result};

/// What you know about a graph's files. Whatever you leave unsaid is found in them.
///
/// ```
/// let options = hopdb::ReadOptions::new().directed(false).columns(["from", "to"])?;
/// # Ok::<(), hopdb::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadOptions(graph::ReadOptions);

impl ReadOptions {
    /// What to give [`delimiter`](Self::delimiter) for cells that are parted by `::`.
    pub const DOUBLE_COLON: char = graph::ReadOptions::DOUBLE_COLON;

    /// Options that leave everything to be found.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether a row is an arc or an edge. By default, what the file declares, or else an arc.
    pub fn directed(mut self, directed: bool) -> Self {
        self.0.directed = Some(directed);
        self
    }

    /// Whether distances add up weights or count hops. By default they count hops, unless the
    /// file is a DIMACS shortest-path file.
    pub fn weighted(mut self, weighted: bool) -> Self {
        self.0.weighted = Some(weighted);
        self
    }

    /// Whether a source and a target of the same name are different vertices, named `left:NAME` and
    /// `right:NAME`. Such a graph is undirected by default. They are not, unless the file says so.
    pub fn bipartite(mut self, bipartite: bool) -> Self {
        self.0.bipartite = Some(bipartite);
        self
    }

    /// The format: `edge-list`, `parquet`, `triples`, `sif`, `n-triples`, `adjacency-list`,
    /// `matrix-market`, `dimacs`, `metis`, `pajek`, `graphml`, `gml` or `tntp`.
    pub fn format(mut self, name: &str) -> Result<Self> {
        self.0.format = Some(name.parse().map_err(usage)?);
        Ok(self)
    }

    /// The ASCII character between the cells of an edge list. A space stands for any run of
    /// spaces and tabs.
    pub fn delimiter(mut self, delimiter: char) -> Result<Self> {
        let is_known = delimiter.is_ascii() || delimiter == Self::DOUBLE_COLON;
        if !is_known || matches!(delimiter, '"' | '\n' | '\r' | '\0' | '0'..='9') {
            return Err(usage(format!("{delimiter:?} cannot be a delimiter")));
        }
        self.0.delimiter = Some(delimiter);
        Ok(self)
    }

    /// Whether the first row of an edge list names its columns.
    pub fn header(mut self, header: bool) -> Self {
        self.0.header = Some(header);
        self
    }

    /// The source column, the target column and perhaps the weight column: each a name from the
    /// header, or a number from 1.
    pub fn columns(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let columns: Vec<String> =
            columns.into_iter().map(|name| name.as_ref().trim().into()).collect();
        let repeats = (1..columns.len()).any(|at| columns[..at].contains(&columns[at]));
        if !(2..=3).contains(&columns.len()) || repeats || columns.iter().any(String::is_empty) {
            return Err(usage(format!(
                "{:?} is not two or three different columns, as in SOURCE,TARGET,WEIGHT",
                columns.join(",")
            )));
        }
        self.0.columns = columns;
        Ok(self)
    }

    /// The attribute that names the vertices of a GraphML or GML file. `id` stands for their ids.
    pub fn names(mut self, attribute: &str) -> Self {
        self.0.names = Some(attribute.into());
        self
    }

    /// The characters that start a comment line in an edge list: none, if `markers` is empty.
    pub fn comments(mut self, markers: &str) -> Result<Self> {
        if !markers.bytes().all(|marker| marker.is_ascii_punctuation()) {
            return Err(usage(format!(
                "comments start with punctuation such as '#', not {markers:?}"
            )));
        }
        self.0.comments = Some(markers.into());
        Ok(self)
    }

    /// The decimal mark of weights: `.` or `,`. The other one may then group thousands.
    pub fn decimal(mut self, mark: char) -> Result<Self> {
        if !matches!(mark, '.' | ',') {
            return Err(usage(format!("the decimal mark is '.' or ',', not {mark:?}")));
        }
        self.0.decimal = Some(mark);
        Ok(self)
    }

    /// The text encoding, such as `utf-8`, `windows-1250` or `shift_jis`. A byte-order mark
    /// overrides it.
    pub fn encoding(mut self, label: &str) -> Result<Self> {
        self.0.encoding = Some(graph::encoding_name(label).map_err(usage)?.into());
        Ok(self)
    }

    /// Whether a bad row is counted and left out. By default it is an error.
    pub fn skip_bad_rows(mut self, skip: bool) -> Self {
        self.0.skip_bad_rows = skip;
        self
    }

    pub(crate) fn inner(&self) -> &graph::ReadOptions {
        &self.0
    }
}

fn usage(message: String) -> Error {
    Error::new(ErrorKind::Usage, message)
}
