//! The page and the addresses that it asks.

use std::io;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::{DefaultBodyLimit, RawQuery, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use serde::Serialize;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::failure::Failure;
use crate::pacing::Paced;
use crate::source::Source;
use crate::status::{self, Rates};
use crate::{curves, guard, query};

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPT: &str = concat!(
    include_str!("page/common.js"),
    include_str!("page/chart.js"),
    include_str!("page/curves.js"),
    include_str!("page/query.js"),
    include_str!("page/status.js"),
);
const MOST_SQL_BYTES: usize = 1 << 20;
const QUERIES_AT_ONCE: usize = 2;

struct Shared<S> {
    source: S,
    rates: Mutex<Rates>,
    status: Paced<status::Status>,
    curves: Paced<curves::Curves>,
    queries: Semaphore,
}

/// A dashboard that has its port and its token, and is ready to serve.
pub struct Dashboard {
    listener: TcpListener,
    token: Arc<str>,
}

impl Dashboard {
    pub fn new(listener: TcpListener) -> io::Result<Self> {
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|error| io::Error::other(error.to_string()))?;
        Ok(Self { listener, token: hex::encode(secret).into() })
    }

    /// The page's address, with the token.
    pub fn url(&self) -> io::Result<String> {
        Ok(format!("http://{}/?token={}", self.listener.local_addr()?, self.token))
    }

    /// Serves until `stop` is ready and the requests under way are answered.
    pub async fn serve<S: Source>(
        self,
        source: S,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> io::Result<()> {
        let (rates, status, curves) = (Mutex::default(), Paced::new(), Paced::new());
        let shared = Shared { source, rates, status, curves, queries: Semaphore::new(QUERIES_AT_ONCE) };
        let router = Router::new()
            .route("/", get(Html(PAGE.replace("{token}", &self.token))))
            .route("/page.css", get(([(CONTENT_TYPE, "text/css; charset=utf-8")], STYLE)))
            .route("/page.js", get(([(CONTENT_TYPE, "text/javascript; charset=utf-8")], SCRIPT)))
            .route("/api/status", get(answer_status::<S>))
            .route("/api/curves", get(answer_curves::<S>))
            .route("/api/sql", post(answer_rows::<S>))
            .route("/api/csv", post(answer_csv::<S>))
            .with_state(Arc::new(shared))
            .layer(DefaultBodyLimit::max(MOST_SQL_BYTES))
            .layer(axum::middleware::from_fn_with_state(self.token, guard::guard));
        axum::serve(self.listener, router).with_graceful_shutdown(stop).await
    }
}

fn json(message: impl Serialize) -> Response {
    let body = serde_json::to_string(&message).expect("a message's keys are text");
    ([(CONTENT_TYPE, "application/json")], body).into_response()
}

async fn answer_status<S: Source>(State(shared): State<Arc<Shared<S>>>) -> Result<Response, Failure> {
    shared.status.answer("", status::read(&shared.source, &shared.rates)).await.map(json)
}

async fn answer_curves<S: Source>(
    State(shared): State<Arc<Shared<S>>>,
    RawQuery(question): RawQuery,
) -> Result<Response, Failure> {
    let question = question.unwrap_or_default();
    let compute = async {
        let choices = form_urlencoded::parse(question.as_bytes()).into_owned().collect();
        let mut reader = shared.source.open().await.map_err(Failure::SourceLost)?;
        let curves = curves::read(&mut reader, &choices).await;
        reader.close().await;
        curves
    };
    shared.curves.answer(&question, compute).await.map(json)
}

async fn answer_rows<S: Source>(
    State(shared): State<Arc<Shared<S>>>,
    sql: String,
) -> Result<Response, Failure> {
    let _turn = shared.queries.acquire().await;
    let mut reader = shared.source.open().await.map_err(Failure::SourceLost)?;
    let rows = query::first_rows(&mut reader, &sql).await;
    reader.close().await;
    rows.map(json)
}

async fn answer_csv<S: Source>(
    State(shared): State<Arc<Shared<S>>>,
    sql: String,
) -> Result<Response, Failure> {
    let _turn = shared.queries.acquire().await;
    let mut reader = shared.source.open().await.map_err(Failure::SourceLost)?;
    let file = query::csv(&mut reader, &sql).await;
    reader.close().await;
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8")], file?).into_response())
}
