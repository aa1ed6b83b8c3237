//! Users, groups, tokens, owners, tickets, and grants that come and go.

use super::{news, partner, supplier, text, user, value};
use crate::harness::{Firm, eventually, field};

#[test]
fn a_group_gives_rights_until_its_member_or_token_is_removed() {
    let firm = supplier();
    let ann = user(&firm, "ann");
    assert!(field(&firm.ok(&format!("{ann} ls")), "name").is_empty());
    firm.ok("group add sales ann");
    firm.ok("grant catalog.prices sales --role editor");
    firm.ok(&format!("{ann} set catalog.prices/D90 euros=400"));
    firm.fails(1, &format!("{ann} show catalog.doors/D90"), "D90");
    firm.fails(4, &format!("{ann} user add eve"), "only an admin");
    let holders = firm.ok("rights catalog.prices/D90");
    assert_eq!(field(&holders, "who"), ["admin", "sales"]);
    assert_eq!(
        field(&holders, "through"),
        ["admin's grant on catalog.prices", "being an admin"]
    );
    firm.ok("group remove sales ann");
    firm.fails(1, &format!("{ann} show catalog.prices/D90"), "no namespace");
    let secret = ann.trim_start_matches("--token ").as_bytes();
    assert!(!super::secrecy::contains(
        &super::secrecy::unpacked(&firm),
        secret
    ));
    firm.ok("token revoke ann");
    firm.fails(4, &format!("{ann} ls"), "revoked");
}

#[test]
fn a_revision_names_its_author_and_an_owner_can_hand_over() {
    let firm = supplier();
    let [ann, bob] = ["ann", "bob"].map(|name| user(&firm, &format!("{name} --role editor")));
    firm.ok(&format!("{ann} new catalog.doors/D70 Door width=700mm"));
    firm.ok(&format!("{bob} set catalog.doors/D70 rating=EI30"));
    let door = firm.ok("show catalog.doors/D70");
    assert_eq!(
        [&door["author"], &door["owner"]],
        ["bob@supplier", "ann@supplier"]
    );
    firm.exits(4, &format!("{bob} owner catalog.doors/D70 bob"));
    firm.ok(&format!("{ann} owner catalog.doors/D70 bob"));
    assert_eq!(firm.ok("show catalog.doors/D70")["owner"], "bob@supplier");
}

#[test]
fn a_partner_narrows_what_its_own_users_see() {
    let supplier = supplier();
    let client = partner("client", &supplier, "catalog --role viewer");
    let ann = user(&client, "ann");
    client.ok(&format!("{ann} show supplier:catalog.prices/D90"));
    client.ok("grant supplier:catalog.doors ann --role manager");
    client.ok(&format!("{ann} show supplier:catalog.doors/D90"));
    client.exits(1, &format!("{ann} show supplier:catalog.prices/D90"));
    // The firm passes on no more than it has.
    client.fails(4, &format!("{ann} ref supplier:catalog.doors/D90"), "refer");
}

#[test]
fn a_ticket_works_once_and_not_after_it_is_withdrawn() {
    let (supplier, first, second) = (supplier(), Firm::new("first"), Firm::new("second"));
    let [spent, withdrawn] = [(); 2].map(|()| supplier.ok("share catalog"));
    first.ok(&format!("join {}", text(&spent["ticket"])));
    supplier.ok(&format!("ticket withdraw {}", text(&withdrawn["id"])));
    second.fails(4, &format!("join {}", text(&spent["ticket"])), "spent");
    second.fails(
        4,
        &format!("join {}", text(&withdrawn["ticket"])),
        "withdrawn",
    );
    assert_eq!(
        field(&supplier.ok("ticket list"), "state"),
        ["spent", "withdrawn"]
    );
}

