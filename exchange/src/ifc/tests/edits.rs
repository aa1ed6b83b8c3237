//! What is exported after edits in Tenon, and by partial readers.

use tenon_concept::{Base, Binding, Component, Kind, Reference, Slot, Traits, Value};

use super::*;

fn individual(name: &str, concept: &str) -> (ObjectId, Object) {
    (
        id(name),
        Object::new(
            "",
            name,
            Kind::Individual(Binding::to(Reference::builtin("ifc4", concept))),
        ),
    )
}

#[test]
fn a_value_is_written_in_the_files_unit_and_keeps_its_type() {
    let mut state = State::read(SAMPLE);
    state.set(DOOR, "OverallWidth", "1.01 m");
    state.set(DOOR, "Common.Gap", "2 cm");
    state.set(DOOR, "Common.Load 1%2E5", "[2, 8]");
    state.set("00000000000000DoorType", "Maker.Finish", "Ash");
    let text = state.text();
    for part in [
        ",1010.,",
        "IFCPOSITIVELENGTHMEASURE(20.)",
        "IFCREAL(8.),IFCREAL(2.)",
        "('Finish',$,(IFCLABEL('Ash'))",
    ] {
        assert!(text.contains(part), "{part}");
    }
    assert_eq!(state.changes(&state.reread()), [""; 0]);
}

#[test]
fn new_properties_sets_and_relationships_come_back_as_they_were_set() {
    let mut state = State::read(SAMPLE);
    state.objects.extend([
        individual("0000000000000000Upper1", "IfcBuildingStorey"),
        individual("00000000000000000Door2", "IfcDoor"),
    ]);
    state.world.add(
        id("0000000000000000Upper1"),
        state.get("0000000000000000Upper1").clone(),
    );
    let edits = [
        (WALL, "container", "@0000000000000000Upper1"),
        (WALL, "Common.Checked", "true"),
        (WALL, "Common.Gap", "wide"),
        (WALL, "Qto_Wall.Length", "4 m"),
        (WALL, "Review.Torsion", "3 cm4"),
        (WALL, "note", "\"@home\""),
        ("00000000000000DoorType", "Price.Each", "120"),
        ("00000000000000000Door2", "type", "@00000000000000DoorType"),
    ];
    edits
        .into_iter()
        .for_each(|(name, component, word)| state.set(name, component, word));
    state
        .edit(DOOR)
        .components
        .retain(|component| !component.name.starts_with("Common."));
    assert_eq!(state.changes(&state.reread()), [""; 0]);
    let text = state.text();
    assert_eq!(text.matches("IFCRELDEFINESBYTYPE").count(), 1);
    assert!(text.contains("IFCQUANTITYLENGTH('Length',$,$,4000.,$)"));
}

#[test]
fn a_removed_wall_takes_its_opening_along_and_leaves_its_door_in_place() {
    for schema in ["'IFC4'", "'IFC2X3'"] {
        let mut state = State::read(varied(&[("'IFC4'", schema)]));
        state.objects.retain(|(_, object)| object.name != WALL);
        let after = State::read(state.text());
        assert!(
            !after
                .warnings
                .iter()
                .any(|warning| warning.contains("not defined"))
        );
        assert!(
            after
                .objects
                .iter()
                .all(|(_, object)| object.name != OPENING)
                && after.words(DOOR, "fills").is_none()
        );
        assert!(!state.text().contains("IFCPRESENTATIONLAYERASSIGNMENT"));
        let [before, now] = [&State::read(SAMPLE), &after]
            .map(|state| state.get(DOOR).component("placement").unwrap().clone());
        assert_eq!(now.value.references()[0].object, id(STOREY));
        let mut unmoved = before;
        let (Value::Bulk(old), Value::Bulk(new)) = (&mut unmoved.value, &now.value) else {
            panic!("no placement")
        };
        old.refs.clone_from(&new.refs);
        let words = tenon_concept::Judge::words(&Tolerant(&after.world), &unmoved, &now);
        assert_eq!(words.unwrap(), "moved 2.5 m", "from the storey to the door");
    }
}

#[test]
fn a_material_can_be_given_by_name() {
    let mut state = State::read(SAMPLE);
    state.set(WALL, "material", "Oak");
    state.set(DOOR, "material", "Oak");
    assert_eq!(state.text().matches("IFCMATERIAL('Oak'").count(), 1);
    assert_eq!(state.reread().words(WALL, "material").unwrap(), "Oak");
}

