//! Projects, and what they are read and written as.

mod clashes;
mod ifcxml;
mod real;
mod shapes;

use crate::harness::{Firm, field, sample, sample_text};
use serde_json::Value;

const DOOR: &str = "3l2c6bAkrIjgdvCLLiNG7d";
const SOUTH_WALL: &str = "27OVeZLT1THeisNj3i0xa7";

fn import(firm: &Firm, file: &str, namespace: &str) {
    firm.ok(&format!("import {} --into {namespace}", sample(file)));
}

/// One firm with `house`, `frame` and the project `site` of both.
fn office() -> Firm {
    let firm = Firm::new("office");
    import(&firm, "house-2.ifc", "house");
    import(&firm, "frame-1.ifc", "frame");
    firm.ok("project add site house frame");
    firm
}

fn labels(firm: &Firm, line: &str) -> Vec<String> {
    field(&firm.ok(line), "label")
}

/// Each element's name and box.
fn boxes(firm: &Firm, address: &str) -> Vec<String> {
    let shapes = firm.ok(&format!("geometry {address}"));
    let corner =
        |corner: &Value| [0, 1, 2].map(|axis| (corner[axis].as_f64().unwrap() * 1e4).round() + 0.0);
    let describe = |one: &Value| {
        format!(
            "{} {:?} {:?}",
            one["name"],
            corner(&one["min"]),
            corner(&one["max"])
        )
    };
    let mut all: Vec<_> = shapes["elements"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect();
    all.sort();
    all
}

#[test]
fn a_project_follows_a_partner_and_a_label_keeps_what_all_had() {
    let (engineer, lead) = (Firm::serving("engineer"), Firm::new("lead"));
    import(&engineer, "frame-1.ifc", "frame");
    import(&lead, "house-1.ifc", "house");
    lead.join(&engineer, "frame");
    lead.ok("project add site house engineer:frame");
    lead.ok("project add frozen site@1 --dry-run");
    lead.ok("subscribe site");
    let parts = [
        labels(&lead, "ls house"),
        labels(&lead, "ls engineer:frame"),
    ]
    .concat();
    assert_eq!(labels(&lead, "ls site").len(), parts.len());
    assert_eq!(
        labels(&lead, "query site 'IfcBeam + IfcDoor, Name=/Front/'"),
        ["Beam", "Beam", "Front door"]
    );
    assert_eq!(
        lead.ok(&format!("show site/{DOOR}"))["address"],
        format!("house/{DOOR}")
    );
    lead.ok("label site friday");

    import(&engineer, "frame-2.ifc", "frame");
    let changes = lead.ok("diff site@friday site");
    assert_eq!(
        field(&changes["changed"], "label"),
        ["Column B", "Column C"]
    );
    assert_eq!(labels(&lead, "inbox read"), ["Column B", "Column C"]);
    assert_eq!(lead.ok("project show site@friday")["parts"][1]["commit"], 1);
    assert_eq!(lead.ok("project show site")["parts"][1]["commit"], 2);

    lead.ok("project add outer site@friday");
    assert_eq!(boxes(&lead, "outer"), boxes(&lead, "site@friday"));
    assert_ne!(boxes(&lead, "outer"), boxes(&lead, "site"));
    lead.fails(1, "project add site outer", "part of itself");
    lead.ok("project remove site engineer:frame");
    assert!(field(&lead.ok("diff site@friday site")["removed"], "label").contains(&"Beam".into()));
    lead.ok("inbox read");
    import(&engineer, "frame-1.ifc", "frame");
    lead.ok("sync");
    assert!(labels(&lead, "inbox").is_empty());
}

#[test]
fn a_project_exports_as_one_building_with_every_element_in_its_place() {
    let firm = office();
    firm.ok("export site -o site.ifc");
    assert_eq!(
        firm.ok("import site.ifc --into whole")["warnings"],
        serde_json::json!([])
    );
    assert_eq!(boxes(&firm, "whole"), boxes(&firm, "site"));
    let places = labels(
        &firm,
        "query whole 'IfcProject, IfcSite, IfcBuilding, IfcBuildingStorey'",
    );
    assert_eq!(
        places,
        ["House", "Level 1", "Level 2", "Sample house", "Sample plot"]
    );
    assert_eq!(
        labels(&firm, "query whole 'IfcColumn, location=\"Level 2\"'"),
        ["Column C"]
    );
}

#[test]
fn an_element_in_two_parts_is_reported_and_exported_once() {
    let firm = office();
    import(&firm, "frame-2.ifc", "copy");
    let before = boxes(&firm, "site");
    firm.ok("project add site copy");
    assert_eq!(
        firm.ok("project show site")["doubles"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
    assert!(
        firm.exits(0, "export site -o site.ifc")
            .1
            .contains("more than one part: 4")
    );
    firm.ok("import site.ifc --into whole");
    assert_eq!(boxes(&firm, "whole"), before);
    assert_eq!(
        labels(&firm, "query whole IfcBuildingStorey"),
        ["Level 1", "Level 2"]
    );
}

#[test]
fn parts_in_different_schemas_are_joined_only_once_one_is_chosen() {
    let firm = office();
    firm.write(
        "new.ifc",
        sample_text("frame-1.ifc").replace("('IFC4')", "('IFC4X3_ADD2')"),
    );
    firm.ok("import new.ifc --into new");
    firm.ok("project add mixed house new");
    firm.fails(1, "export mixed -o mixed.ifc", "--schema IFC4X3");
    firm.fails(
        1,
        "export mixed -o mixed.ifc --schema IFC4",
        "cannot be written as IFC4",
    );
    firm.ok("export mixed -o mixed.ifc --schema IFC4X3");
    firm.ok("import mixed.ifc --into whole");
    assert_eq!(boxes(&firm, "whole"), boxes(&firm, "site"));
}

#[test]
fn parts_on_one_map_are_moved_into_the_first_one_s_coordinates() {
    let firm = Firm::new("office");
    for (name, conversion) in [
        ("west", "155000.,463000.,0.,1.,0."),
        ("east", "155100.,463000.,0.,0.,1."),
    ] {
        let map = format!(
            "#900=IFCPROJECTEDCRS('EPSG:28992',$,$,$,$,$,$);\n#901=IFCMAPCONVERSION(#4,#900,{conversion},$);\nENDSEC;\nEND"
        );
        let mut text = sample_text("frame-1.ifc").replace("ENDSEC;\nEND", &map);
        if name == "east" {
            let beam = field(&firm.ok("query west IfcBeam"), "name").remove(0);
            text = text.replace(&beam, "000000000000000000Beam");
        }
        firm.write("frame.ifc", text);
        firm.ok(&format!("import frame.ifc --into {name}"));
    }
    firm.ok("project add site west east");
    firm.ok("export site -o site.ifc");
    firm.ok("import site.ifc --into whole");
    let moved =
        "\"000000000000000000Beam\" [950000.0, 2000.0, 26000.0] [952000.0, 33000.0, 28000.0]"
            .to_owned();
    assert!(boxes(&firm, "site").contains(&moved) && boxes(&firm, "whole").contains(&moved));
    // The Dutch grid's origin is a tower in Amersfoort.
    firm.ok("export west -o west.kml");
    let kml = std::fs::read_to_string(firm.path("west.kml")).unwrap();
    assert!(
        kml.contains("<coordinates>5.3872") && kml.contains(",52.1551"),
        "{kml}"
    );
}

#[test]
fn a_project_shows_and_exports_only_what_its_reader_may_have() {
    let firm = office();
    let token = firm.ok("user add guest")["token"]
        .as_str()
        .unwrap()
        .to_owned();
    firm.ok("grant site guest");
    firm.ok("grant frame guest --role viewer");
    firm.ok("geometry site");
    let guest = |line: &str| format!("--token {token} {line}");
    assert_eq!(labels(&firm, &guest("ls site")), labels(&firm, "ls frame"));
    assert_eq!(
        firm.ok(&guest("geometry site"))["elements"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
    assert_eq!(firm.ok(&guest("clash site")), serde_json::json!([]));
    for file in ["site.glb", "site.ifc", "site.ifcxml"] {
        firm.fails(4, &guest(&format!("export site -o {file}")), "`copy`");
    }
}

#[test]
fn a_copy_with_a_shape_lends_it_to_a_first_one_without() {
    let firm = Firm::new("office");
    let bare = sample_text("frame-1.ifc").replace("'Beam',$,$,#55,#56", "'Planned',$,$,$,$");
    firm.write("bare.ifc", bare);
    firm.ok("import bare.ifc --into plan");
    import(&firm, "frame-1.ifc", "frame");
    firm.ok("project add site plan frame");
    firm.ok("export site -o site.ifc");
    firm.ok("import site.ifc --into whole");
    assert_eq!(boxes(&firm, "whole"), boxes(&firm, "frame"));
    assert_eq!(labels(&firm, "query whole IfcBeam"), ["Planned"]);
}

#[test]
fn a_joined_file_has_one_model_context_and_one_of_each_application() {
    let firm = Firm::new("office");
    let made_by = "#900=IFCORGANIZATION($,'Sample',$,$,$);#901=IFCPERSON($,'Sample',$,$,$,$,$,$);
        #902=IFCAPPLICATION(#900,'1','Sample','sample');#903=IFCPERSONANDORGANIZATION(#901,#900,$);
        #904=IFCOWNERHISTORY(#903,#902,$,$,$,$,$,0);ENDSEC;\nEND";
    for (name, kind) in [("first", "$"), ("second", "'Model'")] {
        let text = sample_text("frame-1.ifc")
            .replace("CONTEXT($,'Model'", &format!("CONTEXT($,{kind}"))
            .replace("2GmiJ01B1MUQVRTYh3tdTr',$", &format!("{name:0>22}',#904"))
            .replace("ENDSEC;\nEND", made_by);
        firm.write("frame.ifc", text);
        firm.ok(&format!("import frame.ifc --into {name}"));
    }
    firm.ok("export first second -o both.ifc");
    let text = std::fs::read_to_string(firm.path("both.ifc")).unwrap();
    for once in ["IFCAPPLICATION(", "NCONTEXT(", "NCONTEXT($,'Model'"] {
        assert_eq!(text.matches(once).count(), 1, "{once}");
    }
}

#[test]
fn a_project_is_compared_with_a_file_as_one_model_and_takes_no_import() {
    let firm = office();
    firm.ok("export site -o site.ifc");
    firm.ok("diff site site.ifc --exit-code");
    import(&firm, "frame-2.ifc", "frame");
    let changed = field(&firm.ok("diff site.ifc site")["changed"], "label");
    assert_eq!(changed, ["Column B", "Column C"]);
    firm.fails(1, "import site.ifc --into site", "is a project");
}

#[test]
fn no_write_makes_a_project_of_a_namespace_with_objects() {
    let firm = crate::concepts::with_catalog("a");
    firm.ok("project add site catalog");
    for line in [
        "copy site/project catalog/project",
        "new catalog/project Project",
    ] {
        firm.fails(1, line, "cannot be a project");
    }
    assert_eq!(field(&firm.ok("query catalog Hinge"), "name"), ["H1", "H2"]);
}

#[test]
fn a_project_takes_ordinary_objects_only_in_a_sub_namespace() {
    let firm = crate::concepts::with_catalog("a");
    firm.ok("project add site catalog");
    firm.ok("new site.own/w IfcWall");
    for line in ["new site/w IfcWall", "mv site.own/w site/w"] {
        firm.fails(1, line, "its parts would hide w");
    }
    assert_eq!(field(&firm.ok("ls site.own"), "name"), ["w"]);
}
