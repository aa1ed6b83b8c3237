//! Bad files, tickets and peers get a clear error, and the store is as it was.

mod peers;

use crate::harness::{Firm, eventually, field, sample, sample_text};
use serde_json::Value;

fn with_house(mut firm: Firm, served: bool) -> Firm {
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    if served {
        firm.serve("");
    }
    firm
}

#[test]
fn a_file_that_is_no_whole_model_is_refused() {
    let house = sample_text("house-2.ifc");
    let at_a_line = &house[..house.rfind("\n#").unwrap()];
    for served in [false, true] {
        let firm = with_house(Firm::new("architect"), served);
        firm.ok("export house -o house.ifczip");
        let zipped = std::fs::read(firm.path("house.ifczip")).unwrap();
        let slip = house.replace("'Front door',", "'Front door',,");
        let before = firm.record();
        for (name, bytes, says) in [
            ("half.ifc", &house.as_bytes()[..house.len() / 2], "cut off"),
            ("lines.ifc", at_a_line.as_bytes(), "cut off"),
            ("empty.ifc", b"", "empty"),
            ("plan.ifc", b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n", "PDF"),
            ("half.ifczip", &zipped[..zipped.len() / 2], "half.ifczip"),
            ("slip.ifc", slip.as_bytes(), "line "),
        ] {
            firm.write(name, bytes);
            for namespace in ["house", "new"] {
                firm.fails(1, &format!("import {name} --into {namespace}"), says);
            }
            firm.fails(1, &format!("diff house {name}"), says);
        }
        firm.fails(1, "import absent.ifc --into house", "absent.ifc");
        assert!(firm.record() == before);
    }
}

#[test]
fn a_slip_in_a_definition_file_is_refused_with_its_line() {
    let (firm, catalog) = (Firm::new("supplier"), sample_text("catalog.toml"));
    firm.apply(&catalog);
    let before = firm.record();
    for (right, wrong) in [
        ("\"oak veneer\"", "\"oak veneer"),
        ("has.euros = 365", "has.euros = -1"),
        ("\"900 mm\"", "\"900 kg\""),
        ("synonyms", "synonims"),
        ("\"FireRating\"", "\"FireRatin\""),
    ] {
        let line = catalog[..catalog.find(right).unwrap()].split('\n').count();
        firm.write("slip.toml", catalog.replace(right, wrong));
        let (_, said) = firm.exits(1, "apply slip.toml");
        assert!(said.contains(&format!("line {line}")), "{wrong}: {said}");
    }
    assert!(firm.record() == before);
}

#[test]
fn a_ticket_that_is_spent_expired_withdrawn_or_cut_lets_nobody_in() {
    let architect = with_house(Firm::new("architect"), true);
    let share = |flags: &str| architect.ok(&format!("share house {flags}"));
    let line = |shared: &Value| shared["ticket"].as_str().unwrap().to_owned();
    let (spent, expired, withdrawn) = (share(""), share("--valid 1s"), share(""));
    let open = line(&share(""));
    Firm::new("engineer").ok(&format!("join {}", line(&spent)));
    architect.ok(&format!("ticket withdraw {}", line(&withdrawn)));
    eventually("the ticket expires", || {
        field(&architect.ok("ticket list"), "state") == ["expired", "open", "spent", "withdrawn"]
    });
    let stranger = Firm::new("stranger");
    let before = (architect.record(), stranger.record());
    for (status, ticket, says) in [
        (4, line(&spent).as_str(), "spent"),
        (4, &line(&expired), "expired"),
        (4, &line(&withdrawn), "withdrawn"),
        (1, &open[..open.len() - 9], "cut off"),
        (1, "hello", "not a ticket"),
    ] {
        stranger.fails(status, &format!("join {ticket}"), says);
    }
    assert!((architect.record(), stranger.record()) == before);
    stranger.ok(&format!("join {open}"));
}
