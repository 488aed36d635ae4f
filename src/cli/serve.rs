//! `hopdb serve`

use std::net::{SocketAddr, ToSocketAddrs};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io, thread};

use anyhow::{Context, ensure};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::human::printable;
use super::log::{self, LogFormat};
use super::rows::IndexFlags;
use super::spelling::with_flags;
use super::{WrongCall, print};
use crate::serve::{Guard, IndexSource, Limits, Options, Server};

/// Answer questions over HTTP, in JSON
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ServeArgs {
    #[command(flatten)]
    index: IndexFlags,
    /// The address and port to listen on; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:4680", value_parser = address)]
    listen: SocketAddr,
    /// Let POST /edges change the index, which must have been built with --updatable
    #[arg(long)]
    allow_updates: bool,
    /// Answer only requests with `Authorization: Bearer TOKEN`, where TOKEN is this file's one line
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Answer anyone who can reach an address that is not loopback
    #[arg(long, conflicts_with = "token_file")]
    no_token: bool,
    /// Without a token, also answer requests for this host name; it can be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "token_file", value_parser = host_name)]
    allow_host: Vec<String>,
    /// Serve each new file at once, without first reading all of it to find damage
    #[arg(long)]
    no_verify: bool,
    /// The threads that answer; up to 16 of them serve connections [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// How to write the log, which goes to standard error
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitFlags {
    /// The largest body of a request
    #[arg(long, value_name = "SIZE", default_value = "4M", value_parser = hopdb::parse_size)]
    max_body: u64,
    /// The most pairs, sources, targets or edges in a request
    #[arg(long, value_name = "N", default_value = "100000")]
    max_pairs: NonZeroUsize,
    /// The most rows, or vertices of paths, in a reply
    #[arg(long, value_name = "N", default_value = "100000")]
    max_rows: NonZeroUsize,
    /// The most open connections
    #[arg(long, value_name = "N", default_value = "512")]
    max_connections: NonZeroU32,
    /// The longest that a request may take, and that a client may be silent
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
    /// What an update may take beside the served index, from 32M [default: half of the machine's or the cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = hopdb::parse_size, requires = "allow_updates")]
    memory: Option<u64>,
}

const EXAMPLES: &str = r#"Examples:
  hopdb serve graph.hop
  curl 'localhost:4680/distance?source=17&target=42'
  curl localhost:4680/distances --json '{"source": 17, "targets": [42, 43]}'
  hopdb serve graph.hop --listen 0.0.0.0:4680 --token-file token.txt --allow-updates

/openapi.json describes every request. The server follows the index when an update or a build changes
it. SIGTERM and Ctrl-C let the requests under way finish."#;

const LONGEST_TIMEOUT_SECONDS: f64 = 86_400.0;

pub fn run(args: ServeArgs) -> anyhow::Result<()> {
    log::start(args.log_format);
    let address = args.listen;
    if !address.ip().to_canonical().is_loopback() && args.token_file.is_none() && !args.no_token {
        let advice = "give --token-file, or --no-token to answer anyone";
        return Err(WrongCall(format!("other machines can reach {address}: {advice}")).into());
    }
    let token = args.token_file.as_deref().map(read_token).transpose()?;
    let server = Server::start(Options {
        index: IndexSource {
            path: args.index.index,
            is_mapped: !args.index.disk,
            verifies: !args.no_verify,
        },
        address,
        guard: Guard { token, hosts: args.allow_host },
        limits: Limits {
            body_bytes: usize::try_from(args.limits.max_body).unwrap_or(usize::MAX),
            pairs: args.limits.max_pairs.get(),
            rows: args.limits.max_rows.get(),
            connections: args.limits.max_connections.get(),
            time: args.limits.timeout,
        },
        allows_updates: args.allow_updates,
        update_memory: args.limits.memory,
        threads: hopdb::parallel::thread_count(args.threads),
        reword: |message| printable(&with_flags(message)),
    })?;
    on_signal(server.stopper()).context("cannot watch for signals")?;
    print(format!("listening on http://{}\n", server.address()?))?;
    server.run()
}

/// Calls `stop` on the first SIGINT or SIGTERM, and exits on the second.
fn on_signal(stop: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    thread::Builder::new().name("signals".into()).spawn(move || {
        let mut signals = signals.forever();
        signals.next();
        stop();
        signals.next();
        signal_hook::low_level::exit(1);
    })?;
    Ok(())
}

fn read_token(file: &Path) -> anyhow::Result<String> {
    let text =
        fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    let token = text.trim_start_matches('\u{feff}').trim();
    ensure!(
        !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()),
        "{} must hold one token, of printable ASCII without spaces",
        file.display()
    );
    Ok(token.into())
}

/// Of a name's addresses it takes one of IPv4, which is the one that all clients try.
fn address(text: &str) -> Result<SocketAddr, String> {
    let addresses = text.to_socket_addrs();
    let addresses = addresses.map_err(|error| format!("{error}; write it as 127.0.0.1:4680"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "it has no address".into())
}

fn host_name(text: &str) -> Result<String, &'static str> {
    match text.is_empty() || text.contains([':', '/', '*']) {
        true => Err("it must be one name, without a scheme or a port"),
        false => Ok(text.into()),
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse() {
        Ok(seconds) if seconds > 0.0 && seconds <= LONGEST_TIMEOUT_SECONDS => {
            Ok(Duration::from_secs_f64(seconds))
        }
        _ => Err(format!("it must be above 0, and at most {LONGEST_TIMEOUT_SECONDS}")),
    }
}
