//! What the user says about a graph's files. Whatever is left unsaid is found in them.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How to read a graph.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ReadOptions {
    /// Whether a row is an arc or an edge.
    pub directed: Option<bool>,
    /// Whether edges have lengths.
    pub weighted: Option<bool>,
    /// Whether a source and a target of the same name are different vertices.
    pub bipartite: Option<bool>,
    /// The files' format.
    pub format: Option<Format>,
    /// What parts the cells of an edge list. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// Whether the first row of an edge list names its columns.
    pub header: Option<bool>,
    /// The source, target and weight columns: names, or numbers from 1. Empty to find them.
    pub columns: Vec<String>,
    /// The attribute that names the vertices of a GraphML or GML file.
    pub names: Option<String>,
    /// The characters that start a comment line in an edge list.
    pub comments: Option<String>,
    /// The decimal mark of weights.
    pub decimal: Option<char>,
    /// The text encoding, by a label of the WHATWG Encoding Standard.
    pub encoding: Option<String>,
    /// Whether a bad row is counted and left out, and not an error.
    pub skip_bad_rows: bool,
}

impl ReadOptions {
    /// The delimiter that stands for `::`.
    pub const DOUBLE_COLON: char = '∷';

    /// The first option that would read differently under `other`.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let switch = |ours: Option<bool>, theirs: Option<bool>, on, off| {
            (ours != theirs, if ours.or(theirs) == Some(true) { on } else { off })
        };
        [
            switch(self.directed, other.directed, "`directed=true`", "`directed=false`"),
            switch(self.weighted, other.weighted, "`weighted=true`", "`weighted=false`"),
            switch(self.bipartite, other.bipartite, "`bipartite=true`", "`bipartite=false`"),
            (self.format != other.format, "`format`"),
            (self.delimiter != other.delimiter, "`delimiter`"),
            switch(self.header, other.header, "`header=true`", "`header=false`"),
            (self.columns != other.columns, "`columns`"),
            (self.names != other.names, "`names`"),
            (self.comments != other.comments, "`comments`"),
            (self.decimal != other.decimal, "`decimal`"),
            (self.encoding != other.encoding, "`encoding`"),
            (self.skip_bad_rows != other.skip_bad_rows, "`skip_bad_rows=true`"),
        ]
        .into_iter()
        .find_map(|(differs, flag)| differs.then_some(flag))
    }
}

/// A format that has a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// One edge a row: CSV, SNAP, KONECT, Gephi and Graphalytics files.
    EdgeList,
    /// A Matrix Market coordinate file.
    MatrixMarket,
    /// A DIMACS shortest-path or edge file.
    Dimacs,
    /// A METIS adjacency file.
    Metis,
    /// A Parquet table with one edge a row.
    Parquet,
    /// A table of head, relation and tail.
    Triples,
    /// Cytoscape's simple interaction format.
    Sif,
    /// RDF as N-Triples or N-Quads.
    NTriples,
    /// A vertex and its neighbours on each line.
    AdjacencyList,
    /// A Pajek network.
    Pajek,
    /// GraphML.
    Graphml,
    /// The Graph Modelling Language.
    Gml,
    /// A road network of the Transportation Networks collection.
    Tntp,
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().replace(['-', '_', ' '], "").as_str() {
            "edgelist" | "edges" | "csv" | "tsv" | "txt" | "snap" | "konect" | "gephi"
            | "graphalytics" => Ok(Format::EdgeList),
            "matrixmarket" | "mtx" => Ok(Format::MatrixMarket),
            "dimacs" | "gr" => Ok(Format::Dimacs),
            "metis" => Ok(Format::Metis),
            "parquet" => Ok(Format::Parquet),
            "triples" => Ok(Format::Triples),
            "sif" => Ok(Format::Sif),
            "ntriples" | "nquads" | "nt" | "nq" => Ok(Format::NTriples),
            "adjacencylist" | "adjlist" => Ok(Format::AdjacencyList),
            "pajek" | "net" => Ok(Format::Pajek),
            "graphml" => Ok(Format::Graphml),
            "gml" => Ok(Format::Gml),
            "tntp" => Ok(Format::Tntp),
            _ => Err(format!(
                "{name:?} is no format: there are edge-list, parquet, triples, sif, n-triples, adjacency-list, matrix-market, dimacs, metis, pajek, graphml, gml and tntp"
            )),
        }
    }
}

impl Format {
    /// What messages call it.
    pub(super) fn title(self) -> &'static str {
        match self {
            Format::EdgeList => "edge list",
            Format::MatrixMarket => "Matrix Market",
            Format::Dimacs => "DIMACS",
            Format::Metis => "METIS",
            Format::Parquet => "Parquet",
            Format::Triples => "triples",
            Format::Sif => "SIF",
            Format::NTriples => "N-Triples",
            Format::AdjacencyList => "adjacency list",
            Format::Pajek => "Pajek",
            Format::Graphml => "GraphML",
            Format::Gml => "GML",
            Format::Tntp => "TNTP",
        }
    }

    /// Whether a file says which vertices there are, and so is a whole graph.
    pub(super) fn declares_vertices(self) -> bool {
        use Format::*;
        matches!(self, MatrixMarket | Dimacs | Metis | Pajek | Graphml | Gml | Tntp)
    }
}