#[test]
fn a_later_grant_brings_history_and_ends_when_it_expires() {
    let supplier = supplier();
    supplier.ok("set catalog.prices/D90 euros=400");
    let client = partner("client", &supplier, "catalog.doors");
    client.exits(1, "show supplier:catalog.prices/D90");
    supplier.ok("grant catalog.prices/D90 client:");
    client.ok("sync");
    assert_eq!(
        field(&client.ok("log supplier:catalog.prices/D90"), "version"),
        ["1.1", "1.2"]
    );
    assert_eq!(
        value(&client, "supplier:catalog.prices/D90@1.1", "euros"),
        365.0
    );
    supplier.ok("grant catalog.prices/D90 client: --expires 1s");
    eventually("the grant expires", || {
        !client
            .output("show supplier:catalog.prices/D90")
            .status
            .success()
    });
    client.ok("show supplier:catalog.doors/D90");
}

#[test]
fn a_revocation_reaches_a_connected_partner_unasked() {
    let supplier = supplier();
    let mut client = partner("client", &supplier, "catalog");
    client.ok("subscribe supplier:catalog");
    client.serve("");
    client.ok("sync");
    supplier.ok("revoke catalog client:");
    supplier.ok("set catalog.doors/D90 finish=unpublished");
    eventually("the client is told", || {
        client.output("ls supplier:catalog --cached").status.code() == Some(4)
    });
    assert!(news(&client, "").is_empty());
    assert!(!super::secrecy::contains(
        &super::secrecy::unpacked(&client),
        b"unpublished"
    ));
    supplier.ok("grant catalog client:");
    client.ok("sync");
    assert_eq!(news(&client, ""), ["changed D90"]);
}

#[test]
fn an_object_that_moved_away_unseen_does_not_come_back_with_its_old_place() {
    let supplier = supplier();
    let client = partner("client", &supplier, "catalog");
    supplier.ok("revoke catalog client:");
    supplier.ok("grant catalog.prices client:");
    client.ok("sync");
    supplier.ok("mv catalog.doors/D80 catalog.retired/D80");
    client.ok("sync");
    supplier.ok("grant catalog.doors client:");
    client.ok("sync");
    assert_eq!(
        field(&client.ok("ls supplier:catalog.doors"), "name"),
        ["D90", "Door", "FireRating"]
    );
}

#[test]
fn a_manager_gives_no_more_and_for_no_longer_than_they_have() {
    let firm = supplier();
    let ann = user(&firm, "ann");
    firm.ok("grant catalog ann --rights manage,copy --expires 30d");
    firm.fails(
        4,
        &format!("{ann} grant catalog ann --rights edit --expires 1d"),
        "`edit`",
    );
    firm.fails(
        4,
        &format!("{ann} grant catalog ann --rights manage"),
        "ends sooner",
    );
    firm.fails(
        4,
        &format!("{ann} share catalog --rights copy --expires 31d"),
        "ends sooner",
    );
    firm.ok(&format!(
        "{ann} grant catalog.doors anyone --rights copy --expires 29d"
    ));
    firm.ok(&format!("{ann} revoke catalog.doors anyone"));
}

#[test]
fn a_removed_user_blocks_nobody_loses_nothing_and_has_no_heir() {
    let firm = crate::concepts::with_catalog("a");
    let ann = user(&firm, "ann --role editor");
    firm.ok("role set catalog/sales ann");
    firm.ok(&format!("{ann} checkout catalog/H1 -w w --lock"));
    firm.ok(&format!("{ann} set catalog/H1 x=mine -w w"));
    let (_, remarks) = firm.exits(0, "user remove ann");
    for left in ["workspace w has changes", "catalog/sales still lists ann"] {
        assert!(remarks.contains(left), "{remarks}");
    }
    assert_eq!(firm.ok("holds"), serde_json::json!([]));
    firm.ok("set catalog/H1 y=free");
    firm.fails(1, "user add ann", "a removed user's name");
    firm.fails(1, "user add bob --returning", "no user bob was removed");
    let ann = user(&firm, "ann --returning --role editor");
    firm.ok(&format!("{ann} commit -w w"));
    assert_eq!(value(&firm, "catalog/H1", "x"), "mine");
}
