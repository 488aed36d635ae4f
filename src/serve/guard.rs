//! Who may ask.
//!
//! A web page can make the user's browser send requests to any address. Those to another site than
//! its own are told by `Origin` and `Sec-Fetch-Site`. It can also point its own name at this machine
//! (DNS rebinding), and those are told by `Host`.

use std::net::{Ipv4Addr, Ipv6Addr};

use hyper::header::{AUTHORIZATION, HOST, ORIGIN};
use hyper::{HeaderMap, StatusCode};
use subtle::ConstantTimeEq;

use super::reply::Refusal;

pub struct Guard {
    /// What each request must bear. No page has it, so any `Host` will then do.
    pub token: Option<String>,
    /// The names that this server goes by, beside `localhost` and addresses.
    pub hosts: Vec<String>,
}

impl Guard {
    pub(super) fn admit(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        // `none` is an address that the user has typed.
        let is_from_page = headers.contains_key(ORIGIN)
            || headers.get("sec-fetch-site").is_some_and(|site| site != "none");
        if is_from_page {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "requests from web pages are refused"));
        }
        match &self.token {
            Some(token) => check_token(headers, token),
            None => self.check_host(headers),
        }
    }

    /// A request without any is not from a browser.
    fn check_host(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        for host in headers.get_all(HOST) {
            let host = String::from_utf8_lossy(host.as_bytes());
            if !self.goes_by(&host) {
                let problem = format!("the Host {host:?} is neither localhost nor an --allow-host");
                return Err(Refusal::new(StatusCode::FORBIDDEN, problem));
            }
        }
        Ok(())
    }

    fn goes_by(&self, host: &str) -> bool {
        let name = match host.rsplit_once(':') {
            Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
            _ => host,
        };
        let in_brackets = name.strip_prefix('[').and_then(|name| name.strip_suffix(']'));
        name.parse::<Ipv4Addr>().is_ok()
            || in_brackets.is_some_and(|address| address.parse::<Ipv6Addr>().is_ok())
            || name.eq_ignore_ascii_case("localhost")
            || self.hosts.iter().any(|known| name.eq_ignore_ascii_case(known))
    }
}

fn check_token(headers: &HeaderMap, token: &str) -> Result<(), Refusal> {
    let credentials = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let problem = match credentials.and_then(|credentials| credentials.split_once(' ')) {
        Some((scheme, given)) if scheme.eq_ignore_ascii_case("bearer") => {
            if given.trim_start().as_bytes().ct_eq(token.as_bytes()).into() {
                return Ok(());
            }
            "the token is wrong"
        }
        _ => "the request needs the header Authorization: Bearer TOKEN",
    };
    Err(Refusal::new(StatusCode::UNAUTHORIZED, problem))
}
