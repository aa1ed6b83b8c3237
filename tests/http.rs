//! The HTTP API of a real node on loopback, as programs and browsers use it.

mod bodies;
mod events;
mod files;
mod links;
mod monitoring;
mod openapi;
mod running;
mod safety;
mod tls;

use crate::harness::{Firm, sample};
use serde_json::{Value, json};
use ureq::http::{HeaderMap, Request};

/// A serving firm with the sample house.
fn architect() -> Firm {
    let firm = Firm::serving("architect");
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    firm
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// Someone who sends requests to one node, each with the same headers.
#[derive(Clone)]
struct Visitor {
    url: String,
    headers: Vec<(&'static str, String)>,
}

struct Reply {
    status: u16,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Visitor {
    fn stranger(firm: &Firm) -> Self {
        Self {
            url: text(&firm.ready["http"]),
            headers: Vec::new(),
        }
    }

    /// A program, with the token that this command prints.
    fn by(firm: &Firm, command: &str) -> Self {
        let token = text(&firm.ok(command)["token"]);
        Self::stranger(firm).with("authorization", &format!("Bearer {token}"))
    }

    fn admin(firm: &Firm) -> Self {
        Self::by(firm, "token new")
    }

    fn with(&self, header: &'static str, value: &str) -> Self {
        let mut other = self.clone();
        other.headers.push((header, value.to_owned()));
        other
    }

    fn open(&self, method: &str, path: &str, body: &[u8]) -> ureq::http::Response<ureq::Body> {
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0);
        let config = config.timeout_global(Some(std::time::Duration::from_secs(90)));
        let agent: ureq::Agent = config.http_status_as_error(false).build().into();
        let path = path.strip_prefix(&self.url).unwrap_or(path);
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url));
        for (name, value) in &self.headers {
            request = request.header(*name, value);
        }
        match method {
            "POST" => agent.run(request.body(body).unwrap()).unwrap(),
            _ => agent.run(request.body(()).unwrap()).unwrap(),
        }
    }

    fn send(&self, method: &str, path: &str, body: &[u8]) -> Reply {
        let (parts, mut body) = self.open(method, path, body).into_parts();
        Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: body.read_to_vec().unwrap(),
        }
    }

    fn get(&self, path: &str) -> Reply {
        self.send("GET", path, b"")
    }

    fn call(&self, name: &str, request: Value) -> Reply {
        self.send(
            "POST",
            &format!("/api/v1/{name}"),
            request.to_string().as_bytes(),
        )
    }
}

impl Reply {
    #[track_caller]
    fn header(&self, name: &str) -> &str {
        assert_eq!(self.headers.get_all(name).iter().count(), 1, "{name}");
        self.headers[name].to_str().unwrap()
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), "application/json");
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    fn value(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        self.json()["value"].take()
    }

    /// It has the one shape of an error, and a cause that says this.
    #[track_caller]
    fn fails(&self, status: u16, says: &str) {
        assert_eq!(self.status, status, "{}", self.text());
        let error = self.json();
        assert!(
            error["kind"].is_string() && error["hint"].is_string(),
            "{error}"
        );
        assert!(text(&error["message"]).contains(says), "{error}");
    }
}

#[test]
fn pages_of_a_list_add_up_to_what_the_command_prints() {
    let firm = architect();
    let admin = Visitor::admin(&firm);
    for (name, request, line) in [
        ("ls", json!({ "address": "house" }), "ls house"),
        ("log", json!({ "address": "house" }), "log house"),
        ("user-list", json!({}), "user list"),
    ] {
        let (whole, mut paged) = (firm.ok(line), Vec::new());
        let total = whole.as_array().unwrap().len();
        for offset in (0..total + 7).step_by(7) {
            let page = admin.call(&format!("{name}?limit=7&offset={offset}"), request.clone());
            assert_eq!(page.json()["total"], total);
            assert_eq!(
                page.value().as_array().unwrap().len(),
                total.saturating_sub(offset).min(7)
            );
            paged.extend(page.value().as_array().unwrap().clone());
        }
        assert_eq!(Value::from(paged), whole);
    }
    admin
        .call("user-add?limit=1", json!({ "name": "ann" }))
        .fails(400, "no list");
    firm.ok("user add ann");
}

