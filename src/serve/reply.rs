//! Replies, and the errors among them.

use hopdb::ErrorKind;
use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderValue, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use hyper::{Response, StatusCode};
use serde::Serialize;

use super::Reword;

pub const JSON: &str = "application/json";

pub type Reply = Response<Full<Bytes>>;

/// Why a request gets no answer.
pub enum Refusal {
    Server(StatusCode, String),
    Library(hopdb::Error),
}

pub fn reply(content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut reply = Response::new(Full::new(body.into()));
    let headers = reply.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    // A name that looks like markup must not make a browser take the reply for a page.
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    reply
}

pub fn json_reply(body: &impl Serialize) -> Result<Reply, Refusal> {
    let body = serde_json::to_vec(body).map_err(Refusal::internal)?;
    Ok(reply(JSON, body))
}

impl Refusal {
    pub fn new(status: StatusCode, problem: impl Into<String>) -> Self {
        Refusal::Server(status, problem.into())
    }

    pub fn bad_request(problem: impl Into<String>) -> Self {
        Refusal::new(StatusCode::BAD_REQUEST, problem)
    }

    pub fn unavailable(problem: impl Into<String>) -> Self {
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, problem)
    }

    pub fn internal(cause: impl std::fmt::Display) -> Self {
        let problem = format!("internal error, please report it: {cause}");
        Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, problem)
    }

    /// A fault that is not the client's is logged too.
    pub fn into_reply(self, reword: Reword) -> Reply {
        let (status, problem) = match self {
            Refusal::Server(status, problem) => (status, problem),
            Refusal::Library(error) => (status_of(error.kind()), reword(&error.to_string())),
        };
        if status == StatusCode::INTERNAL_SERVER_ERROR {
            tracing::error!(event = "error", "{problem}");
        }
        let mut reply = reply(JSON, serde_json::json!({ "error": problem }).to_string());
        *reply.status_mut() = status;
        if status == StatusCode::UNAUTHORIZED {
            reply.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        reply
    }
}

impl From<hopdb::Error> for Refusal {
    fn from(error: hopdb::Error) -> Self {
        Refusal::Library(error)
    }
}

fn status_of(kind: ErrorKind) -> StatusCode {
    match kind {
        ErrorKind::Usage | ErrorKind::Input => StatusCode::BAD_REQUEST,
        ErrorKind::Refused => StatusCode::CONFLICT,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}
