//! What people type: each is parsed, and then used on the sample model.

use super::files::{WORLD, id};
use super::seeds;
use data_encoding::BASE64URL_NOPAD;
use serde_json::json;
use tenon_concept::definition::{self, Definitions};
use tenon_concept::mapping::{Lens, Mapper, Mapping, MappingFile};
use tenon_concept::query::{Matcher, Path, Query, Reader};
use tenon_concept::{
    Address, Base, Binding, Concepts, Hash, Input, Place, Revision, Sketch, Slot, Time, Unit,
};
use tenon_node::api::Assignment;
use tenon_sync::network::{check_address, is_loopback};
use tenon_timeline::cbor;
use tenon_web::Url;

/// The sample model with these concepts and individuals.
fn defined(file: &Definitions) -> Option<Sketch> {
    let at = Place::default();
    let mut world = Sketch {
        libraries: WORLD.libraries.clone(),
        objects: WORLD.objects.clone(),
        ..Sketch::default()
    };
    for text in &file.concepts {
        let frame = definition::concept_frame(text, &at, &world).ok()?;
        world.add(id(&text.name), frame);
    }
    for text in &file.concepts {
        let concept = definition::concept_object(text, id(&text.name), None, &at, &world).ok()?;
        let reference = world.add(id(&text.name), concept);
        Concepts::new(&world).check_concept(reference).ok()?;
    }
    for text in &file.individuals {
        let object = definition::individual_object(text, None, &at, &Concepts::new(&world)).ok()?;
        world.add(id(&text.name), object);
    }
    Some(world)
}

pub fn definitions(bytes: &[u8]) -> Option<()> {
    let file = definition::read(str::from_utf8(bytes).ok()?).ok()?;
    definition::write(&file).ok()?;
    defined(&file).map(drop)
}

pub fn definition_seeds() -> Vec<Vec<u8>> {
    seeds(&[r#"namespace = "catalog"
        concept.Rating = { extends = "Text", one_of = ["EI30", "EI60"] }
        [concept.Door]
        synonyms = ["Tür"]
        has.width = { is = "Length", min = "600 mm", unit = "mm", default = 900, count = 1 }
        has.ratings = { is = "Rating", count = "0..3" }
        [in.doors.individual.D1]
        is = "Door"
        has = { width = "0.9 m", ratings = ["EI30"], Set.made = 2026-03-01, n = 0x10, x = 1.5 }
        [individual.D2]
        is = "Door"
        has = { like = { ref = "D1" }, gap = { value = 3, unit = "mm" } }
        "#])
}

pub fn mapping(bytes: &[u8]) -> Option<()> {
    let file = MappingFile::read(str::from_utf8(bytes).ok()?).ok()?;
    let (world, place) = (defined(&file.definitions)?, Place::default());
    let stored = Revision::loose(
        place.namespace,
        id("m"),
        file.object("", "m", "model").ok()?,
    );
    let (mapping, lens) = (
        Mapping::of(&stored.object).ok()?,
        Lens::new(&world, &|_| true),
    );
    let reader = Reader::new(&lens);
    let mapper = Mapper::new(&mapping, &stored, place, (&lens, &reader), &[]).ok()?;
    for source in WORLD.objects.keys() {
        mapper.forward(*source).ok()?;
    }
    Some(())
}

const RULE: &str = "concept.Leaf.has.width = 'Length'\n[map.Leaf]\nfrom = 'IfcDoor'\n";

pub fn mapping_seeds() -> Vec<Vec<u8>> {
    let fields = "name = { join = ['Name', { value = 1 }], with = '-' }
        has.width = { path = ['OverallWidth', 'Common./G.p/'], unit = 'cm', gather = 'sum' }
        has.kind = { path = 'type.Name', table = { Plain = 'a' }, otherwise = 'b', back = false }
        has.grade = { path = 'Common.FireRating', split = 'I', part = 2 }
        has.host = { path = 'fills.voids', as = 'Leaf' }";
    seeds(&[&format!("{RULE}{fields}")])
}

pub fn formula(bytes: &[u8]) -> Option<()> {
    let quoted = serde_json::to_string(str::from_utf8(bytes).ok()?).ok()?;
    let variables = "let.x = { path = 'OverallWidth', unit = 'mm' }, let.y = { value = 2 }";
    mapping(format!("{RULE}has.a = {{ formula = {quoted}, {variables} }}").as_bytes())
}

pub fn formula_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "-x ^ 2 + 1e-1 * (y - .5) / sqrt(x)",
        "round(max(abs(x), min(y, 3)))",
    ])
}

pub fn query(bytes: &[u8]) -> Option<()> {
    let (text, reader) = (str::from_utf8(bytes).ok()?, Reader::new(&*WORLD));
    let all: Vec<_> = WORLD.objects.values().cloned().collect();
    for path in Path::parse_list(text).unwrap_or_default() {
        all.iter()
            .for_each(|object| drop(reader.value(object, &path)));
    }
    let query = Query::parse(text).ok()?;
    let matcher = Matcher::new(&query, &reader, &Place::default(), &["IfcDoor"]).ok()?;
    all.iter().for_each(|object| drop(matcher.matches(object)));
    drop(matcher.warnings(&all));
    Some(())
}

