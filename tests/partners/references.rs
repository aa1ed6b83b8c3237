//! References across firms, how far they move, and the news that travels along them.

use super::{DOOR, news, partner, supplier, text, value};
use crate::harness::{Firm, eventually, field, sample, tenon};

const D90: &str = "supplier:catalog.doors/D90";

/// An architect with one object for each level of reference to the supplier's door.
fn architect(supplier: &Firm, name: &str) -> Firm {
    let architect = partner(name, supplier, "catalog.doors");
    let holder = |(name, pin)| {
        format!("individual.{name} = {{ is = 'Spot', has.product.ref = '{D90}{pin}' }}\n")
    };
    let holders = [("Logical", ""), ("Major", "@1"), ("Minor", "@1.1")]
        .map(holder)
        .concat();
    architect.apply(&format!(
        "namespace = 'plan'\nconcept.Spot = {{}}\n{holders}"
    ));
    architect
}

fn versions(architect: &Firm) -> [String; 3] {
    let resolves =
        |name| text(&value(architect, &format!("plan/{name}"), "product")["resolves"]).to_owned();
    ["Logical", "Major", "Minor"].map(resolves)
}

#[test]
fn the_supplier_changes_a_rating_and_both_architect_and_contractor_hear() {
    let (supplier, architect) = (supplier(), Firm::serving("architect"));
    supplier.ok("grant catalog.doors anyone");
    architect.join(&supplier, "catalog.prices --role viewer");
    architect.ok(&format!("import {} --into house", sample("house-1.ifc")));
    architect.ok(&format!("set house/{DOOR} product=@{D90}@1"));
    architect.ok(&format!("subscribe {D90}"));
    let mut contractor = partner("contractor", &architect, "house");
    contractor.ok("subscribe architect:house");
    contractor.serve("");
    let door = format!("architect:house/{DOOR}");
    assert!(
        contractor
            .exits(0, &format!("show {door}"))
            .1
            .contains("tenon accept")
    );
    assert_eq!(
        field(&contractor.ok("status")["peers"], "name"),
        ["architect"]
    );
    contractor.ok(&format!(
        "accept {} --as supplier",
        text(&supplier.ready["id"])
    ));
    assert_eq!(value(&contractor, &door, "product")["resolves"], "1.1");
    contractor.exits(1, "show supplier:catalog.prices/D90");
    assert_eq!(
        value(&architect, "supplier:catalog.prices/D90", "euros"),
        365.0
    );

    supplier.ok("set catalog.doors/D90 rating=EI60");
    eventually("the contractor hears", || {
        !field(&contractor.ok("inbox"), "kind").is_empty()
    });
    assert_eq!(
        field(&contractor.ok("inbox"), "cause"),
        [format!("{D90}@1")]
    );
    assert_eq!(news(&contractor, ""), [format!("affected {DOOR}")]);
    assert_eq!(news(&architect, ""), ["changed D90"]);
    assert_eq!(value(&contractor, &door, "product")["resolves"], "1.2");
    let rated = contractor.ok("query architect:house product.rating=EI60");
    assert_eq!(field(&rated, "name"), [DOOR]);
}

#[test]
fn a_reference_moves_only_as_far_as_its_level_and_the_upgrade_allow() {
    let supplier = supplier();
    let firms = ["never", "minor", "major"].map(|upgrade| {
        let firm = architect(&supplier, upgrade);
        firm.ok(&format!("subscribe {D90} --upgrade {upgrade}"));
        firm
    });
    let all = || {
        firms
            .each_ref()
            .map(|firm| (firm.ok("sync"), versions(firm).join(" ")).1)
    };
    supplier.ok("set catalog.doors/D90 rating=EI60");
    assert_eq!(all(), ["1.2 1.2 1.1", "1.2 1.2 1.2", "1.2 1.2 1.2"]);
    supplier.ok("unset catalog.doors/D90 finish");
    assert_eq!(all(), ["2.1 1.2 1.1", "2.1 1.2 1.2", "2.1 2.1 2.1"]);
    assert!(
        text(&firms[1].ok("log plan")[0]["message"]).starts_with(&format!("Upgrade to {D90} 1.2"))
    );
    let waiting = |firm: &Firm| firm.ok("inbox")[1]["waiting"].as_array().unwrap().len();
    assert_eq!(firms.each_ref().map(waiting), [2, 2, 0]);
}

