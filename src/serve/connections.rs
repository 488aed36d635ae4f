//! Takes connections up to their limit, and ends those that dawdle.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{self, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutStream;

use super::Service;
use super::event_loops::EventLoops;
use super::respond::respond;

/// The most that a request's line and headers may take. Two of the longest names fit, even if each
/// byte is escaped.
const HEAD_BYTES: usize = 128 << 10;

/// How long a client may go on sending after its last reply.
const LINGER: Duration = Duration::from_secs(2);

/// The connections past the limit that are given that time.
const MOST_LINGERING: usize = 64;

/// A process that has no file descriptor left fails to accept at once, and would spin.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);

/// Serves until `stop` is set, and then until the requests under way have their replies.
pub async fn accept(
    listener: TcpListener,
    loops: &EventLoops,
    service: &Arc<Service>,
    mut stop: watch::Receiver<bool>,
) {
    let most = service.limits.connections;
    let seats = Arc::new(Semaphore::new(most as usize));
    let lingering = Arc::new(Semaphore::new(MOST_LINGERING));
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = is_set(&mut stop) => break,
        };
        let stream = match accepted {
            Ok((stream, _)) => stream,
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
            Err(error) => {
                tracing::warn!(event = "warning", "cannot accept a connection: {error}");
                sleep(PAUSE_AFTER_FAILURE).await;
                continue;
            }
        };
        if let Ok(seat) = Arc::clone(&seats).try_acquire_owned() {
            let (service, stop) = (Arc::clone(service), stop.clone());
            loops.hand_over(stream, |stream| async move {
                converse(stream, service, stop).await;
                drop(seat);
            });
        } else {
            service.metrics.refused_connections.add(1);
            tokio::spawn(turn_away(stream, most, Arc::clone(&lingering)));
        }
    }
    drop(listener);
    tracing::info!(event = "stopping", "stopping, once the requests under way have their replies");
    // One time limit for a reply to be made, and one for it to be taken.
    if timeout(service.limits.time * 2, seats.acquire_many(most)).await.is_err() {
        tracing::warn!(event = "warning", "some clients were too slow to take their replies");
    }
}

async fn is_set(flag: &mut watch::Receiver<bool>) {
    let _ = flag.wait_for(|&is_set| is_set).await;
}

/// When the client leaves, hyper drops the future of its reply, and that stops the work.
async fn converse(mut stream: TcpStream, service: Arc<Service>, mut stop: watch::Receiver<bool>) {
    let _open = service.metrics.connections.hold();
    let _ = stream.set_nodelay(true);
    {
        let mut impatient = TimeoutStream::new(&mut stream);
        impatient.set_write_timeout(Some(service.limits.time));
        let reply = |request| async { Ok::<_, Infallible>(respond(&service, request).await) };
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(service.limits.time)
            .max_buf_size(HEAD_BYTES)
            .serve_connection(TokioIo::new(Box::pin(impatient)), service_fn(reply));
        let mut connection = pin!(connection);
        // An error here is the client's, and hyper has told it where that was possible.
        tokio::select! {
            biased;
            _ = &mut connection => {}
            () = is_set(&mut stop) => {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
                return;
            }
        }
    }
    linger(stream).await;
}

/// The reply does not wait for a request, so that clients which send none cannot hold it up.
async fn turn_away(mut stream: TcpStream, most: u32, lingering: Arc<Semaphore>) {
    let error = format!("the server has {most} connections, which is its --max-connections");
    let body = serde_json::json!({ "error": error }).to_string();
    let reply = format!(
        "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\n\
         content-length: {}\r\nconnection: close\r\n\r\n{body}",
        body.len()
    );
    let _ = stream.write_all(reply.as_bytes()).await;
    if let Ok(_seat) = lingering.try_acquire() {
        linger(stream).await;
    }
}

/// To close with bytes unread resets the connection, and a client that is still sending a body would
/// never learn why it was refused.
async fn linger(mut stream: TcpStream) {
    let _ = stream.shutdown().await;
    let _ = timeout(LINGER, io::copy(&mut stream, &mut io::sink())).await;
}
