//! Models, tables and topics: each is read, and written again.

use super::seeds;
use std::sync::LazyLock;
use tenon_concept::{Hints, NamespaceId, Object, ObjectId, Revision, Sketch, difference};
use tenon_exchange::ifc::{self, Source, Survey, Tolerant};
use tenon_exchange::{bcf, geometry, table};
use tenon_timeline::cbor;

pub const MODEL: &str = include_str!("../../exchange/src/ifc/tests/sample.ifc");

/// The objects of [`MODEL`].
pub static WORLD: LazyLock<Sketch> = LazyLock::new(|| import(&sample()).unwrap());

fn sample() -> Source {
    Source::parse(MODEL.as_bytes(), "sample.ifc").unwrap()
}

pub fn id(name: &str) -> ObjectId {
    ObjectId::of(name.as_bytes())
}

fn import(source: &Source) -> Option<Sketch> {
    let mut world = Sketch {
        libraries: ifc::libraries().iter().rev().collect(),
        ..Sketch::default()
    };
    let context = ifc::Context {
        namespace: NamespaceId::default(),
        space: "",
        id: &id,
        world: Some(&world),
    };
    let model = source.read(context).ok()?;
    world.blobs = model.values;
    for (id, object) in model.objects {
        world.add(id, object);
    }
    Some(world)
}

fn objects(world: &Sketch) -> Vec<(ObjectId, &Object)> {
    let mut all: Vec<_> = world
        .objects
        .iter()
        .map(|(id, one)| (*id, &one.object))
        .collect();
    all.sort_by_key(|(id, _)| *id);
    all
}

/// Measures objects, compares them with the sample's, and writes them.
fn export(objects: &[(ObjectId, &Object)], world: &Sketch) -> Option<Vec<u8>> {
    let (survey, blobs) = (Survey::new(objects, world), (world, &*WORLD));
    for (id, object) in objects {
        survey.pose(*id);
        survey.body(object);
        if let Some(before) = WORLD.objects.get(id) {
            difference(&before.object, object, &Tolerant(&blobs));
        }
    }
    let written = ifc::write(objects, world, ifc::Options::default());
    Some(written.ok()?.bytes)
}

pub fn model(bytes: &[u8]) -> Option<()> {
    let source = Source::parse(bytes, "model").ok()?;
    source.to_xml();
    let world = import(&source)?;
    let written = export(&objects(&world), &world)?;
    assert_eq!(Source::parse(written, "its export").err(), None);
    Some(())
}

pub fn step_seeds() -> Vec<Vec<u8>> {
    let rare = r#"#90=(A(1)B(#8,"0F",'\X2\00E4\X0\\S\d\X\E4''',/* c */1.E-3,*));#80="#;
    seeds(&[
        &MODEL.replace("#80=", rare),
        include_str!("../../samples/frame-1.ifc"),
    ])
}

pub fn xml_seeds() -> Vec<Vec<u8>> {
    vec![
        sample().to_xml().bytes,
        include_bytes!("../federation/nested.ifcxml").to_vec(),
    ]
}

/// A revision as any peer may send it, in the place of one of the sample's.
pub fn stored_object(bytes: &[u8]) -> Option<()> {
    let object = cbor::decode_revision(bytes).ok()?.object;
    let (own, mut all) = (id(&object.name), objects(&WORLD));
    all.retain(|(id, _)| *id != own);
    all.push((own, &object));
    export(&all, &WORLD).map(drop)
}

pub fn stored_object_seeds() -> Vec<Vec<u8>> {
    let encoded = |(id, object): (ObjectId, &Object)| {
        let mut bytes = Vec::new();
        cbor::append_revision(
            &Revision::loose(NamespaceId::default(), id, object.clone()),
            &mut bytes,
        );
        bytes
    };
    objects(&WORLD).into_iter().map(encoded).collect()
}

pub fn express(bytes: &[u8]) -> Option<()> {
    let schema = tenon_exchange::express::parse(str::from_utf8(bytes).ok()?).ok()?;
    tenon_exchange::express::table(&schema);
    Some(())
}

