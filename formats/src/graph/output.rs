//! Where every reader's rows go: to the sink, and into the report.

use std::fmt::Write;

use super::findings::{Findings, Location, SIDES};
use super::weights::RowWeight;
use super::{GraphSink, ReadOptions, ReadReport};
use crate::disk::Disk;
use crate::{Name, Result};

/// The sink, and the findings that count what goes into it.
pub struct Emitter<'a, S> {
    pub findings: Findings<'a>,
    pub disk: &'a Disk,
    sink: &'a mut S,
    has_vertex: bool,
    sided: [String; 2],
}

impl<'a, S: GraphSink> Emitter<'a, S> {
    pub fn new(options: &'a ReadOptions, disk: &'a Disk, sink: &'a mut S) -> Self {
        Emitter {
            findings: Findings::new(options),
            disk,
            sink,
            has_vertex: false,
            sided: Default::default(),
        }
    }

    /// A vertex on `side` 0 or 1, which matters only in a bipartite graph.
    pub fn vertex(&mut self, name: Name<'_>, side: usize) -> Result<()> {
        self.has_vertex = true;
        let is_sided = self.findings.is_bipartite;
        self.sink.vertex(if is_sided { on_side(name, side, &mut self.sided[side]) } else { name })
    }

    /// One row of the file.
    #[inline]
    pub fn edge(&mut self, ends: [Name<'_>; 2], weight: RowWeight) -> Result<()> {
        self.findings.report.rows += 1;
        let [mut source, mut target] = ends;
        if self.findings.is_bipartite {
            let [left, right] = &mut self.sided;
            source = on_side(source, 0, left);
            target = on_side(target, 1, right);
        }
        match weight {
            RowWeight::Hop => self.sink.edge(source, target, None),
            RowWeight::Length(length) => self.sink.edge(source, target, Some(length)),
            RowWeight::Infinite => {
                self.findings.report.infinite_weights += 1;
                self.sink.vertex(source)?;
                self.sink.vertex(target)
            }
        }
    }

    /// One row that stands for both of its arcs, whatever the graph turns out to be.
    pub fn edge_both_ways(
        &mut self,
        [source, target]: [Name<'_>; 2],
        weight: RowWeight,
    ) -> Result<()> {
        self.edge([source, target], weight)?;
        let length = match weight {
            RowWeight::Hop => None,
            RowWeight::Length(length) => Some(length),
            RowWeight::Infinite => return Ok(()),
        };
        if source == target || self.findings.is_bipartite {
            return Ok(());
        }
        self.findings.report.mirrored += 1;
        self.sink.edge(target, source, length)
    }

    /// One row of a table in which a row may say whether it is `directed`.
    ///
    /// The last row may be the only directed one, and what went to the sink cannot be taken
    /// back. So an undirected row always goes both ways, which is right in either kind of graph.
    #[inline]
    pub fn typed_edge(
        &mut self,
        ends: [Name<'_>; 2],
        weight: RowWeight,
        directed: Option<bool>,
    ) -> Result<()> {
        let Some(directed) = directed else { return self.edge(ends, weight) };
        if self.findings.options.directed.is_some() {
            let says = if directed {
                "the Type column says Directed"
            } else {
                "the Type column says Undirected"
            };
            self.findings.declare(directed, says)?;
            return self.edge(ends, weight);
        }
        self.findings.typed_rows[usize::from(directed)] += 1;
        if directed { self.edge(ends, weight) } else { self.edge_both_ways(ends, weight) }
    }

    pub fn finish(self) -> Result<ReadReport> {
        let mut findings = self.findings;
        if findings.report.rows == 0 && !self.has_vertex {
            let problem = match findings.report.notices.iter().find(|it| it.starts_with("skipped "))
            {
                Some(first) => format!("every row is bad, so there is no vertex: {first}"),
                None => {
                    "no vertex was found: the input is empty, or holds only comments or a header"
                        .into()
                }
            };
            return Err(findings.error(Location::File, problem));
        }
        (findings.report.directed, findings.report.direction_reason) = findings.direction();
        Ok(findings.report)
    }
}

fn on_side<'b>(name: Name<'_>, side: usize, text: &'b mut String) -> Name<'b> {
    text.clear();
    let _ = write!(text, "{}{name}", SIDES[side]);
    Name::Text(text)
}
