//! The rules of recognition, held against a small catalogue.

use super::{Match, Ranking, Recognizer, concept_from, rank_individuals};
use crate::query::sample::{id, objects, world};
use crate::query::{Query, Reader};
use crate::{Place, Reference, Result, Sketch};

const CATALOGUE: &str = r#"
[concept.Rating]
extends = "Text"
[concept.FireRating]
extends = "Rating"
synonyms = ["brandklasse"]
[concept.SoundRating]
extends = "Rating"
[concept.Vague]
[concept.Door]
synonyms = ["deur"]
has.width = { is = "Length", min = "600 mm", synonyms = ["breedte"] }
has.fire = "FireRating"
[concept.SteelDoor]
extends = "Door"
has.gauge = { is = "Integer", count = "1" }
[concept.Hatch]
has.width = { is = "Length", max = "600 mm" }
has.fire = "FireRating"
[concept.Panel]
has.sound = "SoundRating"
[concept.Shape]
has = { b = "Length", B = "Length" }

[concept.Glass]
has.u_value = "Number"
[concept.Timber]
has.species = "Text"
[concept.GlazedLeaf]
has = { infill = "Glass", owner = "GlazedUnit" }
[concept.SolidLeaf]
has = { infill = "Timber", owner = "SolidUnit" }
[concept.GlazedUnit]
has.leaf = "GlazedLeaf"
[concept.SolidUnit]
has.leaf = "SolidLeaf"

[individual.D83]
is = "Door"
has = { width = "0.83 m", fire = "EI30" }
[individual.D70]
is = "Door"
has = { width = "700 mm", fire = "EI60" }
[individual.D90]
is = "SteelDoor"
has = { width = "3 ft", fire = "EI30", gauge = 16 }
[individual.P]
is = "Panel"
has.sound = "EI30"
[individual.S1]
is = "Shape"
has = { b = "1 in", B = "9 in" }
[individual.S2]
is = "Shape"
has.B = "1 in"
[individual.opening]
is = "Vague"
has = { Breedte = "90 cm", "Pset_DoorCommon.FireRating" = "EI30" }
[individual.unit]
is = "Vague"
has.leaf = { ref = "leaf" }
[individual.leaf]
is = "Vague"
has = { Infill = { ref = "board" }, owner = { ref = "unit" } }
[individual.board]
is = "Vague"
has.Species = "oak"
"#;

fn concepts(world: &Sketch) -> Vec<Reference> {
    objects(world, true).iter().map(|c| c.reference()).collect()
}

fn recognize(name: &str) -> Vec<Match> {
    let world = world(CATALOGUE);
    let reader = Reader::new(&world);
    let mut recognizer = Recognizer::new(&reader, &concepts(&world));
    recognizer.rank(&world.objects[&id(name)]).unwrap()
}

fn need(text: &str) -> Result<Ranking> {
    let world = world(CATALOGUE);
    let (reader, all) = (Reader::new(&world), objects(&world, false));
    let from = Place::default();
    rank_individuals(
        &Query::parse(text)?,
        &reader,
        &from,
        &concepts(&world),
        &all,
    )
}

fn names(matches: &[Match]) -> Vec<&str> {
    assert!(matches.is_sorted_by(|a, b| a.score >= b.score));
    assert!(matches.iter().all(|m| m.score > 0.0 && m.score <= 1.0));
    matches.iter().map(|m| &*m.object.object.name).collect()
}

fn fits(text: &str) -> String {
    let mut matches = need(text).unwrap().matches;
    matches.retain(|found| found.fits);
    names(&matches).join(" ")
}

#[test]
fn a_concept_is_recognized_through_synonyms_targets_and_units() {
    let ranked = recognize("opening");
    assert_eq!(names(&ranked)[0], "Door");
    assert!(ranked[0].fits);
    assert_eq!(
        ranked[0].reasons,
        ["has Breedte as width, Pset_DoorCommon.FireRating as fire"]
    );
}

