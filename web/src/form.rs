//! From a form's fields to a call's request. A field's name is a path: `write.message`,
//! `values[0].name`, or `ids[]` to add to a list, which has no gaps. An empty field is left out,
//! and any other is text unless its name ends otherwise:
//!
//! | Ending | Value |
//! |---|---|
//! | `:json` | JSON |
//! | `:name` | an address: this name, in the namespace that an earlier field gave the same path |
//! | `:pair=KEY` | the text `KEY=…` |
//! | `:set=NAME` | an assignment to that component, as typed on a command line |

use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::header;
use futures::{Stream, StreamExt};
use serde_json::{Map, Value as Json, json};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tenon_concept::limits::{
    MAX_BODY, MAX_FIELD_BYTES, MAX_FIELD_DEPTH, MAX_FIELDS, MAX_FORM_OVERHEAD,
};
use tenon_concept::{Error, Result};
use tenon_node::api::File;
use tenon_node::http::{Caller, Spool};

/// A file from a form.
pub struct Upload {
    /// The field that it came in.
    pub field: String,
    pub name: String,
    spool: Spool,
}

impl Upload {
    pub fn read(&self) -> Result<File> {
        Ok(File {
            name: self.name.clone(),
            bytes: self.spool.read()?,
        })
    }
}

#[derive(Default)]
pub struct Form {
    pub fields: Vec<(String, String)>,
    pub upload: Option<Upload>,
}

fn unreadable(why: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the form could not be read: {why}")).hint("go back, and send it again")
}

fn broken(error: multer::Error) -> Error {
    match error {
        multer::Error::StreamReadFailed(cause) => unreadable(cause),
        other => unreadable(other),
    }
}

/// Adds a body's pieces to a count, and fails once that is too high.
fn bounded(
    body: Body,
    overhead: Arc<AtomicUsize>,
) -> impl Stream<Item = Result<Bytes, axum::Error>> + Send + 'static {
    body.into_data_stream().map(move |piece| {
        let length = piece.as_ref().map_or(0, Bytes::len);
        match overhead.fetch_add(length, Relaxed) + length > MAX_FORM_OVERHEAD {
            true => Err(axum::Error::new("too much of it is no field and no file")),
            false => piece,
        }
    })
}

impl Form {
    pub async fn read(request: Request) -> Result<Self> {
        let caller = request.extensions().get::<Caller>().cloned();
        let caller = caller.ok_or_else(|| unreadable("nobody is signed in"))?;
        let kind = request
            .headers()
            .get(header::CONTENT_TYPE)
            .and_then(|kind| kind.to_str().ok());
        let mut form = Self::default();
        let Some(boundary) = kind.and_then(|kind| multer::parse_boundary(kind).ok()) else {
            let body = axum::body::to_bytes(request.into_body(), MAX_FIELD_BYTES).await;
            for (field, text) in form_urlencoded::parse(&body.map_err(unreadable)?).into_owned() {
                form.add(field, text)?;
            }
            return Ok(form);
        };
        let limit = multer::Constraints::new()
            .size_limit(multer::SizeLimit::new().whole_stream(MAX_BODY as u64));
        // multer keeps all that it has read until a boundary, or the end of a part's headers, comes.
        let overhead = Arc::new(AtomicUsize::new(0));
        let pieces = bounded(request.into_body(), overhead.clone());
        let mut parts = multer::Multipart::with_constraints(pieces, boundary, limit);
        let mut room = MAX_FIELD_BYTES;
        while let Some(mut part) = parts.next_field().await.map_err(broken)? {
            let field = part.name().unwrap_or_default().to_owned();
            if let Some(name) = part
                .file_name()
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
            {
                let mut spool = Spool::new(&caller);
                while let Some(chunk) = part.chunk().await.map_err(broken)? {
                    spool.push(&chunk)?;
                    overhead.fetch_sub(chunk.len(), Relaxed);
                }
                form.upload = Some(Upload { field, name, spool });
                continue;
            }
            let mut text = Vec::new();
            while let Some(chunk) = part.chunk().await.map_err(broken)? {
                text.extend_from_slice(&chunk);
                room = room.saturating_sub(chunk.len());
                if room == 0 {
                    return Err(unreadable("its fields are too long"));
                }
            }
            form.add(field, String::from_utf8(text).map_err(unreadable)?)?;
        }
        Ok(form)
    }