pub fn query_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "IfcDoor, ! IfcWall, OverallWidth>=0.8m, type.Name*=\"Pl\" + 000000000000000000Wall",
        "/Com.*/.FireRating=/EI[0-9]+/, parent=Ground /* c */, material!=NULL",
        "query:\"^container.count\">1, container=@000000000000000000Wall, OverallHeight<6'8\"",
        "IfcDoor, within=\"0 0 0 1m 2m 3m\", near=\"a 5mm\", location=Ground",
    ])
}

pub fn address(bytes: &[u8]) -> Option<()> {
    let address: Address = str::from_utf8(bytes).ok()?.parse().ok()?;
    address.to_string().parse::<Address>().ok().map(drop)
}

pub fn address_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "f:a.b/x%2Fy/P.q%2Er@1.2.1",
        "a/Tür@2026-03-01T12:00:00+01:00",
        "a@tender",
    ])
}

/// A word of a command line, as each kind of value.
pub fn value(bytes: &[u8]) -> Option<()> {
    let word = str::from_utf8(bytes).ok()?;
    Unit::parse(word);
    drop(word.parse::<Time>().map(|time| time.to_string()));
    let (concepts, input) = (Concepts::new(&*WORLD), Input::Word { word: word.into() });
    let read = |base: Base| {
        let mut slot = Slot::to(base.reference());
        slot.count.max = None;
        let value =
            concepts.read_value(&Binding::to(slot.target), &slot, &input, &Place::default());
        value.ok().map(|value| value.words(&*WORLD))
    };
    let bases = [
        Base::Thing,
        Base::Number,
        Base::Boolean,
        Base::Date,
        Base::Quantity(None),
    ];
    bases.map(read).iter().flatten().next().map(|_| ())
}

pub fn value_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "-1.5e3 kW/(m² K)",
        "212 °F",
        "2026-03-01T12:00:00.5+01:00",
        "[007, \"a, b\", true, @000000000000000000Wall@1]",
    ])
}

/// `NAME=VALUE`, whose value is also read as a concept's component.
pub fn assignment(bytes: &[u8]) -> Option<()> {
    let text = str::from_utf8(bytes).ok()?;
    let Assignment { name, .. } = text.parse::<Assignment>().ok()?;
    definition::read_slot(&name, text.split_once('=')?.1)
        .ok()
        .map(drop)
}

pub fn assignment_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "Set%2E1.Tür=@Length",
        "width={ is = 'Length', min = '600 mm', count = '0..3', default = 900 }",
    ])
}

/// Where a node listens. It is only read, and never dialled.
pub fn peer_address(bytes: &[u8]) -> Option<()> {
    is_loopback(&check_address(str::from_utf8(bytes).ok()?).ok()?);
    Some(())
}

pub fn peer_address_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "/ip4/192.0.2.7/tcp/7400",
        "/ip6/::1/udp/7400/quic-v1",
        "/dns/node.example.com/tcp/7400",
    ])
}

/// What `reread` writes of a text must read as the same.
fn settles(text: &str, reread: fn(&str) -> Option<String>) -> Option<()> {
    let written = reread(text)?;
    assert_eq!(reread(&written), Some(written));
    Some(())
}

pub fn stamp(bytes: &[u8]) -> Option<()> {
    settles(str::from_utf8(bytes).ok()?, tenon_node::reread_stamp)
}

pub fn stamp_seeds() -> Vec<Vec<u8>> {
    let place = Hash::of(&Place::default().namespace.0).short();
    seeds(&[
        &format!("{place}-7-whole-0123456789ab"),
        &format!("{place}-4294967295-part-0"),
    ])
}

/// An event's id, or the CBOR within one.
pub fn event_id(bytes: &[u8]) -> Option<()> {
    let read = |id: &str| settles(id, tenon_node::http::reread_event_id);
    read(&String::from_utf8_lossy(bytes)).or_else(|| read(&BASE64URL_NOPAD.encode(bytes)))
}

pub fn event_id_seeds() -> Vec<Vec<u8>> {
    let cursor = json!({ "a": { "commit": 3, "notice": 1 } });
    let mark = cbor::encode(&json!({ "after": cursor, "midst": [cursor, 2] }));
    vec![BASE64URL_NOPAD.encode(&mark).into_bytes(), mark]
}

/// A page's address, which never leads off the node.
pub fn page_url(bytes: &[u8]) -> Option<()> {
    let url = Url::parse(str::from_utf8(bytes).ok()?);
    let written = url.to_string();
    assert!(written.starts_with('/') && !written[1..].starts_with(['/', '\\']));
    assert!(written.bytes().all(|byte| byte.is_ascii_graphic()));
    assert_eq!(Url::parse(&written), url);
    Some(())
}

pub fn page_url_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "/object?at=a%3Ab%2FT%C3%BCr&w=my+desk&empty=",
        "//example.org/?a=%ff",
    ])
}