#[test]
fn every_error_has_one_shape() {
    let firm = Firm::serving("architect");
    let admin = Visitor::admin(&firm);
    admin
        .call("show", json!({ "address": "house" }))
        .fails(404, "no namespace");
    admin
        .call("show", json!({ "adress": "house" }))
        .fails(400, "adress");
    admin.call("shwo", json!({})).fails(404, "no call");
    admin.call("ls?limit=many", json!({})).fails(400, "limit");
    admin.call("%FF", json!({})).fails(400, "UTF-8");
    admin.send("POST", "/api/v1/ls", b"{").fails(400, "EOF");
    admin.get("/api/v1/ls").fails(405, "Method");
    admin.get("/api/v2/ls/all").fails(404, "no such route");
    admin.get("/api/v1/live").fails(400, "WebSocket");
    Visitor::by(&firm, "user add ann")
        .call("verify", json!({}))
        .fails(403, "admin");
}

#[test]
fn a_revision_keeps_its_url_through_changes_renames_and_deletion() {
    let firm = Firm::serving("supplier");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    let (admin, mut kept) = (Visitor::admin(&firm), Vec::new());
    for (line, address) in [
        ("id", "catalog.doors/D90"),
        ("set catalog.doors/D90 note=a --draft", "catalog.doors/D90"),
        ("set catalog.doors/D90 note=b", "catalog.doors/D90/note"),
        (
            "mv catalog.doors/D90 catalog/Tür%2F1",
            "catalog/T%C3%BCr%252F1",
        ),
    ] {
        firm.ok(line);
        let now = admin.get(&format!("/api/v1/objects/{address}"));
        kept.push((now.header("content-location").to_owned(), now.value()));
    }
    firm.ok("rm catalog/Tür%2F1");
    firm.ok("new catalog.doors/D90 Door");
    for (url, then) in kept {
        let again = admin.get(&url);
        assert_eq!(again.header("content-location"), url);
        for key in ["id", "revision", "valid_from", "components"] {
            assert_eq!(again.value()[key], then[key], "{url}");
        }
    }
    let page = admin.get("/api/v1/objects/catalog@1?limit=2");
    assert_eq!(page.value()[1], firm.ok("ls catalog@1")[1]);
    Visitor::by(&firm, "user add ann")
        .get("/api/v1/objects/catalog.doors/D90")
        .fails(404, "no namespace");
}

#[test]
fn an_answer_is_sent_again_only_once_it_may_differ() {
    let firm = architect();
    let (admin, link) = (
        Visitor::admin(&firm),
        text(&firm.ok("link add house")["url"]),
    );
    let model = format!("{link}/model.ifc");
    let paths = [
        "/api/v1/objects/house",
        "/api/v1/files/export?address=house&name=a.ifc",
        &model,
    ];
    let holders = paths.map(|path| {
        (
            path,
            admin.with("if-none-match", admin.get(path).header("etag")),
        )
    });
    let statuses = || {
        holders
            .each_ref()
            .map(|(path, holder)| holder.get(path).status)
    };
    firm.ok("user add ann");
    assert_eq!(statuses(), [304; 3]);
    firm.ok(&format!("import {} --into house", sample("house-2.ifc")));
    assert_eq!(statuses(), [200; 3]);
}

#[test]
fn a_report_without_its_proof_is_the_callers_error() {
    let firm = architect();
    let report = json!({ "report": { "name": "report.md", "bytes": "QWdyZWVkLg==" } });
    let reply = Visitor::admin(&firm).call("point-verify", report);
    assert_eq!(reply.status, 400, "{}", reply.text());
    assert!(reply.text().contains("whole proof"));
}

#[test]
fn a_form_starts_with_nothing_that_would_come_back_changed() {
    let firm = Firm::serving("supplier");
    firm.apply(
        "namespace = 'c'\n[concept.Door]\n\
        has.tags = { is = 'Text', count = '0..*', default = ['a', 'b'] }\nhas.mark = 'Text'",
    );
    firm.ok("task new c/t Check --for admin --description 'one\ntwo'");
    let admin = Visitor::admin(&firm);
    for (path, field, value) in [
        ("/concepts?at=c/Door", "concept.has[0].default", "[a, b]"),
        ("/concepts?at=c/Door", "concept.has[1].default", ""),
        ("/task?at=c/t", "description", ""),
    ] {
        let wanted = format!("name=\"{field}\" value=\"{value}\"");
        assert!(admin.get(path).text().contains(&wanted), "{wanted}");
    }
}
