//! `hopdb completions`

use clap::CommandFactory;

use super::{Command, print};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct CompletionsArgs {
    /// The shell
    shell: clap_complete::Shell,
}

const EXAMPLES: &str = "\
Examples:
  hopdb completions bash > ~/.local/share/bash-completion/completions/hopdb
  hopdb completions fish > ~/.config/fish/completions/hopdb.fish";

pub fn run(args: CompletionsArgs) -> anyhow::Result<()> {
    // Into memory, because the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Command::command(), "hopdb", &mut script);
    print(script)
}