#[test]
fn refused_values_and_missing_required_ones_lower_a_concept() {
    let ranked = recognize("D83");
    assert_eq!(names(&ranked), ["Door", "Hatch", "SteelDoor"]);
    assert_eq!(ranked[0].score, 1.0);
    assert_eq!(ranked[2].reasons[1], "lacks gauge");
    assert!(ranked[1].reasons[1].contains("above the maximum"));
    assert!(!ranked[1].fits && !ranked[2].fits);
}

#[test]
fn unused_optional_components_never_outweigh_those_that_match() {
    let unused: String = (0..100).map(|n| format!("has.x{n} = \"Text\"\n")).collect();
    let world = world(&format!(
        "[concept.Rich]\nhas.a = \"Text\"\nhas.b = \"Text\"\n{unused}\
         [concept.Poor]\nhas.a = \"Text\"\n\
         [individual.one]\nis = \"Rich\"\nhas = {{ a = \"x\", b = \"y\" }}"
    ));
    let reader = Reader::new(&world);
    let ranked = Recognizer::new(&reader, &concepts(&world)).rank(&world.objects[&id("one")]);
    assert_eq!(names(&ranked.unwrap()), ["Rich", "Poor"]);
}

#[test]
fn a_difference_deep_in_a_circular_network_decides() {
    let ranked = recognize("unit");
    assert_eq!(names(&ranked), ["SolidUnit", "GlazedUnit"]);
    assert!(ranked[0].score > ranked[1].score);
}

#[test]
fn exact_fits_come_first_and_near_misses_are_explained() {
    let found = need("width>=850mm, fire_rating=EI30").unwrap().matches;
    assert_eq!(names(&found), ["D90", "opening", "D83", "D70"]);
    assert_eq!((found[0].score, found[2].fits), (1.0, false));
    assert_eq!(found[2].reasons[0], "width is 830 mm, 20 mm short");
    assert_eq!(found[3].reasons[1], "fire is EI60, not EI30");
}

#[test]
fn names_match_through_broader_concepts_but_not_through_siblings() {
    assert_eq!(fits("Brandklasse=EI60"), "D70");
    assert_eq!(fits("rating=EI30"), "D83 D90 P opening");
    assert_eq!(fits("SoundRating=EI30"), "P");
    assert_eq!(fits("Deur, breedte<0.8m"), "D70");
    assert_eq!(fits("name=unit, LEAF.infill.species=oak"), "unit");
    assert_eq!(fits("Door, fire.width>0mm"), "");
}

#[test]
fn an_individual_of_a_broader_concept_is_a_near_miss() {
    let found = need("steel_door, width>800mm").unwrap().matches;
    assert_eq!(names(&found), ["D90", "D83", "D70"]);
    assert_eq!(
        found[1].reasons,
        ["its concept Door is broader than SteelDoor"]
    );
}

#[test]
fn an_exact_name_is_never_replaced_by_a_like_one() {
    assert_eq!(fits("b<30mm"), "S1");
    assert_eq!(fits("B<30mm"), "S2");
}

#[test]
fn a_need_that_nothing_can_answer_says_why() {
    let warnings = need("widht>1m").unwrap().warnings;
    assert_eq!(warnings, ["nothing here has widht; did you mean width?"]);
    let error = need("breedte>1kg").unwrap_err();
    assert!(error.message.starts_with("column 9:"), "{error}");
}

#[test]
fn a_promoted_concept_admits_its_individuals() {
    let world = world(CATALOGUE);
    let slots = |names: &[&str]| -> Vec<String> {
        let sources: Vec<_> = names
            .iter()
            .map(|n| world.objects[&id(n)].clone())
            .collect();
        let slots = concept_from(&Reader::new(&world), &sources).unwrap();
        let words =
            |(name, slot): &(String, crate::Slot)| format!("{name}: {}", slot.words(&world));
        slots.iter().map(words).collect()
    };
    assert_eq!(
        slots(&["opening"])[0],
        "Breedte: Length, count 0..1, unit cm"
    );
    assert_eq!(slots(&["unit", "unit"]), ["leaf: Vague, count 1"]);
    assert_eq!(slots(&["D83", "D90"])[1], "fire: FireRating, count 0..1");
}
