//! What each kind and level of subscription hears, and the three ways of hearing.

use super::{news, partner, supplier, text, user};
use crate::harness::{Running, field};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Stdio;

#[test]
fn each_kind_and_level_hears_just_its_own_news() {
    let supplier = supplier();
    let mut client = partner("client", &supplier, "catalog");
    client.serve("");
    let cases = [
        (
            "",
            "added D70, changed D80, changed D90, changed D90, changed D90, changed D90, changed D90, removed D70",
        ),
        (".prices", "changed D90"),
        (
            ".doors/D90",
            "affected D90, changed D90, changed D90, changed D90, changed D90",
        ),
        (
            ".doors/D90 --level minor",
            "affected D90, changed D90, changed D90, changed D90",
        ),
        (".doors/D90 --level major", "changed D90"),
        (".doors/D90/rating", "changed D90"),
        (
            ".doors/Door --level major",
            "added D70, changed D90, removed D70",
        ),
        (
            " --where 'Door, rating=EI30' --level major",
            "removed D80, removed D90",
        ),
        (" --where 'Door, rating=EI90'", "added D80"),
    ];
    let subscribe = |(at, (what, _)): (usize, &(&str, &str))| {
        let user = user(&client, &format!("user{at}"));
        client.ok(&format!("{user} subscribe supplier:catalog{what}"));
        user
    };
    let users: Vec<String> = cases.iter().enumerate().map(subscribe).collect();
    for line in [
        "set catalog.doors/D90 finish=ash --draft",
        "submit catalog.doors/D90",
        "set catalog.doors/D90 rating=EI60",
        "unset catalog.doors/D90 finish",
        "set catalog.doors/D80 rating=EI90",
        "set catalog.prices/D90 euros=400",
        "new catalog.doors/D70 Door width=700mm",
        "rm catalog.doors/D70",
    ] {
        supplier.ok(line);
    }
    client.ok("sync");
    for (user, (what, expected)) in users.iter().zip(cases) {
        assert_eq!(news(&client, user).join(", "), expected, "{what}");
        assert!(news(&client, user).is_empty());
    }
}

#[test]
fn watch_prints_what_is_unread_and_then_what_comes() {
    let supplier = supplier();
    let client = partner("client", &supplier, "catalog");
    client.ok("subscribe supplier:catalog");
    supplier.ok("set catalog.doors/D90 rating=EI60");
    let mut watch = Running(
        client
            .command("--json watch")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let mut lines = BufReader::new(watch.0.stdout.take().unwrap()).lines();
    let mut next = || serde_json::from_str::<Value>(&lines.next().unwrap().unwrap()).unwrap();
    assert_eq!(next()["to"], "1.2");
    supplier.ok("set catalog.doors/D90 rating=EI90");
    assert_eq!(next()["to"], "1.3");
}

/// Answers one request with a status, and returns its signature and body.
fn answer(listener: &TcpListener, status: u16) -> (String, Vec<u8>) {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    let lines = stream.by_ref().lines().map(Result::unwrap);
    let head: Vec<String> = lines
        .take_while(|line| !line.is_empty())
        .map(|line| line.to_lowercase())
        .collect();
    let header = |name: &str| {
        head.iter()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
    };
    let mut body = vec![0; header("content-length: ").parse().unwrap()];
    stream.read_exact(&mut body).unwrap();
    write!(
        stream.get_mut(),
        "HTTP/1.1 {status} Sample\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
    )
    .unwrap();
    (header("tenon-signature: ").to_owned(), body)
}

#[test]
fn a_webhook_is_signed_and_posted_again_until_it_is_taken() {
    let (firm, listener) = (supplier(), TcpListener::bind("127.0.0.1:0").unwrap());
    firm.ok("subscribe catalog");
    let hook = firm.ok(&format!(
        "webhook add http://{}/news",
        listener.local_addr().unwrap()
    ));
    firm.ok("set catalog.doors/D90 rating=EI60");
    let (refused, (signature, body)) = (answer(&listener, 503), answer(&listener, 200));
    assert_eq!(refused.1, body);
    let (time, given) = signature
        .strip_prefix("t=")
        .unwrap()
        .split_once(",v1=")
        .unwrap();
    let mut mac = Hmac::<sha2::Sha256>::new_from_slice(text(&hook["secret"]).as_bytes()).unwrap();
    mac.update(&[time.as_bytes(), b".", &body].concat());
    assert_eq!(
        data_encoding::HEXLOWER.encode(&mac.finalize().into_bytes()),
        given
    );
    firm.ok("set catalog.doors/D80 rating=EI60");
    let names = |body: &[u8]| field(&serde_json::from_slice(body).unwrap(), "name");
    assert_eq!(
        [names(&body), names(&answer(&listener, 200).1)],
        [["D90"], ["D80"]]
    );
}
