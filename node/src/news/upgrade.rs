//! Moving pinned references as far as a subscription allows, by an ordinary commit.

use super::{Subscription, Upgrade};
use crate::Node;
use crate::report::step_of;
use crate::session::Session;
use crate::write::{Founding, Write};
use std::collections::BTreeMap;
use std::sync::Arc;
use tenon_concept::{
    Concepts, Hash, Intent, Kind, NamespaceId, Object, Pin, Reference, Result, Revision, Step,
    World,
};
use tenon_timeline::{Change, Draft, Sight};

/// One own object that may follow one changed object so far.
struct Move {
    holder: Reference,
    target: Arc<Revision>,
    allowed: Upgrade,
}

fn mark(reference: &Reference) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|at| {
        Hash::of(&reference.object.0).0[at]
    }))
}

/// Whether a reference stays behind this version of its object.
fn lags(reference: &Reference, target: &Revision) -> bool {
    let (major, minor) = (target.version.major, target.version.minor);
    reference.object == target.id
        && match reference.pin {
            Pin::Logical => false,
            Pin::Major(pinned) => pinned < major,
            Pin::Minor(a, b) => (a, b) < (major, minor),
        }
}

/// Whether an individual is bound to an earlier major of this concept, parent or target.
fn bound_behind(object: &Object, target: &Revision) -> bool {
    object.binding().is_some_and(|binding| {
        lags(&binding.concept, target)
            || binding
                .majors
                .iter()
                .any(|(id, major)| *id == target.id && *major < target.version.major)
    })
}

impl Session<'_> {
    /// This firm's objects that hold to an earlier version of this object.
    fn laggards(&self, target: &Revision) -> Result<Vec<Arc<Revision>>> {
        let (world, store) = (self.now(), &self.node.store);
        let mut found = world.referrers(&target.reference())?;
        // Individuals are bound to a concept through the concepts that extend or use it, too.
        let mut next = 0;
        while let Some(one) = found
            .get(next)
            .filter(|_| target.object.traits().is_some())
            .cloned()
        {
            let more = if one.object.traits().is_some() {
                world.referrers(&one.reference())?
            } else {
                Vec::new()
            };
            let met: std::collections::HashSet<_> = if more.is_empty() {
                Default::default()
            } else {
                found.iter().map(|one| one.id).collect()
            };
            found.extend(more.into_iter().filter(|one| !met.contains(&one.id)));
            next += 1;
        }
        found.retain(|one| {
            let behind = bound_behind(&one.object, target)
                || one
                    .object
                    .references()
                    .iter()
                    .any(|held| lags(held, target));
            behind
                && store
                    .get(one.namespace)
                    .is_some_and(|timeline| timeline.owner == store.firm)
        });
        Ok(found)
    }

    pub(super) fn left_behind(&self, target: &Revision) -> Result<Vec<String>> {
        let world = self.now();
        Ok(self
            .laggards(target)?
            .iter()
            .map(|found| world.address_of(found).to_string())
            .collect())
    }

    fn apply_moves(&self, draft: &mut Draft, moves: &[Move]) -> Result<()> {
        for Move {
            holder,
            target,
            allowed,
        } in moves
        {
            let Some(old) = draft.world.resolve(holder)?.filter(|found| !found.deleted) else {
                continue;
            };
            let (major, minor) = (target.version.major, target.version.minor);
            let mut advance = |held: &mut Reference| match (held.pin, allowed) {
                _ if !lags(held, target) => {}
                (Pin::Minor(pinned, _), _) if pinned == major => {
                    held.pin = Pin::Minor(major, minor)
                }
                (Pin::Minor(..), Upgrade::Major) => held.pin = Pin::Minor(major, minor),
                (_, Upgrade::Major) => held.pin = Pin::Major(major),
                _ => {}
            };
            let mut object = old.object.clone();
            object
                .components
                .iter_mut()
                .for_each(|held| held.value.edit_references(&mut advance));
            if let Kind::Concept(traits) = &mut object.kind {
                traits.parents.iter_mut().for_each(&mut advance);
            }
            let concepts = Concepts::new(&draft.world);
            let valid = if object.traits().is_some() {
                Ok(())
            } else {
                concepts.check_individual(&object)
            };
            match valid {
                Err(error) => self.warn(format!(
                    "{} was not upgraded: {error}",
                    draft.world.address_of(&old)
                )),
                Ok(()) if object == old.object => {}
                Ok(()) => {
                    draft.put(
                        old.id,
                        object,
                        if old.draft {
                            Intent::Draft
                        } else {
                            Intent::Submit
                        },
                    )?;
                }
            }
        }
        self.migrate_holders(draft, moves)?;
        for Move { holder, target, .. } in moves {
            draft.annotate(holder.object, |new| {
                new.trail = [&target.trail[..], &[mark(&target.reference())]].concat()
            });
        }
        Ok(())
    }

    /// Migrates the individuals that may follow a new major, once the pins of concepts have moved.
    fn migrate_holders(&self, draft: &mut Draft, moves: &[Move]) -> Result<()> {
        let mut behind = BTreeMap::new();
        for one in moves.iter().filter(|one| one.allowed == Upgrade::Major) {
            let holder = draft.world.resolve(&one.holder)?;
            let due =
                |found: &Arc<Revision>| !found.deleted && bound_behind(&found.object, &one.target);
            behind.extend(holder.filter(due).map(|found| (found.id, found)));
        }
        let behind: Vec<_> = behind.into_values().collect();
        let (rules, from) = (Default::default(), draft.place(""));
        let (moved, stayed) =
            crate::migration::migrate_all(&draft.world, &behind, &rules, &from, None);
        for one in stayed {
            self.warn(format!(
                "{} was not migrated: {}; see `tenon migrate --help`",
                one.entry.address, one.reason
            ));
        }
        let intent = |old: &Revision| {
            if old.draft {
                Intent::Draft
            } else {
                Intent::Submit
            }
        };
        draft.put_all(
            moved
                .into_iter()
                .map(|(old, object)| (old.id, object, intent(old)))
                .collect(),
        )
    }
}

