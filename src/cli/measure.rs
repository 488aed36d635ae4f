//! `hopdb measure`

use std::num::NonZeroUsize;

use hopdb::{Diameter, DistanceBin, Measures};
use serde::Serialize;

use super::describe::{Fact, fact_lines};
use super::human::{count, percent};
use super::print;
use super::rows::IndexFlags;
use super::stats::ReportTable;

/// Estimate the distribution of distances, their mean and the effective diameter
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct MeasureArgs {
    #[command(flatten)]
    index: IndexFlags,
    /// The random pairs to ask. A graph that has no more pairs is measured exactly
    #[arg(long, value_name = "N", default_value_t = Measures::DEFAULT_SAMPLES)]
    samples: u64,
    /// The same seed gives the same pairs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Also find the longest distance: exactly if the graph is undirected, and else its bounds
    #[arg(long)]
    diameter: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// The most threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

const EXAMPLES: &str = "\
Examples:
  hopdb measure graph.hop
  hopdb measure graph.hop --samples 1000000 --diameter --json

The figures are about the ordered pairs of different vertices that a path joins. Each interval is one
of 95% confidence.";

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    measures: Measures,
    #[serde(flatten)]
    diameter: Option<Diameter>,
}

pub fn run(args: MeasureArgs) -> anyhow::Result<()> {
    let mut index = args.index.open()?;
    crate::set_given!(index: with_threads(args.threads));
    let measures = index.measure(args.samples, args.seed)?;
    let diameter = args.diameter.then(|| index.diameter()).transpose()?;
    if args.json {
        return print(format!("{:#}\n", serde_json::to_value(Report { measures, diameter })?));
    }
    let mut facts = facts(&measures);
    facts.extend(diameter.map(|diameter| match diameter.exact() {
        Some(exact) => ("diameter", exact.to_string()),
        None => {
            ("diameter bounds", format!("at least {}, at most {}", diameter.least, diameter.most))
        }
    }));
    let mut text = fact_lines(&facts);
    if !measures.histogram.is_empty() {
        text += &format!("\n{}", histogram(&measures).to_text());
    }
    print(text)
}

pub fn facts(measures: &Measures) -> Vec<Fact> {
    let estimate = |value, interval, show: fn(f64) -> String| match measures.is_exact {
        true => show(value),
        false => format!("{} ({})", show(value), between(interval, show)),
    };
    let pairs = match measures.is_exact {
        true => format!("all {}", count(measures.samples)),
        false => format!("{} at random, with 95% intervals", count(measures.samples)),
    };
    let reachable = estimate(measures.reachable_share, measures.reachable_share_interval, percent);
    let mut facts = vec![("pairs", pairs), ("reachable", reachable)];
    for (name, figure) in [
        ("mean distance", measures.mean_distance.zip(measures.mean_distance_interval)),
        (
            "effective diameter",
            measures.effective_diameter.zip(measures.effective_diameter_interval),
        ),
    ] {
        facts
            .extend(figure.map(|(value, interval)| (name, estimate(value, interval, four_digits))));
    }
    facts
}

/// `3`, or `20 to 39`.
pub fn distances_of(bin: &DistanceBin) -> String {
    if bin.from == bin.to { bin.from.to_string() } else { format!("{} to {}", bin.from, bin.to) }
}

fn histogram(measures: &Measures) -> ReportTable {
    let row = |bin: &DistanceBin| {
        vec![
            distances_of(bin),
            count(bin.pairs),
            percent(bin.share),
            between(bin.share_interval, percent),
        ]
    };
    ReportTable {
        headings: &["distance", "pairs", "share", "interval"],
        rows: measures.histogram.iter().map(row).collect(),
    }
}

fn between([low, high]: [f64; 2], show: fn(f64) -> String) -> String {
    format!("{} to {}", show(low), show(high))
}

/// At least four significant digits.
fn four_digits(number: f64) -> String {
    let decimals = if number > 0.0 { (3.0 - number.log10().floor()).max(0.0) } else { 0.0 };
    format!("{number:.*}", decimals as usize)
}
