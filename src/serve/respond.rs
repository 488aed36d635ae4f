//! From a request to its reply, within the time limit.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{ALLOW, HeaderValue};
use hyper::{Request, StatusCode};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, timeout_at};

use super::changes::Change;
use super::current::Version;
use super::json::parse_body;
use super::questions::{self, Asking, Effort, Question, check_length};
use super::reply::{JSON, Refusal, Reply, json_reply, reply};
use super::route::Route;
use super::workers::Lane;
use super::{Service, body, metrics};

const OPENAPI: &str = include_str!("openapi.json");

/// A larger body is parsed by a worker.
const SMALL_BODY_BYTES: usize = 16 << 10;

pub async fn respond(service: &Service, request: Request<Incoming>) -> Reply {
    let began = Instant::now();
    let route = Route::at(request.uri().path());
    let exchange = Exchange { service, deadline: began + service.limits.time };
    let outcome = exchange.dispatch(route, request).await;
    let mut reply = outcome.unwrap_or_else(|refusal| refusal.into_reply(service.reword));
    if let Some(route) = route.filter(|_| reply.status() == StatusCode::METHOD_NOT_ALLOWED) {
        reply.headers_mut().insert(ALLOW, HeaderValue::from_static(route.methods()));
    }
    service.metrics.count_reply(route, reply.status(), began.elapsed());
    reply
}

/// One request, under way.
struct Exchange<'a> {
    service: &'a Service,
    deadline: Instant,
}

#[derive(Serialize)]
struct Health<'a> {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    problem: Option<&'a str>,
    #[serde(flatten)]
    version: Version,
}

impl Exchange<'_> {
    async fn dispatch(
        &self,
        route: Option<Route>,
        request: Request<Incoming>,
    ) -> Result<Reply, Refusal> {
        self.service.guard.admit(request.headers())?;
        match check_route(route, &request)? {
            Route::Distance => {
                let query = request.uri().query().unwrap_or_default();
                self.ask(questions::OnePair::parse(query)?).await
            }
            Route::Distances => self.ask(self.read::<questions::ManyPairs>(request).await?).await,
            Route::Path => self.ask(self.read::<questions::Path>(request).await?).await,
            Route::Within => self.ask(self.read::<questions::Within>(request).await?).await,
            Route::Nearest => self.ask(self.read::<questions::Nearest>(request).await?).await,
            Route::Edges => self.change(request).await,
            Route::Health => self.health(),
            Route::Stats => self.stats().await,
            Route::Metrics => self.metrics(),
            Route::OpenApi => Ok(reply(JSON, OPENAPI)),
        }
    }

    async fn read<T: DeserializeOwned + Send + 'static>(
        &self,
        request: Request<Incoming>,
    ) -> Result<T, Refusal> {
        let most_bytes = self.service.limits.body_bytes;
        let body = body::receive(request, most_bytes, self.deadline).await?;
        if body.len() <= SMALL_BODY_BYTES {
            return parse_body(&body);
        }
        self.in_time(self.service.workers.run(Lane::Large, move |_| parse_body(&body))).await
    }

    async fn ask(&self, question: impl Question) -> Result<Reply, Refusal> {
        let Service { current, limits, workers, is_mapped, .. } = self.service;
        let snapshot = current.snapshot()?;
        let lane = match question.effort() {
            Effort::FewJoins if *is_mapped && snapshot.index.has_cover() => {
                return question.answer(&Asking { index: &snapshot.index, limits, cancel: None });
            }
            Effort::FewJoins | Effort::FewSearches => Lane::Small,
            Effort::Unbounded => Lane::Large,
        };
        // A question that waits for a worker must not keep an outdated index open.
        drop(snapshot);
        let (current, limits) = (Arc::clone(current), *limits);
        let job = workers.run(lane, move |cancel| {
            let snapshot = current.snapshot()?;
            let index = &snapshot.index.cancelled_by(Arc::clone(&cancel));
            question.answer(&Asking { index, limits: &limits, cancel: Some(&cancel) })
        });
        self.in_time(job).await
    }

    async fn in_time<T>(
        &self,
        job: impl Future<Output = Result<T, Refusal>>,
    ) -> Result<T, Refusal> {
        let problem = "the request was given up at the server's --timeout";
        timeout_at(self.deadline, job).await.unwrap_or_else(|_| Err(Refusal::unavailable(problem)))
    }

    async fn change(&self, request: Request<Incoming>) -> Result<Reply, Refusal> {
        if !self.service.allows_updates {
            let problem = "the server takes no changes, since it has no --allow-updates";
            return Err(Refusal::new(StatusCode::FORBIDDEN, problem));
        }
        let change: Change = self.read(request).await?;
        check_length(change.edge_count(), "edges", &self.service.limits)?;
        match timeout_at(self.deadline, self.service.changes.make(change)).await {
            Ok(version) => json_reply(&version?),
            Err(_) => Err(Refusal::unavailable(
                "the change was not done within the server's --timeout, and may yet be made; \
                 it is safe to send again",
            )),
        }
    }

    fn health(&self) -> Result<Reply, Refusal> {
        let served = self.service.current.get();
        let problem = served.problem.clone();
        json_reply(&Health {
            status: if problem.is_some() { "stale" } else { "ok" },
            problem: problem.as_deref(),
            version: served.into_snapshot()?.version(),
        })
    }

    async fn stats(&self) -> Result<Reply, Refusal> {
        let snapshot = self.service.current.snapshot()?;
        if let Some(stats) = snapshot.stats.get() {
            return json_reply(stats);
        }
        let job = self.service.workers.run(Lane::Large, move |_| {
            let stats = snapshot.index.stats()?;
            json_reply(snapshot.stats.get_or_init(|| stats))
        });
        self.in_time(job).await
    }

    fn metrics(&self) -> Result<Reply, Refusal> {
        let Service { current, metrics, changes, .. } = self.service;
        let page = metrics.render(&current.get(), changes.waiting()).map_err(Refusal::internal)?;
        Ok(reply(metrics::CONTENT_TYPE, page))
    }
}

fn check_route(route: Option<Route>, request: &Request<Incoming>) -> Result<Route, Refusal> {
    let (path, method) = (request.uri().path(), request.method());
    let Some(route) = route else {
        let problem = format!("there is no route {path:?}; /openapi.json lists them");
        return Err(Refusal::new(StatusCode::NOT_FOUND, problem));
    };
    if !route.takes(method) {
        let problem = format!("{path} takes {}, and not {method}", route.methods());
        return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, problem));
    }
    // An option that was put there would else be ignored in silence.
    if method == "POST" && request.uri().query().is_some_and(|query| !query.is_empty()) {
        return Err(Refusal::bad_request(format!("{path} takes its options in the body")));
    }
    Ok(route)
}
