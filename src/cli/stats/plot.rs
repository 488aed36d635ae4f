//! Line and column plots as inline SVG.

use std::ops::Range;

use super::markup::escape;

/// Where the data lies in a picture of 420 by 220. The y axis points up.
const X: Range<f64> = 48.0..400.0;
const Y: Range<f64> = 182.0..10.0;

/// Past this many points, a line's dots would run together.
const MOST_DOTS: usize = 60;

pub struct Axis {
    range: Range<f64>,
    is_log: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From 0 to a round number that is at least `largest`.
    pub fn linear(largest: f64, unit: &str) -> Self {
        let largest = if largest > 0.0 { largest } else { 1.0 };
        let step = round_step(largest / 5.0);
        let steps = (largest / step).ceil();
        let values = (0..=steps as u32).map(|tick| f64::from(tick) * step);
        let ticks = values.map(|value| (value, short(value) + unit)).collect();
        Axis { range: 0.0..steps * step, is_log: false, ticks }
    }

    /// From 1 to a power of ten that is at least `largest`. Less than 1 is drawn as 1.
    pub fn log(largest: f64) -> Self {
        let top = largest.max(10.0).log10().ceil() as i32;
        let values = (0..=top).step_by(top as usize / 8 + 1).map(|power| 10f64.powi(power));
        let ticks = values.map(|value| (value, short(value))).collect();
        Axis { range: 0.0..f64::from(top), is_log: true, ticks }
    }

    /// The places 1 to `count`, of which a few are labelled by `name`.
    pub fn places(count: usize, name: impl Fn(usize) -> String) -> Self {
        let step = round_step(count as f64 / 12.0).max(1.0) as usize;
        let ticks = (step..=count).step_by(step).map(|place| (place as f64, name(place)));
        Axis { range: 0.5..count as f64 + 0.5, is_log: false, ticks: ticks.collect() }
    }

    fn position(&self, value: f64, span: Range<f64>) -> f64 {
        let value = if self.is_log { value.max(1.0).log10() } else { value };
        let share = (value - self.range.start) / (self.range.end - self.range.start);
        span.start + share.clamp(0.0, 1.0) * (span.end - span.start)
    }
}

/// The least of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .iter()
        .map(|lead| lead * power)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

/// `0.25`, `300`, `1.5k` or `20M`.
pub fn short(value: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, letter) = units.into_iter().find(|(unit, _)| value >= *unit).unwrap_or((1.0, ""));
    let precision = if unit > 1.0 { 10.0 } else { 1e6 };
    format!("{}{letter}", (value / unit * precision).round() / precision)
}

pub struct Plot {
    x: Axis,
    y: Axis,
    marks: String,
    legend: Vec<&'static str>,
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Plot { x, y, marks: String::new(), legend: Vec::new() }
    }

    pub fn line(mut self, name: &'static str, points: &[(f64, f64)]) -> Self {
        let at = |&(x, y): &(f64, f64)| (self.x.position(x, X), self.y.position(y, Y));
        let path: String = points.iter().map(at).map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        let dot = |point: &(f64, f64)| {
            let (x, y) = at(point);
            let value = short((point.1 * 1e3).round() / 1e3);
            let title = format!("<title>{name} at {}: {value}</title>", point.0);
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5">{title}</circle>"#)
        };
        let dots: String = points.iter().filter(|_| points.len() <= MOST_DOTS).map(dot).collect();
        let series = self.legend.len();
        self.marks +=
            &format!(r#"<g class="series{series}"><polyline points="{path}"/>{dots}</g>"#);
        self.legend.push(name);
        self
    }

    /// A column for each place, with its height and its title.
    pub fn columns(mut self, columns: &[(f64, String)]) -> Self {
        let width = 0.8 * (X.end - X.start) / columns.len() as f64;
        for (place, (value, title)) in (1..).zip(columns) {
            let x = self.x.position(f64::from(place), X) - width / 2.0;
            let y = self.y.position(*value, Y);
            let height = Y.start - y;
            let title = escape(title);
            self.marks += &format!(
                r#"<rect class="series0" x="{x:.2}" y="{y:.1}" width="{width:.2}" height="{height:.1}"><title>{title}</title></rect>"#
            );
        }
        self
    }

    /// `across` says what the x axis counts.
    pub fn render(self, across: &str) -> String {
        let text = |x: f64, y: f64, anchor: &str, text: &str| {
            format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(text))
        };
        let mut svg = String::from(r#"<svg viewBox="0 0 420 220" role="img">"#);
        for (value, label) in &self.y.ticks {
            let y = self.y.position(*value, Y);
            svg += &format!(r#"<path class="grid" d="M{} {y:.1}H{}"/>"#, X.start, X.end);
            svg += &text(X.start - 6.0, y + 4.0, "end", label);
        }
        for (value, label) in &self.x.ticks {
            svg += &text(self.x.position(*value, X), Y.start + 16.0, "middle", label);
        }
        svg += &text(X.start.midpoint(X.end), Y.start + 33.0, "middle", across);
        let keys = self.legend.iter().enumerate().filter(|_| self.legend.len() > 1);
        let keys: String = keys
            .map(|(series, name)| format!("<span class=series{series}>● {name}</span> "))
            .collect();
        format!("{svg}{}</svg><div class=legend>{keys}</div>", self.marks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn axes_have_a_few_round_ticks() {
        assert_eq!(labels(Axis::linear(100.0, "%")), "0% 20% 40% 60% 80% 100%");
        assert_eq!(labels(Axis::linear(0.0, "")), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(Axis::linear(1700.0, "")), "0 500 1k 1.5k 2k");
        assert_eq!(labels(Axis::log(2e4)), "1 10 100 1k 10k 100k");
        assert_eq!(labels(Axis::places(1, |place| place.to_string())), "1");
        assert_eq!(Axis::places(1000, |place| place.to_string()).ticks.len(), 10);
        assert_eq!(Axis::log(100.0).position(10.0, 0.0..50.0), 25.0);
    }
}
