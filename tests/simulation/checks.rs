//! What must hold once the faults have ended and all has come to rest.

use super::actors::read_inbox;
use super::network::Ends;
use super::world::World;
use std::collections::BTreeMap;
use tenon_node::api::{List, Show};
use tenon_timeline::Leaf;

pub fn all(world: &mut World) {
    for ends in world.pairs() {
        converged(world, ends);
        read_inbox(world, ends);
    }
    for (owner, model) in world.models.iter().enumerate() {
        assert!(
            model.owed.is_empty(),
            "news of {owner} was lost: {:?}",
            model.owed
        );
        for reader in (0..world.firms.len()).filter(|reader| *reader != owner) {
            holds_only_what_it_may(world, (reader, owner));
        }
    }
}

/// A reader sees just what it may, as it now is; on demand, some of that.
fn converged(world: &mut World, (reader, owner): Ends) {
    let (firm, model) = (&world.firms[reader], &world.models[owner]);
    let readable = model.readable(reader, world.firms[owner].now()).into_iter();
    let mut expected: BTreeMap<_, _> = readable
        .map(|(name, item)| (format!("f{owner}:ns.{}/{name}", item.space), item.value))
        .collect();
    let listed = firm
        .read::<List>(&format!("f{owner}:ns"))
        .unwrap_or_default();
    let mut seen = BTreeMap::new();
    for entry in listed
        .as_array()
        .into_iter()
        .flatten()
        .filter(|entry| entry["name"] != "Item")
    {
        let address = entry["address"].as_str().unwrap();
        let shown = firm.read::<Show>(address).unwrap();
        seen.insert(
            address.to_owned(),
            shown["components"]["n"]["value"].as_u64(),
        );
    }
    if world.joined[&(reader, owner)] && model.mirror != Some(reader) {
        expected.retain(|address, _| seen.contains_key(address));
        if !seen.is_empty() {
            world.note("fetched on demand", format!("{reader}: {seen:?}"));
        }
    }
    assert_eq!(seen, expected, "what {reader} sees of {owner}");
}

/// Looks at every leaf in the reader's log, whatever its node would show.
fn holds_only_what_it_may(world: &World, (reader, owner): Ends) {
    let Some(held) = world.firms[reader]
        .node()
        .store
        .get(world.firms[owner].namespace())
    else {
        return;
    };
    assert!(
        world.joined.contains_key(&(reader, owner)),
        "{reader} never joined {owner}"
    );
    for commit in 1..=held.head() {
        for leaf in held
            .parcels(commit)
            .unwrap()
            .iter()
            .flat_map(|parcel| &parcel.leaves)
        {
            let name = match leaf {
                Leaf::Object(revision) => revision.object.name.clone(),
                Leaf::Seen(_) => "Item".into(),
                _ => String::new(),
            };
            let allowed = world.models[owner].allowed.get(&(reader, name));
            assert!(
                allowed.is_some_and(|last| commit <= *last),
                "{reader} holds, of {owner}'s commit {commit}: {leaf:?}"
            );
        }
    }
}
