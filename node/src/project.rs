//! Projects: a namespace that lists others, and is then read as if it held all that they hold.

use crate::locate::Located;
use crate::session::Session;
use crate::topics::{COMMENT, TOPIC, VIEWPOINT};
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use tenon_concept::limits::{MAX_NESTING, MAX_PARTS};
use tenon_concept::{
    Address, At, Binding, Component, Error, Kind, NamespaceId, Object, ObjectId, Place, Reference,
    Result, Revision, Value, World,
};
use tenon_exchange::ifc::Class;
use tenon_timeline::{Change, Draft, Member, Sight, Snapshot};

/// The name of the individual that makes its namespace a project.
pub(crate) const PROJECT: &str = "project";
const PARTS: &str = "parts";
/// Parts an address as its author wrote it from the same with the namespace's id.
const BY_ID: &str = " = ";

/// An individual of one of the node's own built-in concepts.
pub(crate) fn record(concept: &str, space: &str, name: &str, values: Vec<(&str, Value)>) -> Object {
    let binding = Binding::to(Reference::builtin(tenon_concept::core().name, concept));
    let components = values
        .into_iter()
        .map(|(name, value)| Component::new(name, value));
    Object {
        components: components.collect(),
        ..Object::new(space, name, Kind::Individual(binding))
    }
}

pub(crate) fn is_record(object: &Object, concept: &str) -> bool {
    let concept = Reference::builtin(tenon_concept::core().name, concept);
    object
        .binding()
        .is_some_and(|binding| binding.concept.logical() == concept)
}

/// An address that means the same on every node, whatever each calls the firm.
#[derive(Clone)]
pub(crate) struct Portable {
    pub namespace: NamespaceId,
    pub address: Address,
}

impl Portable {
    pub fn of(found: &Located) -> Self {
        Self {
            namespace: found.place.namespace,
            address: found.address.clone(),
        }
    }

    pub fn value(&self) -> Value {
        Value::Text(format!("{}{BY_ID}{}", self.address, self.namespace))
    }

    pub fn read(value: &Value) -> Option<Self> {
        let (address, namespace) = value.as_text()?.rsplit_once(BY_ID)?;
        Some(Self {
            namespace: namespace.parse().ok()?,
            address: address.parse().ok()?,
        })
    }

    pub fn place(&self) -> Place {
        Place {
            namespace: self.namespace,
            space: self.address.space.clone(),
        }
    }

    /// As this node's users write it.
    pub fn local(&self, session: &Session) -> Address {
        let Address {
            firm, namespace, ..
        } = session.name(self.namespace);
        Address {
            firm,
            namespace,
            ..self.address.clone()
        }
    }
}

pub(crate) fn definition(
    world: &Snapshot,
    namespace: NamespaceId,
) -> Result<Option<Arc<Revision>>> {
    let found = world.named(
        &Place {
            namespace,
            space: String::new(),
        },
        PROJECT,
    )?;
    Ok(found.filter(|found| !found.deleted && is_record(&found.object, "Project")))
}

fn is_definition(object: &Object) -> bool {
    object.space.is_empty() && object.name == PROJECT && is_record(object, "Project")
}

fn belongs_in_project(object: &Object) -> bool {
    object.space == crate::clash::RULES
        || object.is_paperwork()
        || crate::flow::is_governing(object)
        || is_definition(object)
}

/// Refuses to make a project of a place with objects of its own, which its parts would hide.
pub(crate) fn check_vacant(draft: &Draft, address: &Address) -> Result<()> {
    let other = |one: Arc<Revision>| Ok((!belongs_in_project(&one.object)).then_some(()));
    let others = draft
        .world
        .select(&draft.place(""), |entry| !entry.remainder, other)?;
    match address.space.is_empty() && others.is_empty() {
        true => Ok(()),
        false => Err(Error::invalid(format!(
            "{address} cannot be a project, which is a whole namespace with no other objects"
        ))
        .hint(format!(
            "give the project a new name, and add {address} to it"
        ))),
    }
}

/// As [`check_vacant`], for any write that turns its namespace into a project.
pub(crate) fn check_new_project(draft: &Draft, changes: &[Change]) -> Result<()> {
    let defines = |side: Option<&Arc<Revision>>| side.is_some_and(|one| is_definition(&one.object));
    match changes
        .iter()
        .any(|change| defines(change.living()) && !defines(change.old()))
    {
        true => check_vacant(draft, &draft.world.place_address(&draft.place(""))),
        false => Ok(()),
    }
}

