//! The flags that say how to read a graph, shared by `build`, `update` and `verify`.

use hopdb::{ReadOptions, set_given};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the graph")]
pub struct ReadFlags {
    /// Each row is an arc [default: what the file declares, else directed]
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Each row is an edge that runs both ways
    #[arg(long)]
    undirected: bool,
    /// Add up the edges' weights
    #[arg(long, conflicts_with = "unweighted")]
    weighted: bool,
    /// Count hops [default, except for DIMACS `p sp` files]
    #[arg(long)]
    unweighted: bool,
    /// Sources and targets are different vertices, named left:NAME and right:NAME
    #[arg(long, conflicts_with = "no_bipartite")]
    bipartite: bool,
    /// Sources and targets are one set of vertices, whatever the file says
    #[arg(long)]
    no_bipartite: bool,
    /// edge-list, parquet, triples, sif, n-triples, adjacency-list, matrix-market, dimacs, metis, pajek, graphml, gml or tntp [default: by content and name]
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// The character between cells, or `tab`, `space` or `::`
    #[arg(long, value_name = "C", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// The columns to read: names, or numbers from 1
    #[arg(long, value_name = "SRC,DST[,WEIGHT]")]
    columns: Option<String>,
    /// GraphML and GML: the attribute that names the vertices, or `id`
    #[arg(long, value_name = "ATTRIBUTE")]
    names: Option<String>,
    /// The characters that start a comment line, or `none` [default: # and %]
    #[arg(long, value_name = "CHARS")]
    comments: Option<String>,
    /// The decimal mark of weights: . or ,
    #[arg(long, value_name = "MARK")]
    decimal: Option<char>,
    /// The text encoding [default: UTF-8, UTF-16 or Windows-1252, by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Count bad rows and leave them out, instead of stopping at the first
    #[arg(long)]
    skip_bad_rows: bool,
}

impl ReadFlags {
    pub fn options(&self) -> hopdb::Result<ReadOptions> {
        let mut options = ReadOptions::new().skip_bad_rows(self.skip_bad_rows);
        let switch = |on: bool, off: bool| (on || off).then_some(on);
        set_given!(options:
            directed(switch(self.directed, self.undirected)),
            weighted(switch(self.weighted, self.unweighted)),
            bipartite(switch(self.bipartite, self.no_bipartite)),
            header(switch(self.header, self.no_header)),
            names(&self.names)
        );
        set_given!(try options:
            format(&self.format),
            delimiter(self.delimiter),
            columns(self.columns.as_ref().map(|columns| columns.split(','))),
            comments(self.comments.as_deref().map(|marks| if marks == "none" { "" } else { marks })),
            decimal(self.decimal),
            encoding(&self.encoding)
        );
        Ok(options)
    }
}

fn parse_delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        "::" => Ok(ReadOptions::DOUBLE_COLON),
        _ => text.parse().map_err(|_| "give one character, or `tab`, `space` or `::`"),
    }
}
