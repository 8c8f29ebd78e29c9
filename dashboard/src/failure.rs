//! Why a request has no answer.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use broadfarm_report::ReportError;
use broadfarm_store::StoreError;

#[derive(Clone, Debug)]
pub(crate) enum Failure {
    /// Asking the same again would not help.
    Request(String),
    SourceLost(String),
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Query(_) | StoreError::Limit(_) | StoreError::UnknownSweep { .. } => {
                Self::Request(error.to_string())
            }
            _ => Self::SourceLost(error.to_string()),
        }
    }
}

impl From<ReportError> for Failure {
    fn from(error: ReportError) -> Self {
        match error {
            ReportError::Store(error) => error.into(),
            _ => Self::Request(error.to_string()),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        match self {
            Self::Request(cause) => (StatusCode::BAD_REQUEST, cause),
            Self::SourceLost(cause) => (StatusCode::SERVICE_UNAVAILABLE, cause),
        }
        .into_response()
    }
}
