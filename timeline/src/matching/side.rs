//! One state as matching sees it: fingerprints that no name or id enters, and references.

use super::Candidates;
use rayon::prelude::*;
use rustc_hash::{FxHashMap as HashMap, FxHashSet as HashSet};
use std::hash::{BuildHasher, Hash};
use std::sync::OnceLock;
use tenon_concept::{Body, Extent, Hints, Name, Object, ObjectId, Point, Pose, Unit, Value};

/// Positions within this many metres mostly have one fingerprint.
const GRAIN: f64 = 1e-4;
/// Numbers within this part of each other mostly have one fingerprint.
const PRECISION: f64 = 1e-5;
/// Keeps the borders between fingerprints away from the round numbers that designs are made of.
const OFFSET: f64 = std::f64::consts::FRAC_1_PI;

pub(super) fn hash(what: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(what)
}

/// The cell of a grid that a point lies in.
pub(super) fn cell(point: Point, size: f64) -> [i64; 3] {
    point.map(|part| (part / size + OFFSET).floor() as i64)
}

#[derive(Default)]
pub(super) struct Print {
    /// A hash for each component, sorted. References and placements are not among them.
    pub values: Vec<u64>,
    /// The concept and all of `values`.
    pub plain: u64,
    /// The hashes of bulky values, which another unit or rounding changes.
    pub bulk: u64,
    /// Where it lies within what it hangs on, and within the model.
    pub local: u64,
    pub spot: Option<u64>,
    /// References from it and to it: a hash of the component and the direction, and the other end.
    pub edges: Vec<(u64, usize)>,
}

pub(super) struct Node<'a> {
    pub id: ObjectId,
    pub object: &'a Object,
    pub concept: ObjectId,
    pub label: Option<&'a str>,
    pub tag: Option<&'a str>,
    pub partner: Option<usize>,
    pub print: Print,
    solid: OnceLock<Option<Solid>>,
}

/// A body in its place.
#[derive(Clone, Copy)]
pub(super) struct Solid {
    pub pose: Pose,
    pub body: Body,
    /// Its box along the model's axes.
    pub bounds: Extent,
}

impl Solid {
    /// Its box as another object sees it.
    pub fn seen_from(&self, other: &Pose) -> Extent {
        let corners = self
            .body
            .extent
            .corners()
            .map(|corner| other.inward(self.pose.outward(corner)));
        Extent::around(corners).unwrap_or(self.bounds)
    }

    pub fn shape(&self) -> u64 {
        let Body {
            extent,
            mean,
            points,
        } = self.body;
        let within = std::array::from_fn(|i| mean[i] - extent.low[i]);
        hash((cell(extent.size(), GRAIN), cell(within, GRAIN), points))
    }
}

pub(super) struct Side<'a> {
    /// By name.
    pub nodes: Vec<Node<'a>>,
    pub index: HashMap<ObjectId, usize>,
    hints: &'a dyn Hints,
}

impl<'a> Side<'a> {
    pub fn new(Candidates { objects, hints }: Candidates<'a>) -> Self {
        let node = |(id, object): (ObjectId, &'a Object)| {
            Some(Node {
                id,
                object,
                concept: object.binding()?.concept.object,
                label: Some(object.label()).filter(|label| *label != object.name),
                tag: hints.tag(object),
                partner: None,
                print: Print::default(),
                solid: OnceLock::new(),
            })
        };
        let mut nodes: Vec<Node> = objects.into_par_iter().filter_map(node).collect();
        nodes.par_sort_unstable_by_key(|node| (&node.object.space, &node.object.name, node.id));
        let index = nodes
            .iter()
            .zip(0..)
            .map(|(node, at)| (node.id, at))
            .collect();
        Self {
            nodes,
            index,
            hints,
        }
    }

    /// The objects that have no partner.
    pub fn free(&self) -> Vec<usize> {
        (0..self.nodes.len())
            .filter(|&at| self.nodes[at].partner.is_none())
            .collect()
    }

    /// Each object that has a key, under it.
    pub fn keyed(&self, key: impl Fn(&Node) -> Option<u64>) -> Vec<(u64, usize)> {
        self.nodes
            .iter()
            .zip(0..)
            .filter_map(|(node, at)| Some((key(node)?, at)))
            .collect()
    }

    pub fn solid(&self, at: usize) -> Option<&Solid> {
        let node = &self.nodes[at];
        let survey = || {
            let (pose, body) = (self.hints.pose(node.id)?, self.hints.body(node.object)?);
            let bounds = Extent::around(body.extent.corners().map(|corner| pose.outward(corner)))?;
            let finite = bounds.size().iter().all(|part| part.is_finite());
            finite.then_some(Solid { pose, body, bounds })
        };
        node.solid.get_or_init(survey).as_ref()
    }

