//! `hopdb man`: the man page, made from the same definitions as `--help`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;

use super::{Command, print};

/// Print the man page of all the commands
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ManArgs {}

const EXAMPLES: &str = "\
Examples:
  hopdb man | man -l -
  hopdb man > ~/.local/share/man/man1/hopdb.1";

pub fn run(ManArgs {}: ManArgs) -> anyhow::Result<()> {
    let mut root = Command::command().disable_help_subcommand(true);
    root.build();
    let mut page = Vec::new();
    let man = Man::new(root.clone());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    examples(&root, &mut page)?;
    root.get_subcommands().try_for_each(|command| section(command, &mut page))?;
    print(page)
}

/// One section for `command`, in which the sections of its own page are subsections.
fn section(command: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|command| section(command, page));
    }
    let mut own = Vec::new();
    let man = Man::new(command.clone());
    man.render_description_section(&mut own)?;
    man.render_synopsis_section(&mut own)?;
    man.render_options_section(&mut own)?;
    examples(command, &mut own)?;
    writeln!(page, ".SH \"{}\"", command.get_bin_name().unwrap_or_default().to_uppercase())?;
    page.write_all(String::from_utf8_lossy(&own).replace("\n.SH ", "\n.SS ").as_bytes())
}

/// The text after a command's flags, whose indented lines are commands and must not be filled.
fn examples(command: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    writeln!(page, "\n.SH EXAMPLES")?;
    for line in text.lines().filter(|line| *line != "Examples:") {
        match line.replace('\\', r"\e").replace('-', r"\-") {
            line if line.is_empty() => writeln!(page, ".PP"),
            line if line.starts_with(' ') => writeln!(page, ".nf\n{}\n.fi", line.trim_start()),
            line => writeln!(page, "\\&{line}"),
        }?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    fn check_examples(command: &clap::Command) {
        let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let calls = text.lines().filter(|line| line.starts_with(' '));
        let calls = calls.flat_map(|line| line.split(['|', '>', '<', '#'])).map(str::trim);
        let calls: Vec<_> = calls.filter(|call| call.starts_with("hopdb ")).collect();
        assert!(!calls.is_empty(), "{} has no example", command.get_name());
        for call in calls.into_iter().filter(|call| !call.contains(['"', '\''])) {
            if let Err(error) = Command::try_parse_from(call.split_whitespace()) {
                panic!("{call}: {error}");
            }
        }
        command.get_subcommands().for_each(check_examples);
    }

    #[test]
    fn every_command_has_examples_that_parse() {
        check_examples(&Command::command());
    }
}