#[test]
fn the_past_leads_to_a_partners_object_as_it_was() {
    let supplier = supplier();
    let architect = architect(&supplier, "architect");
    supplier.ok("set catalog.doors/D90 rating=EI60");
    assert_eq!(value(&architect, D90, "rating"), "EI60");
    architect.ok("set plan/Major note=later");
    assert_eq!(value(&architect, &format!("{D90}@1.1"), "rating"), "EI30");
    let then = architect.ok("log plan")[1]["time"].clone();
    assert_eq!(
        value(
            &architect,
            &format!("plan/Logical@{}", text(&then)),
            "product"
        )["resolves"],
        "1.1"
    );
    assert_eq!(
        value(&architect, "plan/Logical", "product")["resolves"],
        "1.2"
    );
}

#[test]
fn a_reference_to_a_component_is_affected_by_that_component_alone() {
    let supplier = supplier();
    let architect = architect(&supplier, "architect");
    architect.ok(&format!("new plan/Rated Spot rating=@{D90}/rating"));
    architect.ok("subscribe plan/Rated");
    for (change, expected) in [
        ("finish=ash", vec![]),
        ("rating=EI90", vec!["affected Rated"]),
    ] {
        supplier.ok(&format!("set catalog.doors/D90 {change}"));
        architect.ok("sync");
        assert_eq!(news(&architect, ""), expected);
    }
}

#[test]
fn a_signed_reference_is_checked_off_line_and_a_copy_records_its_origin() {
    let mut supplier = supplier();
    let architect = architect(&supplier, "architect");
    let line = text(&architect.ok(&format!("ref {D90}@1"))["reference"]).to_owned();
    architect.ok(&format!("copy {D90} plan/Ours"));
    assert_eq!(
        architect.ok("show plan/Ours")["origin"]["ref"],
        format!("{D90}@1.1")
    );
    supplier.ok("grant catalog.doors anyone");
    let third = Firm::new("third");
    third.ok(&format!("accept {line} --as supplier"));
    assert_eq!(value(&third, D90, "rating"), "EI30");
    supplier.stop();
    let verify = |line: &str| {
        tenon()
            .args(["--home", "nowhere", "ref", "--verify", line])
            .output()
            .unwrap()
    };
    assert!(
        String::from_utf8(verify(&line).stdout)
            .unwrap()
            .contains("catalog.doors/D90@1")
    );
    let (start, end) = line.split_at(line.len() / 2);
    let other = if end.starts_with('a') { 'b' } else { 'a' };
    assert!(
        !verify(&format!("{start}{other}{}", &end[1..]))
            .status
            .success()
    );
}

/// Two serving firms, each with an object that refers to the other's.
fn cycle(pin: &str) -> [Firm; 2] {
    let firms = ["east", "west"].map(Firm::serving);
    for firm in &firms {
        firm.apply(&format!(
            "namespace = 'site'\nconcept.Part = {{}}\nindividual.{}.is = 'Part'",
            firm.name
        ));
    }
    for (firm, other) in [(&firms[0], &firms[1]), (&firms[1], &firms[0])] {
        firm.join(other, "site");
        firm.ok(&format!(
            "set site/{} other=@{1}:site/{1}{pin}",
            firm.name, other.name
        ));
    }
    firms
}

fn sync_in_turn(firms: &[Firm]) {
    firms
        .iter()
        .cycle()
        .take(8)
        .for_each(|firm| drop(firm.ok("sync")));
}

#[test]
fn news_stops_at_a_cycle_between_firms() {
    let firms = cycle("");
    sync_in_turn(&firms);
    let [east, west] = &firms;
    east.ok("subscribe west:site");
    west.ok("subscribe east:site");
    east.ok("set site/east n=1");
    sync_in_turn(&firms);
    assert_eq!(
        [news(east, ""), news(west, "")],
        [["affected west"], ["changed east"]]
    );
}

#[test]
fn pins_that_upgrade_each_other_come_to_rest() {
    let firms = cycle("@1.1");
    sync_in_turn(&firms);
    let [east, west] = &firms;
    east.ok("subscribe west:site --upgrade minor");
    west.ok("subscribe east:site --upgrade minor");
    east.ok("set site/east n=1");
    sync_in_turn(&firms);
    assert_eq!(value(west, "site/west", "other")["resolves"], "1.3");
    assert_eq!(
        [
            &east.ok("show site/east")["version"],
            &west.ok("show site/west")["version"]
        ],
        ["1.3", "1.3"]
    );
}
