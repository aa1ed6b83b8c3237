//! Views, matching without ids and reintegration, through the binary.

mod merges;
mod real;
mod views;

use crate::harness::{Firm, field, sample, sample_text};
use serde_json::Value;

const BEAM: &str = "3QsWOVLPPGRgtjT0InXLM1";
const COLUMN: &str = "1Xlyw2y_DQm88WR9MpAHdl";
const DOOR: &str = "3l2c6bAkrIjgdvCLLiNG7d";
const ROOF: &str = "0dRtGcv39Uz9xQJiYgsTl6";

fn text(firm: &Firm, name: &str) -> String {
    std::fs::read_to_string(firm.path(name)).unwrap()
}

/// A GlobalId as a tool that keeps none would have it.
fn renewed(id: &str) -> String {
    id[..1].chars().chain(id[1..].chars().rev()).collect()
}

/// The file with each instance's first text renewed, where that is `chosen`.
fn renewing(file: &str, chosen: impl Fn(&str) -> bool) -> String {
    let line = |line: &str| match line.split('\'').nth(1) {
        Some(id) if line.starts_with('#') && chosen(id) => line.replacen(id, &renewed(id), 1),
        _ => line.to_owned(),
    };
    file.lines().map(line).collect::<Vec<_>>().join("\n")
}

fn with_new_ids(file: &str) -> String {
    renewing(file, |id| {
        id.len() == 22 && id.starts_with(['0', '1', '2', '3'])
    })
}

fn without(file: &str, word: &str) -> String {
    file.lines()
        .filter(|line| !line.contains(word))
        .collect::<Vec<_>>()
        .join("\n")
}

#[track_caller]
fn counts(changes: &Value) -> [usize; 3] {
    ["added", "removed", "changed"].map(|kind| changes[kind].as_array().unwrap().len())
}

fn house(firm: Firm) -> Firm {
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    firm.ok("new house/Ground View 'select=location=\"Level 1\"'");
    firm
}

/// Exports the ground floor, and writes `back.ifc` as the sample tool would return that file.
fn send_ground_floor(firm: &Firm) {
    firm.ok("export house --view Ground -o ground.ifc");
    let (sent, back) = (text(firm, "ground.ifc"), sample_text("house-level-1.ifc"));
    assert!(!sent.contains(ROOF));
    firm.write(
        "back.ifc",
        [
            sent.split_once("DATA;").unwrap().0,
            back.split_once("DATA;").unwrap().1,
        ]
        .join("DATA;"),
    );
}

#[test]
fn new_global_ids_only_restate_and_partners_references_still_resolve() {
    let (architect, engineer) = (house(Firm::serving("architect")), Firm::new("engineer"));
    engineer.join(&architect, "house");
    engineer.apply(&format!("namespace = 'loads'\n[concept.Load]\n[individual.L1]\nis = 'Load'\nhas.on = {{ ref = 'architect:house/{BEAM}' }}"));
    engineer.ok("subscribe architect:house");
    architect.write("new.ifc", with_new_ids(&sample_text("house-1.ifc")));
    assert_eq!(
        counts(&architect.ok(&format!("diff {} new.ifc", sample("house-1.ifc")))),
        [0; 3]
    );
    let result = architect.ok("import new.ifc --into house");
    assert_eq!(counts(&result), [0; 3]);
    assert_eq!(
        field(&result["restated"], "name"),
        field(&result["matches"], "name")
    );
    engineer.ok("sync");
    assert_eq!(engineer.ok("inbox"), serde_json::json!([]));
    let link = &engineer.ok("show loads/L1")["components"]["on"]["value"];
    assert_eq!(link["ref"], format!("architect:house/{}", renewed(BEAM)));
    assert_eq!(link["resolves"], "1.1");
    assert_eq!(
        architect.ok(&format!("show house/{BEAM}"))["name"],
        renewed(BEAM)
    );
    assert_eq!(
        architect.ok("import new.ifc --into house")["status"],
        "unchanged"
    );
    architect.ok("export house -o out.ifc");
    assert!(!text(&architect, "out.ifc").contains(BEAM));
}

