//! A graph that the calling program holds.

use std::fmt::{Display, Write};

use hopdb_formats::disk::Disk;
use hopdb_formats::graph::{Decimal, GraphSink, NotALength, ReadReport, RowWeight};
use hopdb_formats::{Error, Name, Result};
use hopdb_pipeline::Source;

type WriteRows<'a> =
    Box<dyn FnOnce(&mut dyn GraphSink, &Disk, &mut ReadReport) -> Result<()> + Send + 'a>;

pub(crate) struct CallerEdges<'a> {
    write_rows: WriteRows<'a>,
    pub weighted: bool,
}

impl<'a> CallerEdges<'a> {
    pub fn unweighted<S: Display, T: Display>(
        edges: impl IntoIterator<Item = (S, T), IntoIter: Send + 'a>,
    ) -> Self {
        Self::new(edges.into_iter().map(|(source, target)| (source, target, None::<u8>)), false)
    }

    pub fn weighted<S: Display, T: Display, W: Display>(
        edges: impl IntoIterator<Item = (S, T, W), IntoIter: Send + 'a>,
    ) -> Self {
        Self::new(edges.into_iter().map(|(from, to, weight)| (from, to, Some(weight))), true)
    }

    fn new<S: Display, T: Display, W: Display>(
        edges: impl Iterator<Item = (S, T, Option<W>)> + Send + 'a,
        weighted: bool,
    ) -> Self {
        let write_rows = |sink: &mut dyn GraphSink, disk: &Disk, report: &mut ReadReport| {
            let mut texts: [String; 3] = Default::default();
            for (source, target, weight) in edges {
                let row = report.rows + 1;
                let [source_text, target_text, weight_text] = &mut texts;
                let source = show(source, source_text);
                let target = show(target, target_text);
                if source.is_empty() || target.is_empty() {
                    return Err(fault(format!("edge {row} has an end with an empty name")));
                }
                let source = Name::parse(source);
                let target = Name::parse(target);
                match weight.map(|weight| Decimal::parse(show(weight, weight_text))).transpose() {
                    Ok(length) => {
                        let weight = length.map_or(RowWeight::Hop, RowWeight::Length);
                        report.count_row([source, target], weight);
                        sink.edge(source, target, length)?;
                    }
                    Err(NotALength::Infinite) => {
                        report.count_row([source, target], RowWeight::Infinite);
                        report.infinite_weights += 1;
                        sink.vertex(source)?;
                        sink.vertex(target)?;
                    }
                    Err(why) => {
                        return Err(fault(format!(
                            "the weight {weight_text:?} of edge {row} {why}"
                        )));
                    }
                }
            }
            // An iterator that ends early because the build was cancelled has not given the graph.
            disk.check_cancelled()
        };
        CallerEdges { write_rows: Box::new(write_rows), weighted }
    }

    /// Passes the edges to `sink`, and counts them in `report`.
    pub fn write(
        self,
        sink: &mut dyn GraphSink,
        disk: &Disk,
        report: &mut ReadReport,
    ) -> Result<()> {
        (self.write_rows)(sink, disk, report)
    }

    pub fn into_source(self, directed: Option<bool>, disk: Disk) -> Source<'a> {
        Source::Edges(Box::new(move |sink, _| {
            let mut report = ReadReport {
                directed: directed.unwrap_or(true),
                direction_reason: if directed.is_some() { "as asked" } else { "by default" }.into(),
                weighted: self.weighted,
                format: "edges from the program".into(),
                ..ReadReport::default()
            };
            self.write(sink, &disk, &mut report)?;
            if report.rows == 0 { Err(fault("there are none".into())) } else { Ok(report) }
        }))
    }
}

fn show(value: impl Display, text: &mut String) -> &str {
    text.clear();
    write!(text, "{value}").expect("a Display implementation failed");
    text
}

fn fault(problem: String) -> Error {
    Error::input("the edges".as_ref(), None, problem)
}
