//! Firms that never reach each other, and sync by files.

use super::{answer, lose_home, owner, text};
use crate::harness::{Firm, field};
use serde_json::Value;

/// Writes a bundle, and leaves it in the folder of the firm that it is for.
#[track_caller]
fn post(from: &Firm, to: &Firm, words: &str) -> Value {
    from.ok(&format!(
        "bundle write {words} -o '{}'",
        to.path("post").display()
    ))
}

#[track_caller]
fn carry(from: &Firm, to: &Firm) -> Value {
    post(from, to, &to.name);
    to.ok("bundle read post")
}

fn apart(share: &str) -> (Firm, Firm) {
    let (mut owner, site) = (owner(), Firm::new("site"));
    owner.interrupt();
    let ticket = answer(&owner, &format!("share {share} --to site"), "ticket");
    post(&site, &owner, &ticket);
    assert_eq!(owner.ok("bundle read post")["firm"], "site");
    post(&owner, &site, "site");
    site.fails(1, "bundle read post", "no partner");
    assert_eq!(site.ok("bundle read post --as owner")["commits"], 1);
    (owner, site)
}

#[test]
fn firms_join_propose_and_follow_by_bundles_alone() {
    let (owner, site) = apart("notes --role editor");
    assert_eq!(site.ok("set owner:notes/N text=built")["status"], "queued");
    assert_eq!(carry(&site, &owner)["commits"], 1);
    assert_eq!(owner.ok("bundle read post")["commits"], 0);
    assert_eq!(text(&owner, "notes/N"), "built");
    assert_eq!(post(&owner, &site, "site")["objects"], 1);
    site.ok("bundle read post");
    assert_eq!(site.ok("status")["outbox"], 0);
    assert_eq!(site.ok("log owner:notes")[0]["commit"], 2);
    site.ok("verify");
}

#[test]
fn a_bundle_carries_only_what_the_rights_allow() {
    let (owner, site) = apart("notes/N");
    owner.ok("set notes/M text=secret");
    owner.ok("set notes/N text=open");
    assert_eq!(
        post(&owner, &site, "site --all")["objects"],
        2,
        "N and its concept"
    );
    site.ok("bundle read post");
    assert_eq!(text(&site, "owner:notes/N"), "open");
    assert!(!field(&site.ok("ls owner:notes"), "name").contains(&"M".to_owned()));
    std::fs::copy(site.path("post"), site.path("old")).unwrap();
    owner.ok("revoke notes/N site:");
    carry(&owner, &site);
    site.fails(1, "bundle read old", "a later bundle");
    site.fails(4, "show owner:notes/N", "no longer shared");
    let user = answer(&owner, "user add sample", "token");
    owner.fails(
        4,
        &format!("--token {user} bundle write site -o post"),
        "admin",
    );
}

#[test]
fn a_bundle_that_is_altered_or_meant_for_another_is_refused() {
    let (_owner, site) = apart("notes");
    let (sound, other) = (
        std::fs::read(site.path("post")).unwrap(),
        Firm::new("other"),
    );
    other.write("post", &sound);
    other.fails(1, "bundle read post --as owner", "for another firm");
    for at in (20..sound.len()).step_by(sound.len() / 8) {
        let mut flipped = sound.clone();
        flipped[at] ^= 4;
        site.write("post", flipped);
        site.fails(1, "bundle read post", "cut off or altered");
    }
}

#[test]
fn a_restored_node_catches_up_by_bundles() {
    let (mut owner, site) = apart("notes");
    owner.ok("backup old");
    owner.ok("set notes/N text=later");
    carry(&owner, &site);
    lose_home(&mut owner);
    owner.ok("init --from old");
    owner.fails(1, "set notes/N text=early", "restored from a backup");
    post(&site, &owner, "owner --all");
    assert_eq!(owner.ok("bundle read post")["commits"], 1);
    assert_eq!(owner.ok("set notes/N text=onward")["commit"], 3);
}

