//! The OpenAPI document covers the command line, and the node keeps to it.

use super::Visitor;
use crate::harness::Firm;

/// The subcommands that `--help` lists under some words.
fn subcommands(firm: &Firm, words: &str) -> Vec<String> {
    let help = firm.text(&format!("{words} -h"));
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let lines = lines
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    let names = lines.filter_map(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(|name| format!("{words} {name}").trim().to_owned())
        .collect()
}

#[test]
fn every_command_that_asks_a_node_is_in_the_document() {
    let firm = Firm::serving("architect");
    let document = Visitor::admin(&firm).get("/api/v1/openapi.json").json();
    let (mut next, mut lacking) = (subcommands(&firm, ""), Vec::new());
    assert!(next.len() > 40);
    while let Some(command) = next.pop() {
        let within = subcommands(&firm, &command);
        let path = format!("/api/v1/{}", command.replace(' ', "-"));
        lacking.extend((within.is_empty() && document["paths"][path].is_null()).then_some(command));
        next.extend(within);
    }
    lacking.sort();
    // These make or run a node, or need none; the last two are `task abort` and `task show`.
    let (local, aliases) = lacking.split_at(8);
    assert_eq!(
        local,
        [
            "completions",
            "demo",
            "init",
            "key recover",
            "key replace",
            "man",
            "merge",
            "serve"
        ]
    );
    assert_eq!(aliases, ["workflow abort", "workflow show"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs Python with Schemathesis, and root to make a network namespace"]
fn schemathesis_finds_no_server_error_and_no_answer_against_the_document() {
    use crate::harness::sample;
    use std::process::Command;
    let firm = Firm::new("architect");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    for revision in ["house-1.ifc", "house-2.ifc"] {
        firm.ok(&format!("import {} --into house", sample(revision)));
    }
    // Generated input may name any host, so the node gets a network with loopback alone.
    let output = Command::new("unshare")
        .args([
            "--net",
            "sh",
            "-c",
            "ip link set lo up && exec python3 \"$@\"",
            "sh",
        ])
        .args([
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/http/fuzz.py"),
            env!("CARGO_BIN_EXE_tenon"),
        ])
        .current_dir(firm.path(""))
        .output()
        .unwrap();
    let said = [output.stdout, output.stderr].concat();
    println!("{}", String::from_utf8_lossy(&said));
    assert!(output.status.success());
    firm.ok("verify");
}
