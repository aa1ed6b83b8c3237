//! Who gets in: sign-in, cookies, and the checks on where a request comes from.

use super::{Reply, Visitor, architect, text};
use crate::harness::Firm;
use serde_json::json;
use tenon_concept::limits::MAX_FAILED_SIGNINS;
use tenon_node::http::{Gate, routes};

fn browser(firm: &Firm) -> Visitor {
    Visitor::stranger(firm).with("accept", "text/html,*/*")
}

/// The browser that got this answer.
#[track_caller]
fn with_cookie(firm: &Firm, reply: &Reply) -> Visitor {
    let cookie = reply.header("set-cookie").split(';').next().unwrap();
    Visitor::stranger(firm).with("cookie", cookie)
}

fn sign_in(visitor: &Visitor, token: &str, next: &str) -> Reply {
    visitor.send(
        "POST",
        "/api/v1/session",
        format!("token={token}&next={next}").as_bytes(),
    )
}

#[test]
fn every_route_refuses_a_caller_who_is_not_signed_in() {
    let firm = architect();
    let (gone, stranger) = (
        Visitor::by(&firm, "user add gone --admin"),
        Visitor::stranger(&firm),
    );
    let left = with_cookie(&firm, &stranger.get(&text(&firm.ready["signin"])));
    left.call("session/end", json!({})).value();
    firm.ok("user remove gone");
    let link = text(&firm.ok("link add house")["url"]);
    let holder = stranger.with(
        "authorization",
        &format!("Bearer {}", link.rsplit('/').next().unwrap()),
    );
    let (before, mut refused) = (firm.record(), 0);
    for route in routes(tenon_web::pages()) {
        let names = match route.path.ends_with("/api/v1/{name}") {
            true => tenon::api::NAMES,
            false => &["house"],
        };
        for name in names {
            let parts = route
                .path
                .split('/')
                .map(|part| if part.starts_with('{') { name } else { part });
            let (method, path) = (route.method.as_str(), parts.collect::<Vec<_>>().join("/"));
            for visitor in [&stranger, &gone, &left, &holder] {
                let reply = visitor.send(method, &path, b"{}");
                match route.gate {
                    Gate::SignedIn => reply.fails(401, "token"),
                    Gate::Link => reply.fails(404, "link"),
                    Gate::Open => assert!(!reply.headers.contains_key("set-cookie"), "{path}"),
                }
            }
            let is_entrance = path == "/api/v1/session"
                || path.starts_with("/signin")
                || path.starts_with("/assets/")
                || path == "/health"
                || path == "/favicon.ico";
            assert!(
                route.gate != Gate::Open || is_entrance,
                "{path} is open to anyone"
            );
            if route.gate == Gate::SignedIn {
                let reply = browser(&firm).send(method, &path, b"{}");
                assert!(
                    reply.status == 303 && reply.header("location").starts_with("/signin?next=")
                );
                refused += 1;
            }
        }
    }
    stranger.get("/no/such/page").fails(401, "token");
    assert!(refused > tenon::api::NAMES.len() && firm.record() == before);
}

#[test]
fn the_printed_link_signs_one_browser_in_once() {
    let mut firm = Firm::serving("architect");
    let link = text(&firm.ready["signin"]);
    browser(&firm).send("HEAD", &link, b"");
    let first = browser(&firm).get(&link);
    assert_eq!((first.status, first.header("location")), (303, "/"));
    let cookie = first.header("set-cookie");
    assert!(
        cookie.contains("; HttpOnly")
            && cookie.contains("; SameSite=")
            && !cookie.contains("Secure")
    );
    assert!(
        first
            .header("content-security-policy")
            .starts_with("default-src 'none'")
    );
    assert!(
        browser(&firm)
            .get(&link)
            .header("location")
            .starts_with("/signin?failed=1")
    );

    let other = Firm::serving("engineer");
    let second = browser(&other).get(&text(&other.ok("signin")["url"]));
    assert_ne!(
        second.header("set-cookie").split('=').next(),
        cookie.split('=').next()
    );

    firm.serve("");
    let signed = with_cookie(&firm, &first);
    assert_eq!(signed.call("status", json!({})).value()["user"], "admin");
    firm.ok("token revoke admin");
    signed.call("status", json!({})).fails(401, "token");
    firm.stop();
    firm.fails(1, "signin", "not being served");
}

