//! The API over HTTP: `POST /api/v1/NAME` with a bearer token, in JSON or CBOR.

use crate::Node;
use crate::limits::MAX_BODY;
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::ws::{WebSocketUpgrade, rejection::WebSocketUpgradeRejection};
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use serde::{Serialize, de::DeserializeOwned};
use std::sync::Arc;
use tenon_concept::{Error, ErrorKind, Hash, Result};
use tenon_timeline::cbor;

/// CBOR carries files as they are; JSON, as base64.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Encoding {
    Json,
    Cbor,
}

impl Encoding {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Cbor => "application/cbor",
        }
    }

    pub fn decode<T: DeserializeOwned>(self, bytes: &[u8]) -> Result<T> {
        let decoded = match self {
            Self::Json => serde_json::from_slice(if bytes.is_empty() { b"{}" } else { bytes })
                .map_err(Error::invalid),
            Self::Cbor => cbor::decode(bytes).map_err(Error::invalid),
        };
        decoded.map_err(|error| {
            error
                .at("the request's body")
                .hint("docs/api.md shows the form of a request")
        })
    }

    pub fn encode<T: Serialize>(self, value: &T) -> Result<Vec<u8>> {
        match self {
            Self::Json => serde_json::to_vec(value).map_err(Error::invalid),
            Self::Cbor => Ok(cbor::encode(value)),
        }
    }
}

/// Names the workspace or variant of a call, percent-encoded.
pub(crate) const WORKSPACE: header::HeaderName = header::HeaderName::from_static("tenon-workspace");

struct Service {
    node: Arc<Node>,
    /// The hash of the token in the home's `serving` file.
    local: Hash,
}

pub(crate) fn router(node: Arc<Node>, local_token: &str) -> Router {
    let service = Arc::new(Service {
        node,
        local: Hash::of(local_token.as_bytes()),
    });
    let unknown = async || {
        failure(
            Encoding::Json,
            StatusCode::NOT_FOUND,
            &Error::not_found("there is no such route").hint("calls are POST /api/v1/NAME"),
        )
    };
    Router::new()
        .route("/api/v1/live", get(live))
        .route("/api/v1/{name}", post(call))
        .fallback(unknown)
        .with_state(service)
}

fn respond(encoding: Encoding, status: StatusCode, body: Vec<u8>) -> Response {
    let headers = [
        (header::CONTENT_TYPE, encoding.media_type()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (status, headers, body).into_response()
}

fn failure(encoding: Encoding, status: StatusCode, error: &Error) -> Response {
    respond(encoding, status, encoding.encode(error).unwrap_or_default())
}

pub(crate) fn unknown_token() -> Error {
    Error::refused("the token is missing, unknown or revoked")
        .hint("ask an admin for `tenon token new USER`, and pass it as --token")
}

fn unauthorized(encoding: Encoding) -> Response {
    let failure = failure(encoding, StatusCode::UNAUTHORIZED, &unknown_token());
    ([(header::WWW_AUTHENTICATE, "Bearer")], failure).into_response()
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    value.strip_prefix("Bearer ")
}

impl Service {
    /// The token to call the node with, which is none for the home's own. Nothing for a stranger.
    fn caller(&self, token: Option<&str>) -> Option<Option<String>> {
        let token = token?;
        if Hash::of(token.as_bytes()) == self.local {
            return Some(None);
        }
        let known = self.node.policy().authenticate(token).is_some();
        known.then(|| Some(token.to_owned()))
    }
}

async fn live(
    State(service): State<Arc<Service>>,
    headers: HeaderMap,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Response {
    let token = bearer(&headers).or(crate::live::offered_token(&headers));
    match (service.caller(token), upgrade) {
        (None, _) => unauthorized(Encoding::Json),
        (Some(token), Ok(upgrade)) => crate::live::upgrade(upgrade, service.node.clone(), token),
        (_, Err(_)) => {
            let error = Error::invalid("this route is a WebSocket").hint("see docs/live.md");
            failure(Encoding::Json, StatusCode::BAD_REQUEST, &error)
        }
    }
}

async fn call(
    State(service): State<Arc<Service>>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let text = |name| {
        headers
            .get(name)
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default()
    };
    let encoding = if text(header::CONTENT_TYPE) == Encoding::Cbor.media_type() {
        Encoding::Cbor
    } else {
        Encoding::Json
    };
    let workspace = Some(text(WORKSPACE))
        .filter(|name| !name.is_empty())
        .map(tenon_concept::decode_name);
    // Before the body is read, so that a stranger cannot make the node hold one.
    let Some(token) = service.caller(bearer(&headers)) else {
        return unauthorized(encoding);
    };
    let run = async {
        let body = to_bytes(body, MAX_BODY)
            .await
            .map_err(|error| Error::invalid(format!("the request's body: {error}")))?;
        let run = move || {
            crate::api::dispatch(
                &service.node,
                token.as_deref(),
                workspace.as_deref(),
                &name,
                encoding,
                body.into(),
            )
        };
        tokio::task::spawn_blocking(run)
            .await
            .map_err(|_| Error::io("the node failed on this request, or is closing"))?
    };
    match run.await {
        Ok(body) => respond(encoding, StatusCode::OK, body),
        Err(error) => {
            let status = match error.kind {
                ErrorKind::Invalid => StatusCode::BAD_REQUEST,
                ErrorKind::NotFound => StatusCode::NOT_FOUND,
                ErrorKind::Refused => StatusCode::FORBIDDEN,
                ErrorKind::Unreachable => StatusCode::BAD_GATEWAY,
                _ => StatusCode::INTERNAL_SERVER_ERROR,
            };
            failure(encoding, status, &error)
        }
    }
}
