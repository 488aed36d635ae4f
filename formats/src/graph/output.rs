//! Where every reader's rows go: to the sink, and into the report.

use std::fmt::Write;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::census::Census;
use super::findings::{Findings, Location, SIDES, SavedFindings};
use super::report::ROWS_SHOWN;
use super::rounding::HUGE_MAGNITUDE;
use super::weights::RowWeight;
use super::{Decimal, GraphSink, ReadOptions, ReadReport};
use crate::disk::Disk;
use crate::{Name, Result};

/// The sink, and the findings that count what goes into it.
pub struct Emitter<'a, S> {
    pub findings: Findings<'a>,
    pub disk: &'a Disk,
    /// Begun by the first part that is a table.
    pub census: Option<Census>,
    pub sink: &'a mut S,
    seen: Seen,
    sided: [String; 2],
}

/// What the rows have shown that the report does not hold.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen {
    heaviest: Option<HeaviestRow>,
    has_vertex: bool,
    /// Whether a row has said another direction than the user did.
    is_overruled: bool,
}

/// What a checkpoint holds of an [`Emitter`].
#[derive(Serialize, Deserialize)]
pub struct SavedOutput {
    findings: SavedFindings,
    census: Option<Census>,
    #[serde(flatten)]
    seen: Seen,
}

/// The first row whose weight has the most digits.
#[derive(Clone, Serialize, Deserialize)]
struct HeaviestRow {
    magnitude: i32,
    #[serde(with = "crate::os_path")]
    path: PathBuf,
    place: Location,
}

impl<'a, S: GraphSink> Emitter<'a, S> {
    pub fn new(options: &'a ReadOptions, disk: &'a Disk, sink: &'a mut S) -> Self {
        Emitter {
            findings: Findings::new(options),
            disk,
            sink,
            census: None,
            seen: Seen::default(),
            sided: Default::default(),
        }
    }

    pub fn save(&self) -> SavedOutput {
        let (census, seen) = (self.census.clone(), self.seen.clone());
        SavedOutput { findings: self.findings.save(), census, seen }
    }

    pub fn restore(&mut self, saved: SavedOutput) {
        self.findings.restore(saved.findings);
        (self.census, self.seen) = (saved.census, saved.seen);
    }

    /// A vertex on `side` 0 or 1, which matters only in a bipartite graph.
    pub fn vertex(&mut self, name: Name<'_>, side: usize) -> Result<()> {
        self.seen.has_vertex = true;
        let is_sided = self.findings.so_far.is_bipartite;
        self.sink.vertex(if is_sided { on_side(name, side, &mut self.sided[side]) } else { name })
    }

    /// One row of the file.
    #[inline]
    pub fn edge(&mut self, ends: [Name<'_>; 2], weight: RowWeight) -> Result<()> {
        // Most weights are ruled out without counting their digits.
        if let RowWeight::Length(length) = weight
            && (length.exponent > 0 || length.digits >= 10u64.pow(HUGE_MAGNITUDE as u32))
        {
            self.note_weight(length);
        }
        let [mut source, mut target] = ends;
        if self.findings.so_far.is_bipartite {
            let [left, right] = &mut self.sided;
            source = on_side(source, 0, left);
            target = on_side(target, 1, right);
        }
        self.findings.report.count_row([source, target], weight);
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

    /// [`Self::edge`] for two numbers. Only this, the commonest row of all, is always inlined down to
    /// the sink.
    #[inline(always)]
    pub fn numeric_edge(&mut self, [source, target]: [u64; 2], weight: RowWeight) -> Result<()> {
        let Findings { report, so_far, .. } = &mut self.findings;
        if matches!(weight, RowWeight::Hop) && !so_far.is_bipartite && report.rows >= ROWS_SHOWN {
            report.rows += 1;
            return self.sink.edge(Name::Number(source), Name::Number(target), None);
        }
        self.edge([Name::Number(source), Name::Number(target)], weight)
    }

    fn note_weight(&mut self, length: Decimal) {
        let least = self.seen.heaviest.as_ref().map_or(HUGE_MAGNITUDE, |row| row.magnitude + 1);
        if let Some(magnitude) = length.magnitude().filter(|&magnitude| magnitude >= least) {
            let Findings { path, place, .. } = &self.findings;
            self.seen.heaviest = Some(HeaviestRow { magnitude, path: path.clone(), place: *place });
        }
    }

    /// One row of an edge list or of a Parquet file. `back` is the weight of the reverse arc, if
    /// the table has a column for that.
    #[inline]
    pub fn table_row(
        &mut self,
        ends: [Name<'_>; 2],
        weight: RowWeight,
        back: Option<RowWeight>,
        directed: Option<bool>,
    ) -> Result<()> {
        if let Some(census) = &mut self.census {
            census.see_ends(ends);
        }
        match (weight, back) {
            (_, None | Some(RowWeight::Infinite)) => self.typed_edge(ends, weight, directed),
            (RowWeight::Infinite, Some(back)) => self.edge([ends[1], ends[0]], back),
            (_, Some(back)) => {
                self.edge(ends, weight)?;
                self.edge([ends[1], ends[0]], back)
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
        if source == target || self.findings.so_far.is_bipartite {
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
        if let Some(given) = self.findings.options.directed {
            // Only the first row that disagrees is worth the words.
            if given != directed && !std::mem::replace(&mut self.seen.is_overruled, true) {
                let word = if directed { "Directed" } else { "Undirected" };
                self.findings.declare(
                    directed,
                    format!("{} says {word}", self.findings.what_types_rows()),
                )?;
            }
            return self.edge(ends, weight);
        }
        self.findings.so_far.typed_rows[usize::from(directed)] += 1;
        if directed { self.edge(ends, weight) } else { self.edge_both_ways(ends, weight) }
    }

    pub fn finish(self) -> Result<ReadReport> {
        let mut findings = self.findings;
        let may_be_empty = self.sink.may_stay_empty() && findings.report.bad_rows == 0;
        if findings.report.rows == 0 && !self.seen.has_vertex && !may_be_empty {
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
        if let Some(census) = self.census {
            census.judge(&mut findings);
        }
        if let Some(HeaviestRow { path, place, .. }) = self.seen.heaviest {
            findings.enter(&path);
            let located = findings.error(place, "").to_string();
            findings.report.heaviest_row = Some(located.trim_end_matches(": ").into());
        }
        (findings.report.directed, findings.report.direction_reason) = findings.direction();
        findings.report.bipartite = findings.so_far.is_bipartite;
        Ok(findings.report)
    }
}

fn on_side<'b>(name: Name<'_>, side: usize, text: &'b mut String) -> Name<'b> {
    text.clear();
    let _ = write!(text, "{}{name}", SIDES[side]);
    Name::Text(text)
}