pub fn express_seeds() -> Vec<Vec<u8>> {
    seeds(
        &[r"SCHEMA s; (* a (* b *) *) TYPE size = REAL; END_TYPE; -- c
        TYPE hand = ENUMERATION OF (LEFT, RIGHT); END_TYPE; TYPE any = SELECT (size); END_TYPE;
        ENTITY thing ABSTRACT SUPERTYPE OF (ONEOF (door)); tags : SET [0:?] OF STRING; END_ENTITY;
        ENTITY door SUBTYPE OF (thing); a, b : OPTIONAL size;
        DERIVE SELF\thing.tags : STRING := 'a;b'; END_ENTITY;
        FUNCTION f : REAL; RETURN (1); END_FUNCTION; END_SCHEMA;"],
    )
}

pub fn csv(bytes: &[u8]) -> Option<()> {
    let read = table::read(bytes, "table", &table::Options::default(), &|_| None).ok()?;
    read.concept("Row", None);
    Some(())
}

pub fn csv_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        include_str!("../../samples/windows.csv"),
        "Code,Size (×10³ mm²),Made,Span,Cost\nA1,1 3/4,31/01/2026 9:30 pm,5' - 6\",€12\nA2,2.5e3,3 May 2026,2 ft,(4)\n",
        "name,concept,all,width [mm],to\nA,Door,\"[1, \"\"a\"\", [{5 dB}], @b]\",900,@a/B@1\n'007,Door,true,,'=x\n",
    ])
}

/// An archive with sound checksums, of files that each start with `===` and their name.
fn zipped(bytes: &[u8]) -> Option<Vec<u8>> {
    let text = String::from_utf8_lossy(bytes);
    let files = text.split("===").filter_map(|file| file.split_once('\n'));
    tenon_exchange::zip(files.map(|(name, content)| (name, content.as_bytes()))).ok()
}

pub fn xlsx(bytes: &[u8]) -> Option<()> {
    csv(&zipped(bytes)?)
}

pub fn xlsx_seeds() -> Vec<Vec<u8>> {
    seeds(&[include_str!("workbook.txt")])
}

pub fn topics(bytes: &[u8]) -> Option<()> {
    let mut archive = bcf::read(&zipped(bytes)?, "topics.bcf").ok()?;
    for version in [bcf::Version::V2, bcf::Version::V3] {
        for topic in &mut archive.topics {
            topic.conform(version);
            archive.project.admit(topic);
        }
        bcf::write(&archive.topics, &archive.project, version, &archive.blobs).ok()?;
    }
    Some(())
}

pub fn topic_seeds() -> Vec<Vec<u8>> {
    seeds(&[include_str!("topics.txt")])
}

/// A pack of the mesh cache, whose checksums are not looked at.
pub fn meshes(bytes: &[u8]) -> Option<()> {
    for mesh in geometry::read_pack(bytes)? {
        let points = mesh.points().count();
        for (_, triangles) in mesh.coloured() {
            assert!(
                triangles
                    .as_flattened()
                    .iter()
                    .all(|at| (*at as usize) < points)
            );
        }
    }
    Some(())
}

/// A pack that holds one triangle twice.
pub fn mesh_seeds() -> Vec<Vec<u8>> {
    let corners = [0f32, 0., 0., 1., 0., 0., 0., 1., 0.].map(f32::to_le_bytes);
    let counts = [3, 1].map(u32::to_le_bytes);
    let triangle_and_coat = [0, 1, 2, u32::MAX, 1].map(u32::to_le_bytes);
    let words = [&[[0; 4]; 6][..], &counts, &corners, &triangle_and_coat].concat();
    let mesh = words.as_flattened();
    let row = |key: u64| [key, 0, mesh.len() as u64, 0].map(u64::to_le_bytes);
    let head = [&[2u64.to_le_bytes()][..], &row(1), &row(2)].concat();
    vec![[head.as_flattened(), mesh, mesh].concat()]
}
