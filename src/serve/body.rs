//! Receives a request's body.

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::CONTENT_TYPE;
use hyper::{Request, StatusCode};
use tokio::time::{Instant, timeout_at};

use super::reply::{JSON, Refusal};

pub async fn receive(
    request: Request<Incoming>,
    most_bytes: usize,
    deadline: Instant,
) -> Result<Bytes, Refusal> {
    // A browser lets any page send forms and plain text, but asks the server before it sends JSON.
    let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or_default();
    if !media_type.trim().eq_ignore_ascii_case(JSON) {
        let problem = format!("the request needs the header Content-Type: {JSON}");
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, problem));
    }
    let too_large = || {
        let problem = format!("the body has more than {most_bytes} bytes, which is --max-body");
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, problem)
    };
    if request.body().size_hint().lower() > most_bytes as u64 {
        return Err(too_large());
    }
    match timeout_at(deadline, Limited::new(request.into_body(), most_bytes).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err(Refusal::bad_request(format!("cannot read the body: {error}"))),
        Err(_) => {
            let problem = "the body did not arrive within the server's --timeout";
            Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, problem))
        }
    }
}