impl Node {
    /// Moves the pins that these changes leave behind, each as the user whose subscription says
    /// so: one to the changed object, or one to the object that holds the pin. Returns warnings.
    pub(super) fn upgrade(
        &self,
        changes: &[Change],
        subscriptions: &[Subscription],
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for subscription in subscriptions {
            let Some(allowed) = subscription
                .upgrade
                .filter(|allowed| *allowed > Upgrade::Never)
            else {
                continue;
            };
            let Ok(user) = self.policy().user(&subscription.user).cloned() else {
                continue;
            };
            let session = Session::new(self, user);
            let world = session.now();
            let mut moves: BTreeMap<NamespaceId, Vec<Move>> = BTreeMap::new();
            for change in changes
                .iter()
                .filter(|change| change.old().is_some() && step_of(change) > Step::Revision)
            {
                let Some(target) = change.living().filter(|target| {
                    world
                        .resolve(&target.reference())
                        .is_ok_and(|found| found.is_some())
                }) else {
                    continue;
                };
                for holder in session.laggards(target)? {
                    let chosen = subscription.selects(&world, target)?
                        || subscription.selects(&world, &holder)?;
                    if chosen && !target.trail.contains(&mark(&holder.reference())) {
                        moves.entry(holder.namespace).or_default().push(Move {
                            holder: holder.reference(),
                            target: target.clone(),
                            allowed,
                        });
                    }
                }
            }
            for (namespace, moves) in moves {
                let mut targets: Vec<String> = moves
                    .iter()
                    .map(|one| {
                        format!(
                            "{} {}",
                            world.address_of(&one.target),
                            one.target.version.label().unwrap_or_default()
                        )
                    })
                    .collect();
                targets.dedup();
                let more = targets
                    .len()
                    .checked_sub(3)
                    .filter(|more| *more > 0)
                    .map(|more| format!(" and {more} more"))
                    .unwrap_or_default();
                targets.truncate(3);
                let why = format!(
                    "Upgrade to {}{more}, as {}'s subscription allows",
                    targets.join(", "),
                    subscription.user
                );
                match session.write(
                    &session.name(namespace),
                    Founding::Refused,
                    &Write::default(),
                    &why,
                    |draft| session.apply_moves(draft, &moves),
                ) {
                    Ok(outcome) => warnings.extend(outcome.warnings),
                    Err(error) => warnings.push(format!(
                        "an upgrade in {} waits: {error}",
                        session.name(namespace)
                    )),
                }
            }
        }
        Ok(warnings)
    }
}