#[test]
fn a_storey_returns_with_a_split_a_new_column_and_another_unit_while_others_edit() {
    let (firm, engineer) = (house(Firm::serving("architect")), Firm::new("engineer"));
    engineer.join(&firm, "house");
    send_ground_floor(&firm);
    assert_eq!(
        firm.ok("import ground.ifc --into house")["status"],
        "unchanged"
    );
    firm.ok(&format!("set house/{ROOF} Name=Terrace"));
    firm.ok(&format!("set house/{BEAM} Review.Status=Checked"));
    engineer.ok(&format!("subscribe architect:house/{BEAM}"));
    let result = firm.ok("import back.ifc --into house");
    assert_eq!(counts(&result), [1, 0, 2], "{result}");
    assert_eq!(field(&result["added"], "label"), ["New column"]);
    assert_eq!(field(&result["changed"], "kind"), ["split", "split"]);
    let halves = field(&result["changed"], "address");
    for half in &halves {
        assert_eq!(
            firm.ok(&format!("show {half}"))["components"]["Review.Status"]["value"],
            "Checked"
        );
    }
    assert_eq!(firm.ok(&format!("show house/{ROOF}"))["label"], "Terrace");
    assert_eq!(counts(&firm.ok("diff house@4 house")), [1, 0, 2]);
    assert_eq!(firm.ok(&format!("show house/{DOOR}"))["version"], "1.1");
    assert_eq!(
        firm.ok(&format!("log house/{BEAM}"))[0]["successors"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    assert_eq!(
        firm.ok("import back.ifc --into house")["status"],
        "unchanged"
    );

    engineer.ok("sync");
    let news = &engineer.ok("inbox")[0];
    assert_eq!(
        (&news["kind"], news["successors"].as_array().unwrap().len()),
        (&"split".into(), 2)
    );
    let review = engineer.ok("review architect:house@5");
    assert_eq!(
        (&review["base"], &review["view"]),
        (&2.into(), &"house/Ground@1.1".into())
    );
    assert_eq!(
        (&review["alterations"], &review["adjustments"]),
        (&result["alterations"], &result["adjustments"])
    );
    firm.ok("export house -o whole.ifc");
    assert_eq!(
        counts(&firm.ok(&format!("diff {} whole.ifc", sample("house-1.ifc")))),
        [1, 0, 3]
    );
}

#[test]
fn a_part_without_its_stamp_asks_first_and_base_and_view_answer() {
    let (firm, back) = (house(Firm::new("architect")), sample("house-level-1.ifc"));
    firm.ok("export house --where IfcBeam -o beam.ifc");
    firm.write(
        "beam.ifc",
        text(&firm, "beam.ifc").replace("Tenon export", "Tool"),
    );
    firm.fails(1, "import beam.ifc --into house", "would remove");
    assert_eq!(
        firm.ok("import beam.ifc --into house --base house@1 --where IfcBeam")["status"],
        "unchanged"
    );
    assert_eq!(
        counts(&firm.ok(&format!(
            "import {back} --into house --base house@2 --view Ground"
        ))),
        [1, 0, 2]
    );
    assert!(counts(&firm.ok("import beam.ifc --into house --force"))[1] > 10);
}

#[test]
fn references_from_outside_are_adjusted_once_agreed_or_become_conflicts() {
    let firm = house(Firm::new("architect"));
    firm.apply(&format!(
        "namespace = 'house'\n[concept.Note]\n[individual.List]\nis = 'Note'\nhas.parts = [{{ ref = '{BEAM}' }}, {{ ref = '{ROOF}' }}]\n[individual.Remark]\nis = 'Note'\nhas.on = {{ ref = '{BEAM}' }}"
    ));
    send_ground_floor(&firm);
    firm.fails(1, "import back.ifc --into house", "outside its view");
    let (tried, _) = firm.exits(3, "import back.ifc --into house --dry-run");
    assert_eq!(field(&tried["adjustments"], "name"), ["List"]);
    let (result, _) = firm.exits(3, "import back.ifc --into house --force");
    assert_eq!(field(&result["conflicts"], "object"), ["house/Remark"]);
    assert_eq!(
        firm.ok("show house/List")["components"]["parts"]["value"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
    firm.ok(&format!(
        "resolve {} --theirs",
        field(&result["conflicts"], "id")[0]
    ));
    assert_eq!(
        firm.ok("show house/Remark")["components"]["on"]["value"]["resolves"],
        "1.1"
    );
}

#[test]
fn what_a_tool_drops_from_every_element_is_kept_unless_the_user_accepts_the_loss() {
    let firm = house(Firm::new("architect"));
    firm.ok("export house -o out.ifc");
    firm.write(
        "back.ifc",
        without(&text(&firm, "out.ifc"), "IFCRELDEFINESBYPROPERTIES")
            .replace("'Roof'", "'Terrace'"),
    );
    assert!(counts(&firm.ok("import back.ifc --into house --accept-losses --dry-run"))[2] > 1);
    let result = firm.ok("import back.ifc --into house");
    assert_eq!(field(&result["changed"], "name"), [ROOF]);
    assert!(
        field(&result["alterations"], "words")
            .iter()
            .any(|words| words.starts_with("properties: lost")),
        "{result}"
    );
}

#[test]
fn components_that_a_view_omits_stay_at_home_and_are_not_missed() {
    let firm = house(Firm::new("architect"));
    firm.ok(&format!("set house/{DOOR} Cost.Price=740"));
    firm.ok("new house/Doors View select=IfcDoor omit=Cost.*");
    firm.ok("export house --view Doors -o doors.ifc");
    let sent = text(&firm, "doors.ifc");
    assert!(!sent.contains("Price") && !sent.contains("IFCWALL("));
    firm.write("doors.ifc", sent.replace("'Front door'", "'Entrance'"));
    assert_eq!(counts(&firm.ok("import doors.ifc --into house")), [0, 0, 1]);
    let door = &firm.ok(&format!("show house/{DOOR}"))["components"];
    assert!(
        door["Cost.Price"]["value"] == 740 && door["fills"]["value"]["resolves"] == "1.1",
        "{door}"
    );
}

#[test]
fn a_match_can_be_forbidden_made_and_undone_and_later_imports_keep_to_it() {
    let (firm, new) = (house(Firm::new("architect")), renewed(DOOR));
    let file = with_new_ids(&sample_text("house-1.ifc"));
    firm.write("new.ifc", &file);
    let result = firm.ok(&format!(
        "import new.ifc --into house --distinct {DOOR}={new}"
    ));
    assert_eq!(
        (
            field(&result["removed"], "name"),
            field(&result["added"], "name")
        ),
        (vec![DOOR.into()], vec![new.clone()])
    );
    firm.ok(&format!("pair house/{DOOR} house/{new}"));
    assert_eq!(firm.ok(&format!("show house/{DOOR}"))["name"], new);
    firm.ok(&format!("unpair house/{COLUMN}"));
    firm.fails(1, &format!("show house/{COLUMN}"), "was deleted");
    let opening =
        firm.ok(&format!("show house/{new}"))["components"]["fills"]["value"]["ref"].clone();
    firm.ok(&format!("unpair {}", opening.as_str().unwrap()));
    assert_eq!(
        firm.ok("import new.ifc --into house")["status"],
        "unchanged"
    );
    firm.write(
        "new.ifc",
        file.replace("'Front door'", "'Entrance'")
            .replace("'Column'", "'Post'"),
    );
    assert_eq!(counts(&firm.ok("import new.ifc --into house")), [0, 0, 2]);
    firm.ok("export house -o out.ifc");
    assert_eq!(counts(&firm.ok("diff new.ifc out.ifc")), [0; 3]);
}

#[test]
fn split_and_unify_record_lineage_by_hand() {
    let firm = Firm::new("architect");
    let rooms: String = ["A", "B", "C", "D"]
        .map(|name| format!("[individual.{name}]\nis = 'Room'\n"))
        .concat();
    firm.apply(&format!("namespace = 'plan'\n[concept.Room]\n{rooms}[individual.Key]\nis = 'Room'\nhas.opens = [{{ ref = 'A' }}]"));
    firm.ok("rm plan/A");
    let split = firm.ok("split plan/A --into plan/B plan/C");
    assert_eq!(
        field(&split["changed"], "kind"),
        ["changed", "split", "split"]
    );
    assert_eq!(
        firm.ok("log plan/A")[0]["successors"],
        serde_json::json!(["plan/B", "plan/C"])
    );
    let unified = firm.ok("unify plan/B plan/C --into plan/D");
    assert_eq!(
        (counts(&unified), &unified["changed"][0]["was"]),
        ([0, 0, 2], &serde_json::json!(["B", "C"]))
    );
    assert_eq!(firm.ok("log plan/D")[0]["kind"], "unified");
    assert_eq!(
        firm.ok("show plan/Key")["components"]["opens"]["value"][0]["ref"],
        "plan/D"
    );
}

/// A ring main with equal pipes between its pumps, in the order and under the names given.
fn network(
    order: impl Iterator<Item = usize>,
    name: impl Fn(usize) -> String,
    head: &str,
) -> String {
    let one = |at: usize| match at % 10 {
        0 => format!(
            "[individual.{}]\nis = 'Pump'\nhas.head = '{} m'\nhas.feeds = {{ ref = '{}' }}\n",
            name(at),
            10 + at,
            name((at + 1) % 40)
        ),
        _ => format!(
            "[individual.{}]\nis = 'Pipe'\nhas.bore = '50 mm'\nhas.feeds = {{ ref = '{}' }}\n",
            name(at),
            name((at + 1) % 40)
        ),
    };
    format!("{head}\n{}", order.map(one).collect::<String>())
}

#[test]
fn users_concepts_come_back_renamed_and_reordered_and_keep_their_timelines() {
    let firm = Firm::new("architect");
    firm.apply(&network(0..40, |at| format!("old{at}"), "namespace = 'water'\n[concept.Pump]\nhas.head = 'Length'\n[concept.Pipe]\nhas.bore = 'Length'"));
    firm.ok("set water/old3 bore=80mm");
    let back = network((0..40).rev(), |at| format!("n{}", at * 7 % 40), "")
        .replace("'20 m'", "'25000 mm'");
    firm.write("back.toml", back);
    let result = firm.ok("import back.toml --into water --base water@1");
    assert_eq!(
        (counts(&result), &result["changed"][0]["was"][0]),
        ([0, 0, 1], &"old10".into()),
        "{result}"
    );
    for at in 0..40 {
        assert_eq!(
            firm.ok(&format!("show water/old{at}"))["name"],
            format!("n{}", at * 7 % 40)
        );
    }
    assert_eq!(
        firm.ok("show water/old3")["components"]["bore"]["value"]["value"],
        80.0
    );
}

#[test]
fn a_view_of_users_concepts_comes_back_without_loss_of_what_it_left_out() {
    let firm = Firm::new("architect");
    firm.apply(&network(0..40, |at| format!("old{at}"), "namespace = 'water'\n[concept.Pump]\nhas.head = 'Length'\n[concept.Pipe]\nhas.bore = 'Length'"));
    firm.ok("new water/Pumps View select=Pump");
    firm.ok("export water --view Pumps -o pumps.toml");
    let sent = text(&firm, "pumps.toml");
    assert!(!sent.contains("feeds"), "{sent}");
    firm.write(
        "back.toml",
        sent.replace("old", "p").replace("20 m", "25 m"),
    );
    let (result, _) = firm.exits(0, "import back.toml --into water --same old10=p10");
    assert_eq!(counts(&result), [0, 0, 1], "{result}");
    assert_eq!(
        firm.ok("show water/p10")["components"]["feeds"]["value"]["ref"],
        "water/old11"
    );
}

#[test]
fn a_held_match_counts_only_once_it_is_approved() {
    let (firm, new) = (house(Firm::new("architect")), renewed(DOOR));
    firm.write("new.ifc", sample_text("house-1.ifc").replace(DOOR, &new));
    firm.ok(&format!(
        "import new.ifc --into house --distinct {DOOR}={new}"
    ));
    let token = firm.ok("user add eva --role viewer")["token"].clone();
    firm.ok("role set house/structure eva");
    firm.ok("rule set house/all IfcElement --role structure --hold");
    firm.exits(3, &format!("pair house/{DOOR} house/{new}"));
    // A purge takes along what a state was moved from or to.
    let has_a_copy = || {
        let extent = firm.text(&format!("purge house/{new} --dry-run"));
        extent.lines().any(|line| line.starts_with("copy"))
    };
    assert!(!has_a_copy());
    firm.ok(&format!(
        "--token {} approve house",
        token.as_str().unwrap()
    ));
    assert!(has_a_copy());
}