#[test]
fn one_element_alone_gets_a_project_with_its_units() {
    let mut state = State::read(SAMPLE);
    state.objects.retain(|(_, object)| object.name == WALL);
    let after = state.reread();
    assert_eq!(after.words(WALL, "Common.Gap").unwrap(), "10 mm");
    assert_eq!(
        after.get(WALL).value("shape"),
        state.get(WALL).value("shape")
    );
}

#[test]
fn a_retyped_element_has_only_what_its_class_allows() {
    let mut state = State::read(SAMPLE);
    state.edit(DOOR).kind = individual("", "IfcWindow").1.kind;
    let after = state.reread();
    assert!(
        state
            .text()
            .contains("IFCWINDOW('000000000000000000Door',$,'Door',$,$,#")
    );
    assert_eq!(
        (
            after.words(DOOR, "OverallWidth").unwrap(),
            after.words(DOOR, "PredefinedType")
        ),
        ("885 mm".into(), None)
    );
    assert_eq!(after.words(DOOR, "Common.FireRating").unwrap(), "EI30");
}

#[test]
fn individuals_that_never_were_in_a_file_make_a_whole_one() {
    let mut state = State::read(SAMPLE);
    state.objects = vec![
        individual("front door", "IfcDoor"),
        individual("something", "IfcElement"),
    ];
    let after = state.reread();
    assert_eq!(
        after
            .objects
            .iter()
            .filter(|(_, object)| !object.is_remainder())
            .count(),
        3
    );
    assert!(
        after
            .get(&global_id(id("front door"), state.get("front door")))
            .components
            .is_empty()
    );
}

#[test]
fn a_users_concept_goes_out_as_its_ifc_class_and_comes_back() {
    let mut state = State::read(SAMPLE);
    let traits = Traits {
        parents: vec![Reference::builtin("ifc4", "IfcDoor")],
        ..Traits::default()
    };
    let mut concept = Object::new("", "AcousticDoor", Kind::Concept(Box::new(traits)));
    for (name, base) in [
        ("damping", Base::Number),
        ("tested", Base::Date),
        ("beside", Base::Thing),
    ] {
        concept.components.push(Component::new(
            name,
            Value::Slot(Box::new(Slot::to(base.reference()))),
        ));
    }
    state.edit(DOOR).kind =
        Kind::Individual(Binding::to(state.world.add(id("AcousticDoor"), concept)));
    for (component, word) in [
        ("damping", "37.5"),
        ("tested", "2026-03-01"),
        ("beside", "@000000000000000000Wall"),
    ] {
        state.set(DOOR, component, word);
    }
    assert!(state.text().contains("IFCDOOR(") && is_ifc(state.get(DOOR), &state.world));
    assert_eq!(
        State::read(state.text())
            .words(DOOR, "Tenon_Components.damping")
            .unwrap(),
        "37.5"
    );
    let world = Sketch {
        libraries: state.world.libraries.clone(),
        objects: state.world.objects.clone(),
        ..Sketch::default()
    };
    let after = State::read_in(state.text(), world);
    assert_eq!(state.changes(&after), [""; 0]);
    assert_eq!(
        after.get(DOOR).binding().unwrap().concept.object,
        id("AcousticDoor")
    );
}

#[test]
fn a_moved_element_is_written_in_its_new_place_and_nothing_else_changes() {
    // The door shares its axes with the storey and the project's context.
    for (name, to, change) in [
        (WALL, [1300.0, 2400.0, 0.0], "Wall moved 0.5 m"),
        (DOOR, [0.0, 0.0, 2.5], "Door moved 2.5 mm"),
    ] {
        let mut state = State::read(SAMPLE);
        let old = state.get(name).component("placement").unwrap().clone();
        let moved = Placement::of(&old, &state.world)
            .unwrap()
            .moved(to)
            .unwrap();
        let components = &mut state.edit(name).components;
        *components.iter_mut().find(|held| **held == old).unwrap() = moved;
        let reread = state.reread();
        assert_eq!(State::read(SAMPLE).changes(&reread), [change]);
        assert_eq!(state.changes(&reread), [""; 0]);
        assert_eq!(
            state.words(name, "placement"),
            reread.words(name, "placement")
        );
        let placement = reread.get(name).component("placement").unwrap();
        let position = Placement::of(placement, &reread.world).unwrap().position();
        assert_eq!(position, to.map(|millimetres| millimetres / 1000.0));
    }
}
