use super::{owner_and_laptop, value};
use crate::concepts::CATALOG;
use crate::harness::{Firm, eventually, field, sample};
use serde_json::json;

#[test]
fn the_owner_commits_a_partners_proposal_under_both_names() {
    let (owner, laptop) = owner_and_laptop();
    let outcome = laptop.ok("set owner:catalog/D90 width=1m -m Widen");
    assert_eq!(
        (
            &outcome["status"],
            &outcome["commit"],
            &outcome["changed"][0]["version"]
        ),
        (&json!("committed"), &json!(2), &json!("1.2"))
    );
    let (commit, door) = (&owner.ok("log catalog")[0], owner.ok("show catalog/D90"));
    assert_eq!(
        [&commit["author"], &commit["message"], &door["owner"]],
        ["admin@laptop", "Widen", "admin@owner"]
    );
    owner.ok("grant catalog laptop: --role partner");
    laptop.fails(
        4,
        "set owner:catalog/D90 width=2m",
        "lacks the right `edit`",
    );
}

#[test]
fn commits_wait_in_the_outbox_build_on_each_other_and_arrive_once_in_order() {
    let (mut owner, mut laptop) = owner_and_laptop();
    owner.stop();
    for line in [
        "new owner:catalog/H3 Hinge -m one",
        "set owner:catalog/D90 hinges=[@H1,@H2,@H3] width=1m -m two",
        "set owner:catalog/D90 width=2m -m three",
    ] {
        assert_eq!(laptop.ok(line)["status"], "queued");
    }
    assert_eq!(
        (
            value(&laptop, "owner:catalog/D90", "width"),
            &laptop.ok("status")["outbox"]
        ),
        (json!(2.0), &json!(3))
    );
    assert_eq!(
        field(&laptop.ok("query owner:catalog Hinge"), "name"),
        ["H1", "H2", "H3"]
    );
    owner.ok("set catalog/D90 rating=EI60 -m meanwhile");
    // A copy from before the delivery sends everything again, as after a lost receipt.
    let before = laptop.record();
    owner.serve("");
    assert_eq!(laptop.ok("sync")["delivered"], 3);
    std::fs::remove_dir_all(laptop.home().join("index")).unwrap();
    before
        .iter()
        .for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    owner.ok("set catalog/D90 width=900mm -m back");
    laptop.serve("");
    eventually("the outbox empties", || laptop.ok("status")["outbox"] == 0);
    let log: Vec<_> = owner
        .ok("log catalog")
        .as_array()
        .unwrap()
        .iter()
        .map(|commit| commit["message"].clone())
        .collect();
    assert_eq!(log[..5], ["back", "three", "two", "one", "meanwhile"]);
    assert_eq!(
        [
            value(&laptop, "owner:catalog/D90", "width"),
            value(&laptop, "owner:catalog/D90", "rating")
        ],
        [json!(900.0), json!("EI60")]
    );
    assert_eq!(owner.ok("conflicts"), json!([]));
}

#[test]
fn work_comes_back_whole_when_the_right_was_withdrawn() {
    let (mut owner, laptop) = owner_and_laptop();
    owner.stop();
    laptop.ok("set owner:catalog/D90 width=1m");
    owner.ok("revoke catalog laptop:");
    owner.serve("");
    assert!(laptop.exits(0, "sync").1.contains("came back"));
    let returned = &laptop.ok("outbox")[0];
    assert_eq!(
        [
            &returned["state"],
            &returned["changed"][0]["components"][0]["words"]
        ],
        ["returned", "width 900 mm → 1 m"]
    );
    assert!(
        returned["reason"]
            .as_str()
            .unwrap()
            .contains("no longer shares")
    );
    assert_eq!(
        (
            field(&laptop.ok("inbox"), "kind"),
            value(&owner, "catalog/D90", "width")
        ),
        (vec!["returned".to_owned()], json!(900.0))
    );
    owner.ok("grant catalog laptop: --role editor");
    assert_eq!(
        laptop.ok(&format!("outbox retry {}", returned["id"]))["status"],
        "committed"
    );
    assert_eq!(
        (value(&owner, "catalog/D90", "width"), laptop.ok("outbox")),
        (json!(1.0), json!([]))
    );
}

#[test]
fn an_editor_of_one_object_changes_that_alone() {
    let (owner, laptop) = (Firm::serving("owner"), Firm::new("laptop"));
    owner.apply(CATALOG);
    laptop.join(&owner, "catalog/D90 --role editor");
    laptop.write("sheet.txt", "a data sheet");
    laptop.ok("set owner:catalog/D90 width=1m --file sheet=sheet.txt");
    assert_eq!(value(&owner, "catalog/D90", "sheet")["size"], 12);
    laptop.fails(4, "set owner:catalog/H1 x=1", "lacks the right `edit`");
    laptop.fails(4, "new owner:catalog/H9 Thing", "lacks the right `edit`");
}

#[test]
fn a_partner_edits_an_export_off_line_while_the_model_moves_on() {
    let (mut owner, laptop) = (Firm::serving("owner"), Firm::new("laptop"));
    owner.ok(&format!("import {} --into house", sample("house-1.ifc")));
    laptop.join(&owner, "house --role editor");
    laptop.ok("export owner:house -o site.ifc");
    owner.stop();
    owner.ok(&format!("import {} --into house", sample("house-2.ifc")));
    laptop.write(
        "site.ifc",
        std::fs::read_to_string(laptop.path("site.ifc"))
            .unwrap()
            .replace("'Front door'", "'Main entrance'"),
    );
    assert_eq!(
        laptop.ok("import site.ifc --into owner:house")["status"],
        "queued"
    );
    owner.serve("");
    assert_eq!(laptop.ok("sync")["conflicts"], json!([]));
    owner.ok("export house -o merged.ifc");
    let changes = owner.ok(&format!("diff {} merged.ifc", sample("house-2.ifc")));
    assert_eq!(
        (
            field(&changes["changed"][0]["components"], "words"),
            changes["changed"].as_array().unwrap().len()
        ),
        (vec!["Name Front door → Main entrance".to_owned()], 1)
    );
}

#[test]
fn a_migration_that_two_people_ran_off_line_is_applied_once() {
    let (mut owner, laptop) = owner_and_laptop();
    let other = Firm::new("other");
    other.join(&owner, "catalog --role editor");
    owner.ok("unset catalog/Door rating");
    let both = [&laptop, &other];
    both.iter().for_each(|firm| drop(firm.ok("sync")));
    owner.stop();
    both.iter().for_each(|firm| {
        assert_eq!(
            firm.ok("migrate owner:catalog/Door --in owner:catalog")["status"],
            "queued"
        )
    });
    owner.serve("");
    both.iter()
        .for_each(|firm| assert_eq!(firm.ok("sync")["conflicts"], json!([])));
    assert_eq!(
        field(&owner.ok("log catalog/D90"), "version"),
        ["1.1", "2.1"]
    );
    assert_eq!(
        owner.ok("show catalog/D90")["is"][0]["ref"],
        "catalog/Door@2"
    );
}
