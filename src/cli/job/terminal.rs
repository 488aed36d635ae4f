//! A build on a terminal: a bar for the stage under way, below a line for all that is finished.

use hopdb::{Event, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use super::pace::{Speedometer, overall, stage_title};
use super::{BuiltIndex, Reporter, UpdatedIndex};
use crate::cli::{describe, log};

const BAR_UNITS: u64 = 1000;
const MEASURED: &str = "{prefix} [{wide_bar}] {percent:>3}% {msg:<27}";
const UNMEASURED: &str = "{prefix} {spinner} {msg}";

pub struct Terminal {
    pub bar: ProgressBar,
    template: &'static str,
    speedometer: Speedometer,
}

impl Terminal {
    /// Nothing, unless standard error is a terminal that can redraw a line.
    pub fn new() -> Option<Self> {
        let bar = Some(ProgressBar::new(BAR_UNITS)).filter(|bar| !bar.is_hidden())?;
        bar.set_style(style(UNMEASURED));
        Some(Terminal { bar, template: UNMEASURED, speedometer: Speedometer::default() })
    }

    fn say(&self, line: &str) {
        self.bar.suspend(|| log::plain(line));
    }

    fn draw(&mut self, progress: &Progress) {
        let template = if progress.fraction.is_some() { MEASURED } else { UNMEASURED };
        if std::mem::replace(&mut self.template, template) != template {
            self.bar.set_style(style(template));
        }
        let done = (progress.fraction.unwrap_or(0.0) * BAR_UNITS as f64) as u64;
        self.bar.update(|state| state.set_pos(done));
        self.bar.set_prefix(match overall(progress) {
            Some(overall) => format!("{overall}, {}", stage_title(progress)),
            None => stage_title(progress),
        });
        self.bar
            .set_message(self.speedometer.pace(progress).words().collect::<Vec<_>>().join(", "));
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ")
}

impl Reporter for Terminal {
    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::Graph(graph) => describe::fact_lines(&describe::graph(graph))
                .lines()
                .for_each(|line| self.say(line)),
            Event::Notice(text) => self.say(&format!("note: {text}")),
            Event::Warning(text) => self.say(&format!("warning: {text}")),
            Event::Iteration(stats) => self.say(&describe::iteration(stats)),
            Event::Forecast(forecast) => {
                self.say(&format!("forecast: {}", describe::forecast(forecast)));
                describe::choices(forecast)
                    .inspect(|choices| self.say(&format!("choices: {choices}")));
            }
            Event::Progress(progress) => self.draw(progress),
        }
    }

    fn built(&mut self, built: &BuiltIndex) {
        log::plain(&built.to_string());
    }

    fn updated(&mut self, updated: &UpdatedIndex) {
        log::plain(&updated.to_string());
    }
}