/// Refuses to bring an ordinary object into a project, where its parts would hide it.
pub(crate) fn check_arrivals(draft: &Draft, changes: &[Change]) -> Result<()> {
    let is_hidden = |one: &&Arc<Revision>| {
        let object = &one.object;
        let records = [TOPIC, COMMENT, VIEWPOINT, "View", "Conflict"];
        object.space.is_empty()
            && !object.is_remainder()
            && !belongs_in_project(object)
            && !records.iter().any(|concept| is_record(object, concept))
    };
    let arrival = changes
        .iter()
        .filter(|change| change.old().filter(is_hidden).is_none())
        .find_map(|change| change.living().filter(is_hidden));
    match arrival {
        Some(one) if definition(&draft.world, draft.namespace())?.is_some() => {
            let (address, name) = (
                draft.world.place_address(&draft.place("")),
                &one.object.name,
            );
            Err(Error::invalid(format!(
                "{address} is a project, and its parts would hide {name}"
            ))
            .hint(format!(
                "write it into a part, or into a sub-namespace such as {address}.own"
            )))
        }
        _ => Ok(()),
    }
}

pub(crate) fn listed(definition: &Revision) -> Vec<Portable> {
    let parts = definition
        .object
        .value(PARTS)
        .into_iter()
        .flat_map(Value::members);
    parts.filter_map(Portable::read).collect()
}

pub(crate) fn project_record(parts: &[Portable]) -> Object {
    record(
        "Project",
        "",
        PROJECT,
        vec![(
            PARTS,
            Value::List(parts.iter().map(Portable::value).collect()),
        )],
    )
}

/// The remainder that holds the commit of every part under a label.
fn label_id(namespace: NamespaceId, label: &str) -> ObjectId {
    ObjectId::of(&[&namespace.0, label.as_bytes()].concat())
}

/// If what is labelled is a project, records where each of its parts stands.
pub(crate) fn label_parts(
    draft: &mut Draft,
    found: &Located,
    label: &str,
    force: bool,
) -> Result<()> {
    let Some(parts) = found.world.parts(&found.place) else {
        return Ok(());
    };
    let mut pinned = Vec::new();
    for Member { place, .. } in parts {
        let at = found
            .world
            .standing(place.namespace)?
            .map(|standing| At::Number(standing.commit));
        pinned.push(Portable {
            namespace: place.namespace,
            address: Address {
                at,
                ..found.world.place_address(place)
            },
        });
    }
    pin_parts(draft, &pinned, label, force)
}

/// Records under a label where each of a project's parts stands.
pub(crate) fn pin_parts(
    draft: &mut Draft,
    pinned: &[Portable],
    label: &str,
    force: bool,
) -> Result<()> {
    let state = Object {
        name: format!("~label {label}"),
        kind: Kind::Remainder,
        ..project_record(pinned)
    };
    let id = label_id(draft.namespace(), label);
    match draft.world.resolve(&Reference::to(draft.namespace(), id))? {
        Some(old) if old.object.value(PARTS) != state.value(PARTS) && !force => Err(
            Error::invalid(format!("{label} labels another state of the parts already"))
                .hint("choose another name, or move it with --force"),
        ),
        _ => draft.put(id, state, tenon_concept::Intent::Submit),
    }
}

