use super::{owner_and_laptop, value};
use crate::concepts::with_catalog;
use crate::harness::{Firm, field};
use serde_json::json;

#[test]
fn a_variant_branches_from_any_commit_is_updated_and_merges_back() {
    let firm = with_catalog("a");
    firm.ok("set catalog/D90 rating=EI60");
    firm.ok("variant new wide catalog@1");
    firm.ok("set catalog/D90 width=2m -w wide");
    assert_eq!(
        [
            value(&firm, "catalog/D90@wide", "rating"),
            value(&firm, "catalog/D90", "width")
        ],
        [json!("EI30"), json!(900.0)]
    );
    assert_eq!(
        field(
            &firm.ok("diff catalog catalog@wide")["changed"][0]["components"],
            "name"
        ),
        ["rating", "width"]
    );
    firm.ok("update -w wide");
    assert_eq!(
        field(
            &firm.ok("diff catalog catalog@wide")["changed"][0]["components"],
            "name"
        ),
        ["width"]
    );
    assert_eq!(
        firm.ok("variant merge wide")["changed"][0]["version"],
        "1.3"
    );
    let log = firm.ok("log catalog/D90");
    assert_eq!(
        (&log[0]["merges"], &log[2]["branches"]),
        (&json!("wide"), &json!(["wide"]))
    );
    firm.fails(1, "set catalog/D90 width=3m -w wide", "is merged");
    firm.ok("variant new narrow catalog");
    firm.ok("set catalog/D90 width=700mm -w narrow");
    firm.ok("variant close narrow");
    assert_eq!(
        field(&firm.ok("variant list"), "state"),
        ["closed", "merged"]
    );
    assert_eq!(
        [
            value(&firm, "catalog/D90@narrow", "width"),
            value(&firm, "catalog/D90", "width")
        ],
        [700.0, 2.0]
    );
}

#[test]
fn a_variant_reaches_a_partner_only_once_shared_and_while_it_reads_the_namespace() {
    let (owner, laptop) = owner_and_laptop();
    owner.ok("variant new wide catalog");
    owner.ok("set catalog/D90 width=2m -w wide");
    laptop.fails(1, "show owner:catalog/D90@wide", "no label wide");
    owner.ok("variant share wide laptop");
    assert_eq!(value(&laptop, "owner:catalog/D90@wide", "width"), 2.0);
    laptop.fails(
        4,
        "set owner:catalog/D90 width=3m -w owner:wide",
        "may not change the variant",
    );
    owner.ok("revoke catalog laptop:");
    owner.ok("grant catalog/H1 laptop:");
    owner.ok("set catalog/D90 note=secret -w wide");
    let before = laptop.record();
    laptop.ok("sync");
    assert_eq!(laptop.ok("variant list"), json!([]));
    let logs = |all: Vec<(std::path::PathBuf, Vec<u8>)>| {
        all.into_iter()
            .filter(|(path, _)| !path.ends_with("private.log"))
            .collect::<Vec<_>>()
    };
    assert_eq!(logs(laptop.record()), logs(before));
}

#[test]
fn a_reader_tries_a_variant_that_its_owner_takes() {
    let (owner, designer) = (Firm::serving("owner"), Firm::serving("designer"));
    owner.apply(crate::concepts::CATALOG);
    designer.apply("namespace = \"notes\"\n[concept.Note]");
    designer.join(&owner, "catalog");
    owner.join(&designer, "notes");
    designer.ok("variant new wide owner:catalog");
    designer.ok("set owner:catalog/D90 width=2m -w wide");
    designer.fails(4, "variant merge wide", "lacks the right `edit`");
    designer.ok("variant share wide owner");
    owner.ok("sync");
    owner.ok("variant merge designer:wide");
    assert_eq!(value(&owner, "catalog/D90", "width"), 2.0);
    designer.ok("sync");
    assert_eq!(designer.ok("variant list")[0]["state"], "merged");
}

#[test]
fn a_variant_gives_no_right_to_a_signed_reference() {
    let firm = with_catalog("a");
    let token = firm.ok("user add bob")["token"].clone();
    let bob = format!("--token {}", token.as_str().unwrap());
    firm.ok("grant catalog bob --rights copy");
    firm.ok(&format!("{bob} variant new trial catalog"));
    firm.fails(4, &format!("{bob} ref catalog/D90 -w trial"), "`refer`");
}

#[test]
fn work_in_a_variant_is_no_commit_to_label_or_review() {
    let firm = with_catalog("a");
    firm.ok("set catalog/H1 x=1");
    firm.ok("variant new wide catalog");
    firm.ok("set catalog/D90 width=2m -w wide");
    firm.fails(1, "label catalog@wide agreed", "is no commit");
    firm.fails(1, "review catalog@wide", "is no commit");
    let reviewed = firm.ok("review catalog -w wide");
    assert_eq!(field(&reviewed["changed"], "name"), ["H1"]);
}
