//! Backups, and what a restored node does before it writes.

use super::{answer, lose_home, owner, reader, text};
use crate::harness::{Firm, eventually, sample};
use std::fs;

#[test]
fn backups_made_while_serving_restore_the_same_logs_in_any_order() {
    let mut firm = owner();
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    let whole = firm.ok("backup whole")["bytes"].as_u64().unwrap();
    firm.ok("set notes/N text=second");
    assert!(
        firm.ok("backup second --since whole")["bytes"]
            .as_u64()
            .unwrap()
            < whole / 4
    );
    firm.ok("set notes/N text=third");
    firm.ok("backup third --since second");
    firm.fails(1, "backup third --since third", "replace");
    let (id, record) = (firm.ok("id"), firm.record());
    firm.fails(1, "init --from whole", "holds a node");
    lose_home(&mut firm);
    firm.fails(1, "init --from whole third", "continues the backup of");
    assert_eq!(firm.ok("init --from third whole second"), id);
    assert!(firm.record() == record);
    assert_eq!(firm.ok("set notes/N text=fourth")["commit"], 4);
    firm.ok("verify");
}

#[test]
fn an_encrypted_backup_shows_nothing_and_needs_its_passphrase() {
    let mut firm = owner();
    firm.write("right", "a sample passphrase\n");
    firm.write("wrong", "another\n");
    firm.ok("backup whole --passphrase-file right");
    firm.ok("set notes/N text=later");
    firm.ok("backup later --since whole --passphrase-file right");
    let (key, mut bytes) = (
        fs::read(firm.home().join("key")).unwrap(),
        fs::read(firm.path("whole")).unwrap(),
    );
    assert!(!bytes.windows(key.len()).any(|part| part == key));
    lose_home(&mut firm);
    firm.fails(1, "init --from whole", "encrypted");
    firm.fails(
        1,
        "init --from whole --passphrase-file wrong",
        "passphrase is wrong",
    );
    *bytes.last_mut().unwrap() ^= 1;
    firm.write("flipped", bytes);
    firm.fails(1, "init --from flipped --passphrase-file right", "damaged");
    firm.ok("init --from whole later --passphrase-file right");
    assert_eq!(text(&firm, "notes/N"), "later");
}

#[test]
fn only_an_admin_gets_a_backup_over_http() {
    let firm = owner();
    let get = |token: String| {
        let url = format!(
            "{}/api/v1/files/backup",
            firm.ready["http"].as_str().unwrap()
        );
        let request = ureq::get(url).config().proxy(None).build();
        request
            .header("Authorization", format!("Bearer {token}"))
            .call()
    };
    let refused = get(answer(&firm, "user add sample", "token"));
    assert!(matches!(refused, Err(ureq::Error::StatusCode(403))));
    let mut given = get(answer(&firm, "token new admin", "token")).unwrap();
    let mut copy = Firm::new("spare");
    copy.write("whole", given.body_mut().read_to_vec().unwrap());
    lose_home(&mut copy);
    assert_eq!(copy.ok("init --from whole"), firm.ok("id"));
}

/// An owner that has lost its home, and a stopped partner that has a commit that the backup lacks.
fn after_a_loss(share: &str) -> (Firm, Firm) {
    let mut owner = owner();
    let mut client = reader("client", &owner, share);
    owner.ok("backup old");
    owner.ok("set notes/N text=later");
    client.ok("sync");
    client.stop();
    lose_home(&mut owner);
    (owner, client)
}

#[test]
fn a_restored_node_catches_up_before_it_writes() {
    let (mut owner, mut client) = after_a_loss("notes");
    assert!(
        owner
            .exits(0, "init --from old")
            .1
            .contains("client may hold later commits")
    );
    owner.fails(1, "set notes/N text=early", "restored from a backup");
    owner.fails(1, "catch-up", "restored from a backup");
    client.serve("");
    assert_eq!(owner.ok("catch-up")["commits"], 1);
    assert_eq!(text(&owner, "notes/N"), "later");
    assert_eq!(owner.ok("set notes/N text=onward")["commit"], 3);
    owner.serve("");
    client.ok("sync");
    assert_eq!(text(&client, "owner:notes/N"), "onward");
    owner.ok("verify");
    client.ok("verify");
}

#[test]
fn a_restored_node_that_serves_catches_up_by_itself() {
    let (mut owner, mut client) = after_a_loss("notes");
    owner.ok("init --from old");
    owner.serve("");
    client.fails(1, "sync", "has lost commits");
    client.serve("");
    eventually("the owner may write", || {
        owner.ok("status")["alerts"] == serde_json::json!([])
    });
    assert_eq!(owner.ok("set notes/N text=onward")["commit"], 3);
}

#[test]
fn part_of_a_commit_proves_the_loss_and_is_not_taken_for_the_whole() {
    let (owner, mut client) = after_a_loss("notes/N");
    client.serve("");
    owner.ok("init --from old");
    owner.fails(1, "set notes/M text=early", "client holds commit 2");
    owner.ok("catch-up --skip");
    assert_eq!(owner.ok("set notes/M text=anyway")["commit"], 2);
}

#[test]
fn a_forked_owner_can_give_up_its_side() {
    let (mut owner, mut client) = after_a_loss("notes");
    owner.ok("init --from old");
    owner.ok("catch-up --skip");
    owner.ok("set notes/N text=forked");
    owner.serve("");
    client.fails(1, "sync", "two different commits numbered 2");
    lose_home(&mut owner);
    client.serve("");
    owner.ok("init --from old");
    assert_eq!(text(&owner, "notes/N"), "later");
    owner.serve("");
    client.ok("sync");
    client.ok("verify");
    owner.ok("verify");
}

#[test]
fn a_backup_replaces_only_a_backup_that_nothing_needs() {
    let firm = Firm::new("sample");
    firm.ok("backup whole");
    firm.ok("backup whole");
    firm.ok("backup next --since whole");
    firm.fails(1, "backup whole --since next", "would replace");
    firm.fails(1, "backup home/key", "would replace");
    firm.ok("verify");
}

#[test]
fn a_backup_from_before_a_new_key_leads_to_recovery_and_not_to_a_fork() {
    let mut owner = owner();
    let _client = reader("client", &owner, "notes");
    owner.ok("backup old");
    owner.interrupt();
    owner.ok("key replace");
    fs::rename(owner.home(), owner.path("lost")).unwrap();
    owner.ok("init --from old");
    owner.fails(4, "catch-up", "tenon key recover");
}

#[test]
fn a_secret_reads_the_same_as_notepad_or_powershell_saves_it() {
    let wide = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
        let marked = format!("\u{feff}{}\r\n", text.trim());
        marked.encode_utf16().flat_map(order).collect()
    };
    let (firm, words) = (Firm::new("sample"), "a sample Tür");
    firm.write("secret", words);
    firm.ok("backup whole --passphrase-file secret");
    let later = |name: &str| format!("backup {name} --since whole --passphrase-file secret");
    for (name, bytes) in [
        ("marked", format!("\u{feff}{words}\r\n").into_bytes()),
        ("little", wide(words, u16::to_le_bytes)),
        ("big", wide(words, u16::to_be_bytes)),
    ] {
        firm.write("secret", bytes);
        firm.ok(&later(name));
    }
    firm.write("secret", b"a sample T\xfcr");
    firm.fails(1, &later("guessed"), "UTF-8");
    let key = fs::read_to_string(firm.home().join("recovery-key")).unwrap();
    firm.write("safe", wide(&key, u16::to_le_bytes));
    firm.ok("key recover --recovery-key safe");
}