impl Session<'_> {
    /// What a place lists, if it is a project.
    fn list(
        &self,
        world: &Snapshot,
        place: &Place,
        at: Option<&At>,
    ) -> Result<Option<Vec<Portable>>> {
        let found = definition(world, place.namespace)?.filter(|_| place.space.is_empty());
        let labelled = match (&found, at) {
            (Some(_), Some(At::Label(label))) => self.now().resolve(&Reference::to(
                place.namespace,
                label_id(place.namespace, label),
            ))?,
            _ => None,
        };
        Ok(labelled.or(found).map(|found| listed(&found)))
    }

    /// Adds the namespaces that a list comes to. `within` is the projects around it.
    fn gather(
        &self,
        world: &Snapshot,
        list: Vec<Portable>,
        pinned: bool,
        within: &[NamespaceId],
        parts: &mut Vec<Member>,
    ) -> Result<()> {
        for part in list {
            let (address, place) = (part.local(self), part.place());
            if within.len() > MAX_NESTING || parts.len() >= MAX_PARTS {
                return Err(Error::invalid(format!(
                    "a project may have {MAX_PARTS} parts, nested {MAX_NESTING} deep"
                ))
                .hint("take some out with `tenon project remove`"));
            } else if within.contains(&part.namespace) {
                self.warn(format!(
                    "{address} is a part of itself, and is left out there"
                ));
                continue;
            }
            let found = match self.locate_plain(address) {
                Ok(found) => found,
                Err(error) => {
                    self.warn(format!("the part {} is left out: {error}", part.address));
                    continue;
                }
            };
            let at = found.address.at.as_ref();
            let (world, pinned) = (
                if at.is_some() { &found.world } else { world },
                pinned || at.is_some(),
            );
            if let Some(inner) = self.list(world, &place, at)? {
                self.gather(
                    world,
                    inner,
                    pinned,
                    &[within, &[part.namespace]].concat(),
                    parts,
                )?;
                continue;
            }
            let pin = world
                .standing(place.namespace)?
                .filter(|_| pinned)
                .map(|standing| standing.commit);
            if parts
                .iter()
                .any(|other| other.place.namespace == place.namespace && other.pin != pin)
            {
                self.warn(format!(
                    "{} is a part at two commits, and the first holds",
                    self.name(place.namespace)
                ));
            } else if !parts.iter().any(|other| holds(&other.place, &place)) {
                parts.retain(|other| !holds(&place, &other.place));
                parts.push(Member { place, pin });
            }
        }
        Ok(())
    }

    /// Locates an address. A project comes with its parts, and a name is also looked up in them.
    pub(crate) fn locate(&self, address: Address) -> Result<Located<'_>> {
        self.check_confines(&address)?;
        let mut found = match self.locate_plain(address.clone()) {
            Ok(found) => found,
            Err(error) if address.object.is_some() => {
                return self.locate_in_parts(&address).ok_or(error);
            }
            Err(error) => return Err(error),
        };
        if found.object.is_none()
            && let Some(list) = self.list(&found.world, &found.place, address.at.as_ref())?
        {
            let mut parts = Vec::new();
            self.gather(
                &found.world,
                list,
                false,
                &[found.place.namespace],
                &mut parts,
            )?;
            found.world.federate(found.place.clone(), parts)?;
        }
        Ok(found)
    }

    fn locate_in_parts(&self, address: &Address) -> Option<Located<'_>> {
        // A number after an object is its version, which its own part knows.
        let is_version = matches!(
            address.at,
            Some(At::Number(_) | At::Minor(..) | At::Revision(_))
        );
        let at = address.at.clone().filter(|_| !is_version);
        let whole = self
            .locate(Address {
                object: None,
                component: None,
                at,
                ..address.clone()
            })
            .ok()?;
        let name = address.object.as_deref()?;
        let named = |part: &Member| {
            whole
                .world
                .named(&part.place, name)
                .ok()?
                .filter(|found| !found.deleted)
        };
        let object = whole.world.parts(&whole.place)?.iter().find_map(named)?;
        let address = Address {
            at: address.at.clone(),
            component: address.component.clone(),
            ..whole.world.address_of(&object)
        };
        if is_version {
            return self.locate_plain(address).ok();
        }
        let place = Place {
            namespace: object.namespace,
            space: object.object.space.clone(),
        };
        let timeline = self.timeline(object.namespace).ok()?;
        Some(Located {
            address,
            place,
            timeline,
            object: Some(object),
            ..whole
        })
    }

    /// Locates an address once the owners of it and of its followed parts have been asked.
    pub(crate) fn read_parts(&self, address: Address, cached: bool) -> Result<Located<'_>> {
        self.consult(std::slice::from_ref(&address), cached)?;
        let mut asked = HashSet::new();
        let mut next = vec![self.now().place(&address)?.namespace];
        while !next.is_empty() && asked.len() <= MAX_PARTS {
            let (now, mut parts) = (self.now(), Vec::new());
            for namespace in next {
                parts.extend(
                    definition(&now, namespace)?
                        .iter()
                        .flat_map(|found| listed(found)),
                );
            }
            parts.retain(|part| asked.insert(part.namespace));
            self.consult(
                &parts
                    .iter()
                    .map(|part| part.local(self))
                    .collect::<Vec<_>>(),
                cached,
            )?;
            next = parts.iter().map(|part| part.namespace).collect();
        }
        self.locate(address)
    }

    pub(crate) fn warn_of_doubles(&self, found: &Located) -> Result<()> {
        if found.world.parts(&found.place).is_some()
            && let count @ 1.. = doubles(&found.world, &found.world.places(&found.place))?.len()
        {
            self.warn(format!("elements that are in more than one part: {count}; `tenon project show {}` lists them", found.address));
        }
        Ok(())
    }
}

fn holds(outer: &Place, inner: &Place) -> bool {
    outer.namespace == inner.namespace && tenon_concept::is_within(&inner.space, &outer.space)
}

/// The elements that several places hold under one GlobalId, each in the places' order. Sites,
/// storeys and types are meant to be shared, and are not among them.
pub(crate) fn doubles(world: &Snapshot, places: &[Place]) -> Result<Vec<Vec<Arc<Revision>>>> {
    let mut holders: BTreeMap<String, Vec<Reference>> = BTreeMap::new();
    for place in places {
        let standing = world.standing(place.namespace)?;
        for (_, name, id) in standing
            .map(|one| one.timeline.names(&place.space))
            .transpose()?
            .unwrap_or_default()
        {
            holders
                .entry(name)
                .or_default()
                .push(Reference::to(place.namespace, id));
        }
    }
    let mut found = Vec::new();
    for (name, all) in holders.into_iter().filter(|(_, all)| all.len() > 1) {
        let mut same = Vec::new();
        for reference in all {
            same.extend(world.resolve(&reference)?.filter(|one| {
                !one.deleted
                    && one.object.name == name
                    && Class::of(&one.object, world).is_some_and(Class::is_physical)
            }));
        }
        found.extend(Some(same).filter(|same| same.len() > 1));
    }
    Ok(found)
}
