//! What comes with the binary: completions, man pages and a unit for systemd.

use crate::harness::{Firm, tenon};
use std::fs;

#[cfg(unix)]
#[test]
fn bash_completes_commands_and_their_flags() {
    let firm = Firm::new("sample");
    firm.write("script", firm.text("completions bash"));
    let complete = |words: &str| {
        let script = format!(
            "source ./script; COMP_WORDS=(tenon {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _tenon tenon \"${{COMP_WORDS[COMP_CWORD]}}\" \"${{COMP_WORDS[COMP_CWORD-1]}}\"
            echo \"${{COMPREPLY[@]}}\""
        );
        let mut bash = std::process::Command::new("bash");
        let output = bash
            .args(["-c", &script])
            .current_dir(firm.path(""))
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    assert_eq!(complete("pur"), "purge\n");
    assert_eq!(complete("key recover --rec"), "--recovery-key\n");
    for shell in ["zsh", "fish", "powershell", "elvish"] {
        assert!(
            firm.text(&format!("completions {shell}"))
                .contains("passphrase-file")
        );
    }
}

#[test]
fn each_command_has_a_man_page_with_its_flags() {
    let firm = Firm::new("sample");
    firm.ok("man pages/man1");
    let page = |name: &str| fs::read_to_string(firm.path(&format!("pages/man1/{name}.1"))).unwrap();
    assert!(page("tenon").contains(r"tenon\-backup(1)"));
    assert!(page("tenon-key-recover").contains(r"\-\-recovery\-key"));
}

#[test]
fn the_unit_for_systemd_runs_a_command_that_takes_the_sample_config() {
    let unit = include_str!("../packaging/tenon.service");
    let line = unit
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart="))
        .unwrap();
    let empty = tempfile::tempdir().unwrap();
    let config = include_str!("../packaging/config.toml");
    let set = |line: &'static str| match line.contains(" = ") {
        true => line.trim_start_matches("# "),
        false => line,
    };
    let with_all: Vec<&str> = config.lines().map(set).collect();
    fs::write(empty.path().join("all.toml"), with_all.join("\n")).unwrap();
    assert!(line.contains("/etc/tenon/config.toml"));
    let line = line.replace("/etc/tenon/config.toml", "all.toml");
    let output = tenon()
        .current_dir(empty.path())
        .env("TENON_HOME", empty.path())
        .args(line.split(' ').skip(1))
        .output();
    let said = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(said.contains("holds no node"), "{said}");
}