#[test]
fn a_session_ends_with_its_token_or_its_user() {
    let firm = Firm::serving("architect");
    let (first, second) = (firm.ok("user add ann"), firm.ok("token new ann"));
    let by_form = with_cookie(
        &firm,
        &sign_in(&browser(&firm), &text(&first["token"]), "/"),
    );
    let link = text(&by_form.call("signin", json!({})).value()["url"]);
    let by_link = with_cookie(&firm, &browser(&firm).get(&link));
    let by_json = Visitor::stranger(&firm).call("session", json!({ "token": second["token"] }));
    let by_json = with_cookie(&firm, &by_json);
    let statuses = || [&by_form, &by_link, &by_json].map(|one| one.call("id", json!({})).status);
    by_link.call("verify", json!({})).fails(403, "admin");
    assert_eq!(statuses(), [200, 200, 200]);
    firm.ok(&format!("token revoke {}", text(&first["id"])));
    assert_eq!(statuses(), [401, 401, 200]);
    firm.ok("user remove ann");
    firm.ok("user add ann --returning");
    assert_eq!(statuses(), [401, 401, 401]);
}

#[test]
fn signing_in_leads_on_within_the_node_alone() {
    let firm = Firm::serving("architect");
    let token = text(&firm.ok("token new")["token"]);
    for (next, location) in [
        ("%2Fmodel%2Fhouse%3Fq%3D1", "/model/house?q=1"),
        ("https://other.example", "/"),
        ("//other.example", "/"),
        ("/%5Cother.example", "/%5Cother.example"),
        ("/%09/other.example", "/%09/other.example"),
    ] {
        assert_eq!(
            sign_in(&browser(&firm), &token, next).header("location"),
            location
        );
    }
    let wrong = sign_in(&browser(&firm), "wrong", "/tasks");
    assert_eq!(wrong.header("location"), "/signin?failed=1&next=%2Ftasks");
}

#[test]
fn another_sites_page_can_neither_use_the_cookie_nor_pose_as_the_node() {
    let mut firm = Firm::new("architect");
    firm.serve("--origin https://tenon.example");
    let link = text(&firm.ready["signin"]);
    let reply = browser(&firm).get(link.strip_prefix("https://tenon.example").unwrap());
    assert!(reply.header("set-cookie").ends_with("; Secure"));
    let signed = with_cookie(&firm, &reply);
    for own in [signed.url.as_str(), "https://tenon.example"] {
        signed.with("origin", own).call("id", json!({})).value();
    }
    for (header, value) in [
        ("origin", "https://other.example"),
        ("origin", "http://127.0.0.1:1"),
        ("origin", "null"),
        ("sec-fetch-site", "same-site"),
    ] {
        let foreign = signed.with(header, value);
        foreign.call("id", json!({})).fails(403, "another site");
        foreign
            .call("session", json!({}))
            .fails(403, "another site");
        foreign
            .with("upgrade", "websocket")
            .get("/api/v1/live")
            .fails(403, "another site");
    }
    for host in ["localhost:8000", "tenon.example", "[::1]:80"] {
        signed.with("host", host).call("id", json!({})).value();
    }
    for host in [
        "other.example",
        "tenon.example.other.example",
        "127.0.0.1.other.example",
    ] {
        signed
            .with("host", host)
            .call("id", json!({}))
            .fails(403, "does not answer");
    }
}

#[test]
fn too_many_wrong_tokens_hold_up_their_sender_alone() {
    let mut firm = Firm::new("architect");
    firm.serve("--proxy 127.0.0.1");
    let (admin, token) = (Visitor::admin(&firm), firm.ok("token new")["token"].clone());
    let from = |visitor: &Visitor, client| visitor.with("x-forwarded-for", client);
    let guesser = from(&Visitor::stranger(&firm), "192.0.2.7, 192.0.2.1");
    for guess in 0..MAX_FAILED_SIGNINS {
        guesser
            .call("session", json!({ "token": guess.to_string() }))
            .fails(401, "token");
    }
    let held = guesser.call("session", json!({ "token": token }));
    held.fails(429, "too many");
    assert!(held.header("retry-after").parse::<u8>().unwrap() <= 61);
    from(&admin, "192.0.2.1")
        .call("id", json!({}))
        .fails(429, "too many");
    from(&admin, "192.0.2.7").call("id", json!({})).value();
    firm.ok("id");
}
