//! The pages. Each is a template that makes the API's calls as its user, and each form is a call, so
//! the pages can do and show nothing that the API would refuse.

mod action;
mod address;
mod assets;
mod calls;
mod definition;
mod drawing;
mod form;
mod held;
mod lists;
mod page;
mod scene;
mod url;
mod words;

use axum::extract::{Path, Request};
use axum::http::Uri;
use held::Results;
use page::{Visit, Visitor};
use std::sync::Arc;
use tenon_concept::Error;
use tenon_node::http::{Caller, Pages, Shared};

#[doc(hidden)]
pub use url::Url;

/// Each is at its own name, with the template of that name.
const PAGES: &[&str] = &[
    "approvals",
    "changes",
    "clashes",
    "concepts",
    "conflicts",
    "contents",
    "history",
    "model",
    "object",
    "point",
    "preview",
    "rules",
    "sharing",
    "task",
    "tasks",
    "topics",
];

/// The routes of the pages, for a node to serve beside its API.
pub fn pages() -> Pages {
    let results = Arc::new(Results::default());
    let paths = PAGES.iter().map(|name| (format!("/{name}"), *name));
    let mut pages = Pages::new();
    for (path, name) in paths.chain([("/".to_owned(), "home")]) {
        let results = results.clone();
        pages = pages.get(&path, move |caller: Caller, uri: Uri| {
            Visit::by_user(caller, &uri, &results).answer(name)
        });
    }
    let for_scenes = results.clone();
    pages
        .get("/scene", move |caller, uri| {
            scene::for_user(caller, uri, for_scenes)
        })
        .post("/do/{name}", move |caller, Path(name), request: Request| {
            action::act(caller, name, request, results)
        })
        .open("/assets/{name}", assets::asset)
        .open("/signin", |uri: Uri| {
            Visit::new(Visitor::Stranger, &uri).answer("signin")
        })
        .shared("/shared/{secret}", |link: Shared, uri: Uri| {
            Visit::new(Visitor::Guest(Box::new(link)), &uri).answer("shared")
        })
        .shared("/shared/{secret}/scene", scene::for_guest)
        .fallback(|caller, uri: Uri| {
            Visit::new(Visitor::User(caller), &uri)
                .fail(Error::not_found("there is no page at this address"))
        })
}