#[test]
fn a_bundle_counts_each_object_once_and_also_those_that_are_newly_granted() {
    let (owner, site) = apart("notes/N");
    carry(&site, &owner);
    assert_eq!(post(&owner, &site, "site")["objects"], 0);
    owner.ok("set notes/N text=first");
    owner.ok("set notes/N text=second");
    assert_eq!(post(&owner, &site, "site")["objects"], 1);
    owner.ok("grant notes site: --role viewer");
    assert_eq!(post(&owner, &site, "site")["objects"], 2, "N and M");
}

#[test]
fn a_ticket_for_a_partner_with_no_name_admits_no_other_firm() {
    let (owner, site, other) = (owner(), Firm::new("site"), Firm::new("other"));
    post(&site, &owner, &answer(&owner, "share notes/N", "ticket"));
    let id = answer(&owner, "bundle read post", "firm");
    let ticket = answer(&owner, &format!("share notes --to {id}"), "ticket");
    post(&other, &owner, &ticket);
    let refused = owner.output("bundle read post");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("meant for another firm"));
    post(&site, &owner, &ticket);
    owner.ok("bundle read post");
    assert_eq!(field(&owner.ok("ticket list"), "state"), ["spent", "spent"]);
}

#[test]
fn a_ticket_for_a_partners_id_stays_its_own_once_it_has_a_name() {
    let (owner, site) = (owner(), Firm::new("site"));
    let share = |words: &str| answer(&owner, &format!("share {words}"), "ticket");
    let redeem = |ticket: &str| {
        post(&site, &owner, ticket);
        answer(&owner, "bundle read post", "firm")
    };
    let id = redeem(&share("notes/N"));
    let [early, late, _] = [(); 3].map(|()| share(&format!("notes --to {id}")));
    assert_eq!(redeem(&early), id);
    assert_eq!(redeem(&share("notes/N --to site")), "site");
    assert_eq!(redeem(&late), "site");
    owner.ok("revoke notes site:");
    let states = field(&owner.ok("ticket list"), "state");
    assert_eq!(states, ["spent", "spent", "spent", "spent", "withdrawn"]);
}

#[test]
fn a_workflow_is_shown_though_a_pending_edit_closes_a_circle() {
    let (owner, site) = apart("notes --role manager");
    owner.ok("workflow start notes/w design-review subject=notes/N reviewer=me");
    owner.ok("task new notes/a A --for me --in w");
    owner.ok("task new notes/b B --for me --in w");
    carry(&owner, &site);
    assert_eq!(site.ok("task edit a --after b")["pending"], true);
    owner.ok("task edit b --after a");
    carry(&owner, &site);
    assert_eq!(
        field(&site.ok("workflow show w")["tasks"], "name"),
        ["a", "b", "w.close", "w.present", "w.review"]
    );
}

#[test]
fn a_removed_users_commit_still_reaches_its_owner() {
    let (owner, site) = apart("notes --role editor");
    let ann = format!("--token {}", answer(&site, "user add ann", "token"));
    site.ok(&format!("{ann} set owner:notes/N text=parting"));
    let (_, remarks) = site.exits(0, "user remove ann");
    assert!(remarks.contains("commit to owner:notes waits"), "{remarks}");
    carry(&site, &owner);
    assert_eq!(owner.ok("show notes/N")["author"], "ann@site");
}

#[test]
fn a_ticket_follows_its_firm_to_a_new_name() {
    let ((owner, site), other) = (apart("notes/N"), Firm::new("other"));
    let ticket = answer(&owner, "share notes --to site", "ticket");
    owner.ok("partner name site yard");
    assert_eq!(field(&owner.ok("ticket list"), "to"), ["yard", "yard"]);
    post(&other, &owner, &ticket);
    let refused = owner.output("bundle read post");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("meant for another firm"));
    post(&site, &owner, &ticket);
    owner.ok("bundle read post");
    assert_eq!(field(&owner.ok("ticket list"), "state"), ["spent", "spent"]);
}
