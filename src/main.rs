//! The `hopdb` command.

fn main() -> std::process::ExitCode {
    hopdb::cli::run(std::env::args_os().skip(1), &()).into()
}
