//! From an address to what it means: a moment, a place and perhaps an object's revision.

use crate::session::Session;
use std::sync::Arc;
use tenon_concept::{Address, At, Error, Place, Result, Revision, World};
use tenon_timeline::{Entry, Moment, Reach, Scope, Sight, Snapshot, Timeline};

pub(crate) struct Located<'a> {
    pub address: Address,
    /// Everything as it stood then, so that references lead where they led.
    pub world: Snapshot<'a>,
    pub place: Place,
    pub timeline: Arc<Timeline>,
    /// The object, which may be a tombstone.
    pub object: Option<Arc<Revision>>,
}

impl Located<'_> {
    /// The object, if the address names one that was alive.
    pub fn living(&self) -> Result<&Arc<Revision>> {
        let address = Address {
            at: None,
            component: None,
            ..self.address.clone()
        };
        let mut named = self.object.iter();
        named.try_for_each(|found| self.world.check_unpurged(found))?;
        match &self.object {
            Some(found) if found.deleted => Err(Error::not_found(format!(
                "{address} was deleted at {}",
                found.time
            ))
            .hint(format!(
                "see `tenon log {address}`, or bring it back with `tenon restore {address}`"
            ))),
            Some(found) => Ok(found),
            None => Err(
                Error::invalid(format!("{address} is a namespace, not an object"))
                    .hint(format!("list its objects with `tenon ls {address}`")),
            ),
        }
    }

    /// The object, or all that are at the place, remainders too. Paperwork is left out, and so
    /// are roles and rules unless the place is theirs.
    pub fn objects(&self) -> Result<Vec<Arc<Revision>>> {
        match self.object {
            Some(_) => Ok(vec![self.living()?.clone()]),
            None => {
                let mut all = self.world.objects(&self.place)?;
                let whole = self.place.space.is_empty();
                let governs = |one: &Revision| whole && crate::flow::is_governing(&one.object);
                all.retain(|one| !one.object.is_paperwork() && !governs(one));
                Ok(all)
            }
        }
    }

    /// Whether its `@` names a workspace or a variant.
    pub fn names_branch(&self) -> bool {
        matches!(
            (&self.address.at, self.world.moment),
            (Some(At::Label(_)), Moment::Branch(_))
        )
    }

    pub fn scope(&self) -> Scope {
        self.object.as_ref().map_or_else(
            || Scope::Space(self.place.space.clone()),
            |found| Scope::Object(found.id),
        )
    }

    pub fn commit(&self) -> Result<u32> {
        Ok(self
            .world
            .standing(self.place.namespace)?
            .map_or(0, |standing| standing.commit))
    }
}

impl Session<'_> {
    /// Locates an address for reading. Unless `cached`, a partner's node is asked first.
    pub(crate) fn read(&self, text: &str, cached: bool) -> Result<Located<'_>> {
        let address: Address = text.parse()?;
        let found = self.read_parts(address, cached)?;
        self.warn_of_doubles(&found)?;
        Ok(found)
    }

    /// Locates an address that may not name a past state.
    pub(crate) fn present(&self, text: &str) -> Result<Located<'_>> {
        self.read(&present(text)?.to_string(), false)
    }

    /// Takes a project for the plain namespace that it is. [`Self::locate`] does not.
    pub(crate) fn locate_plain(&self, address: Address) -> Result<Located<'_>> {
        let now = self.now();
        let place = now.place(&address)?;
        let timeline = self.timeline(place.namespace)?;
        let name = address.object.as_deref();
        let (moment, object) = match (&address.at, name) {
            (Some(at @ (At::Number(_) | At::Minor(..) | At::Revision(_))), Some(name)) => {
                let latest = now.require(&place, name)?;
                let entry =
                    version(&timeline, &latest, at)?.ok_or_else(|| now.no_version(&latest, at))?;
                let moment = match timeline.next_entry(entry.id, entry.commit)? {
                    Some(next) => Moment::Commit {
                        namespace: place.namespace,
                        commit: next.commit - 1,
                        seen_by: next.commit,
                    },
                    None => self.present_moment(),
                };
                (moment, Some(timeline.load(&entry)?))
            }
            (at, name) => {
                let moment = at
                    .as_ref()
                    .map_or(Ok(self.present_moment()), |at| self.moment(&timeline, at))?;
                let then = self.at(moment);
                let find = |name| match then.named(&place, name)? {
                    Some(found) => Ok(found),
                    None => then
                        .resolve(&now.require(&place, name)?.reference())?
                        .ok_or_else(|| {
                            let plain = Address {
                                at: None,
                                ..address.clone()
                            };
                            Error::not_found(format!("{address} did not exist yet"))
                                .hint(format!("see `tenon log {plain}`"))
                        }),
                };
                (moment, name.map(find).transpose()?)
            }
        };
        let world = self.at(moment);
        world.standing(place.namespace)?;
        Ok(Located {
            address,
            world,
            place,
            timeline,
            object,
        })
    }

    fn moment(&self, timeline: &Timeline, at: &At) -> Result<Moment> {
        let (name, head) = (self.name(timeline.id), timeline.head());
        let see = format!("it has commits 1 to {head}; see `tenon log {name}`");
        match at {
            At::Time(time) => Ok(Moment::Time(*time)),
            At::Number(number) if *number <= head => Ok(Moment::commit(timeline.id, *number)),
            At::Label(label) => {
                if let Some(branch) = self.branch_of(timeline.id, label) {
                    return Ok(branch.moment());
                }
                let whole = matches!(self.reach(timeline)?, Reach::Whole);
                let labels = if whole {
                    timeline.labels()?
                } else {
                    Vec::new()
                };
                let found = labels
                    .iter()
                    .find(|found| found.name == *label)
                    .ok_or_else(|| {
                        Error::not_found(format!("{name} has no label {label}"))
                            .hint(see)
                            .suggest(label, labels.iter().map(|l| &l.name))
                    })?;
                Ok(Moment::commit(timeline.id, found.commit))
            }
            _ => Err(Error::not_found(format!("{name} has no commit {at}")).hint(see)),
        }
    }
}

/// Parses an address that may not name a past state.
pub(crate) fn present(text: &str) -> Result<Address> {
    let address: Address = text.parse()?;
    match &address.at {
        None => Ok(address),
        Some(at) => Err(Error::invalid(format!(
            "{text} is a past state, and nothing committed ever changes"
        ))
        .hint(format!("leave out @{at}"))),
    }
}

/// The address and name of a record that is kept in a sub-namespace, which may be left out.
pub(crate) fn kept_in(space: &str, what: &str, text: &str) -> Result<(Address, String)> {
    let address = present(text)?;
    let fits = address.component.is_none() && ["", space].contains(&address.space.as_str());
    let name = address.object.clone().filter(|_| fits).ok_or_else(|| {
        Error::invalid(format!("{text} cannot name a {what}")).hint("write it as NAMESPACE/NAME")
    })?;
    let space = space.to_owned();
    Ok((Address { space, ..address }, name))
}

/// Refuses a component's address where all of its object would be affected.
pub(crate) fn whole(address: Address) -> Result<Address> {
    match address.component {
        None => Ok(address),
        Some(_) => Err(Error::invalid(format!("{address} is a component")).hint("name its object")),
    }
}

fn version(timeline: &Timeline, latest: &Revision, at: &At) -> Result<Option<Entry>> {
    match at {
        At::Revision(version) => timeline.find_up_to(latest.id, u32::MAX, *version, |entry| {
            entry.version == *version && !entry.deleted
        }),
        _ => timeline.pinned(latest.id, At::pin(Some(at))?, u32::MAX),
    }
}