    fn component_names(&self) -> HashMap<Place, &'a str> {
        let names = |mut all: HashMap<Place, &'a str>, node: &Node<'a>| {
            for held in &node.object.components {
                all.entry(place_of(&held.name))
                    .or_insert_with(|| &held.name);
            }
            all
        };
        self.nodes
            .par_iter()
            .fold(HashMap::default, names)
            .flatten_iter()
            .collect()
    }

    fn print(&self, node: &Node<'a>, shared: &Names, units: &mut Units<'a>) -> Print {
        let mut print = Print::default();
        print.values.reserve(node.object.components.len());
        for held in &node.object.components {
            let Some(&name) = shared.get(&place_of(&held.name)) else {
                continue;
            };
            let (mut content, mut place) = (None, 0);
            // Repeats of a reference are numbered in the order of ids, which tells nothing here.
            let role = || hash(held.name.split('~').next());
            let ordered = matches!(held.value, Value::List(_));
            held.value.each(&mut |value| {
                place += u64::from(ordered);
                let mut own = match value {
                    Value::Bulk(bulk) if held.apart => {
                        print.local = hash((print.local, &bulk.summary));
                        None
                    }
                    Value::Bulk(bulk) => {
                        let meaning = hash((name, bulk.refs.is_empty().then_some(bulk.meaning)));
                        print.bulk = print.bulk.wrapping_add(meaning);
                        Some(hash(&bulk.summary))
                    }
                    _ => plain(value, units),
                };
                for reference in value.references() {
                    match self.index.get(&reference.object) {
                        Some(&target) => print.edges.push((hash((role(), place)) | 1, target)),
                        None => own = Some(hash((own, reference.object))),
                    }
                }
                if let Some(own) = own {
                    content = Some(hash((place, own)).wrapping_add(content.unwrap_or(name)));
                }
            });
            print.values.extend(content);
        }
        print.values.sort_unstable();
        print.plain = hash((node.concept, &print.values));
        let spot = |pose: Pose| {
            hash((
                cell(pose.origin, GRAIN),
                pose.axes.map(|axis| cell(axis, GRAIN)),
            ))
        };
        print.spot = self.hints.pose(node.id).map(spot);
        print
    }

    fn describe(&mut self, shared: &Names) {
        let print = |units: &mut Units<'a>, node| self.print(node, shared, units);
        let prints: Vec<Print> = self
            .nodes
            .par_iter()
            .map_init(Units::default, print)
            .collect();
        let mut backwards = Vec::new();
        for (at, print) in prints.into_iter().enumerate() {
            backwards.extend(
                print
                    .edges
                    .iter()
                    .map(|&(edge, target)| (target, edge & !1, at)),
            );
            self.nodes[at].print = print;
        }
        for (target, edge, source) in backwards {
            self.nodes[target].print.edges.push((edge, source));
        }
    }
}

/// Where a name's text lies. Equal names mostly share it, and it is quicker to look up.
type Place = usize;

fn place_of(name: &Name) -> Place {
    name.as_ptr().addr()
}

/// The hash of each name that both sides have.
type Names = HashMap<Place, u64>;

type Units<'a> = HashMap<&'a str, Option<Unit>>;

fn plain<'a>(value: &'a Value, units: &mut Units<'a>) -> Option<u64> {
    let number = |number: f64| match number.abs() {
        ..1e-7 => (false, i64::MIN),
        size => (
            number < 0.0,
            (size.ln() / PRECISION + OFFSET).floor() as i64,
        ),
    };
    Some(match value {
        Value::Text(text) | Value::Date(text) => hash(text),
        Value::Integer(integer) => hash(integer),
        Value::Number(real) => hash(number(*real)),
        Value::Boolean(truth) => hash(truth),
        Value::File(file) => hash(file.hash),
        Value::Quantity(quantity) => match units
            .entry(&quantity.unit)
            .or_insert_with(|| Unit::parse(&quantity.unit))
        {
            Some(unit) => hash((
                number(quantity.value * unit.factor + unit.offset),
                unit.dimension,
            )),
            None => hash((number(quantity.value), &quantity.unit)),
        },
        _ => return None,
    })
}

/// Gives all objects their prints. A component that one side never has tells nothing, since a
/// tool may have dropped or added it throughout.
pub(super) fn describe(before: &mut Side, after: &mut Side) {
    let (ours, theirs) = rayon::join(|| before.component_names(), || after.component_names());
    let [old, new] = [&ours, &theirs].map(|all| all.values().copied().collect::<HashSet<_>>());
    let shared = (ours.iter().chain(&theirs))
        .filter(|(_, name)| old.contains(**name) && new.contains(**name))
        .map(|(place, name)| (*place, hash(name)))
        .collect();
    rayon::join(|| before.describe(&shared), || after.describe(&shared));
}