    fn add(&mut self, field: String, text: String) -> Result<()> {
        if self.fields.len() >= MAX_FIELDS {
            return Err(unreadable("it has too many fields"));
        }
        self.fields.push((field, text));
        Ok(())
    }

    /// Takes out a field that is no part of the request.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let taken = self.fields.extract_if(.., |(field, _)| field == name);
        taken
            .map(|(_, value)| value)
            .filter(|value| !value.is_empty())
            .last()
    }

    /// Lays the fields over a request.
    pub fn fill(&self, request: &mut Json) -> Result<()> {
        for (name, text) in self.fields.iter().filter(|(_, text)| !text.is_empty()) {
            let (path, ending) = name.split_once(':').unwrap_or((name, ""));
            let value = match ending.split_once('=').unwrap_or((ending, "")) {
                ("", _) => text.as_str().into(),
                ("json", _) => serde_json::from_str(text).map_err(unreadable)?,
                ("name", _) => {
                    let namespace = request[path].as_str().unwrap_or_default();
                    format!("{namespace}/{}", tenon_concept::encode_name(text)).into()
                }
                ("pair", key) => format!("{key}={text}").into(),
                ("set", name) => json!({"name": name, "value": {"word": text}}),
                _ => return Err(unreadable(format!("{name} is no field of it"))),
            };
            put(request, path, value)?;
        }
        Ok(())
    }
}

pub fn put(mut at: &mut Json, path: &str, value: Json) -> Result<()> {
    let wrong = || unreadable(format!("{path} is no field of it"));
    for (depth, step) in path.split(['.', '[']).enumerate() {
        if depth > MAX_FIELD_DEPTH {
            return Err(wrong());
        }
        let index = step.strip_suffix(']');
        if at.is_null() {
            *at = index.map_or(Map::new().into(), |_| Json::Array(Vec::new()));
        }
        at = match (at, index) {
            (Json::Object(map), None) => map.entry(step).or_insert(Json::Null),
            (Json::Array(list), Some(index)) => {
                let index = if index.is_empty() {
                    Some(list.len())
                } else {
                    index.parse().ok()
                };
                // With gaps, a few bytes of a name could ask for a long list at each step.
                let index = index
                    .filter(|index| *index <= list.len())
                    .ok_or_else(wrong)?;
                list.resize(list.len().max(index + 1), Json::Null);
                &mut list[index]
            }
            _ => return Err(wrong()),
        };
    }
    *at = value;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(mut request: Json, fields: &[(&str, &str)]) -> Result<Json> {
        let fields = fields
            .iter()
            .map(|(name, text)| (name.to_string(), text.to_string()))
            .collect();
        Form {
            fields,
            upload: None,
        }
        .fill(&mut request)
        .map(|()| request)
    }

    #[test]
    fn fields_are_laid_over_a_request_and_text_stays_text() {
        let fields = [
            ("same[]", "c=d"),
            ("write.dry_run:json", "false"),
            ("write.message", "true"),
            ("values[0].name", "[1]"),
            ("into", ""),
        ];
        assert_eq!(
            filled(
                json!({"into": "house", "same": ["a=b"], "write": {"dry_run": true}}),
                &fields
            )
            .unwrap(),
            json!({"into": "house", "same": ["a=b", "c=d"], "write": {"dry_run": false, "message": "true"}, "values": [{"name": "[1]"}]})
        );
    }

    #[test]
    fn a_path_that_fits_no_request_is_refused() {
        for name in [
            "a[99999999999]",
            "a[1]",
            "a[x]",
            "into.name",
            "a.a.a.a.a.a.a.a.a.a.a",
            "a:json",
        ] {
            assert!(
                filled(json!({"into": "house"}), &[(name, "{")]).is_err(),
                "{name}"
            );
        }
    }
}
