//! What users and the weather do. Each actor is given a reader and an owner that it has joined,
//! acts through the node's API, and tells the model.

use super::model::{Grant, Item, Scope};
use super::network::Ends;
use super::world::World;
use rand::RngExt;
use serde_json::json;
use tenon_concept::ErrorKind;
use tenon_node::api::{Give, MarkRead, Move, New, Revoke, Set};

type Actor = fn(&mut World, Ends);

/// Each with its weight.
pub const ACTORS: &[(u32, Actor)] = &[
    (18, change),
    (2, create),
    (5, relocate),
    (8, refer),
    (10, grant),
    (6, revoke),
    (8, read_inbox),
    (8, ask),
    (14, redial),
    (8, turn_to_mirror),
    (2, partition),
    (2, restart),
    (2, misset_clock),
];

fn any_item(world: &mut World, owner: usize) -> String {
    let names: Vec<String> = world.models[owner].items.keys().cloned().collect();
    world.pick(&names).unwrap()
}

fn any_scope(world: &mut World, owner: usize) -> Scope {
    let object = Scope::Object(any_item(world, owner));
    world
        .pick(&[Scope::All, Scope::Space("a"), Scope::Space("b"), object])
        .unwrap()
}

fn address(world: &World, owner: usize, name: &str) -> String {
    world.models[owner].address(&Scope::Object(name.into()))
}

/// Tells the model of a commit that changed one object.
pub fn committed(world: &mut World, owner: usize, name: &str, event: &'static str) {
    let model = &mut world.models[owner];
    model.head += 1;
    for ((reader, of), on_demand) in &world.joined {
        if *of == owner && !on_demand && model.is_sure(*reader, name) {
            model.owed.insert((*reader, model.head, name.into()));
        }
    }
    let details = format!(
        "f{owner}:{}@{}",
        address(world, owner, name),
        world.models[owner].head
    );
    world.note(event, details);
}

fn change(world: &mut World, (_, owner): Ends) {
    let (name, value) = (any_item(world, owner), world.trace.len() as u64);
    let values = vec![format!("n={value}").parse().unwrap()];
    let call = Set {
        address: address(world, owner, &name),
        values,
        ..Set::default()
    };
    world.firms[owner].node().call(None, call).unwrap();
    world.models[owner].items.get_mut(&name).unwrap().value = Some(value);
    committed(world, owner, &name, "change");
}

fn create(world: &mut World, (_, owner): Ends) {
    let (name, space) = (
        format!("x{}", world.models[owner].items.len()),
        world.pick(&["a", "b"]).unwrap(),
    );
    let request = json!({ "address": format!("ns.{space}/{name}"), "concept": "ns/Item" });
    world.firms[owner].call::<New>(request).unwrap();
    world.models[owner]
        .items
        .insert(name.clone(), Item { space, value: None });
    committed(world, owner, &name, "creation");
}

/// Moves an object to the other sub-namespace, and so into and out of grants.
fn relocate(world: &mut World, (_, owner): Ends) {
    let name = any_item(world, owner);
    let from = address(world, owner, &name);
    let item = world.models[owner].items.get_mut(&name).unwrap();
    item.space = if item.space == "a" { "b" } else { "a" };
    let request = json!({ "from": from, "to": address(world, owner, &name) });
    world.firms[owner].call::<Move>(request).unwrap();
    committed(world, owner, &name, "move");
}

fn refer(world: &mut World, (reader, owner): Ends) {
    let (name, target) = (any_item(world, reader), any_item(world, owner));
    let value = format!("link=@f{owner}:{}", address(world, owner, &target));
    let call = Set {
        address: address(world, reader, &name),
        values: vec![value.parse().unwrap()],
        ..Set::default()
    };
    match world.firms[reader].node().call(None, call) {
        Ok(answer) if answer.value.changes.changed.is_empty() => {}
        Ok(_) => committed(world, reader, &name, "reference"),
        Err(error) => assert!(
            matches!(error.kind, ErrorKind::NotFound | ErrorKind::Refused),
            "{error}"
        ),
    }
}

pub fn model_grant(world: &mut World, (reader, owner): Ends, scope: Scope, expires: Option<i64>) {
    let event = match scope {
        Scope::All => "grant on all",
        Scope::Space(_) => "grant on a space",
        Scope::Object(_) => "grant on an object",
    };
    world.note(
        event,
        format!("{owner} to {reader}: {scope:?} until {expires:?}"),
    );
    let grants = &mut world.models[owner].grants;
    grants.retain(|grant| grant.reader != reader || grant.scope != scope);
    grants.push(Grant {
        reader,
        scope,
        expires,
        settled: false,
    });
}

fn grant(world: &mut World, (reader, owner): Ends) {
    let (scope, seconds) = (
        any_scope(world, owner),
        world.pick(&[None, None, Some(15), Some(60)]).unwrap(),
    );
    let terms = json!({ "expires": seconds.map(|seconds| format!("{seconds}s")) });
    let request = json!({ "address": world.models[owner].address(&scope), "who": format!("f{reader}:"), "terms": terms });
    world.firms[owner].call::<Give>(request).unwrap();
    let expires = seconds.map(|seconds| world.firms[owner].now() + seconds);
    model_grant(world, (reader, owner), scope, expires);
}

fn revoke(world: &mut World, (reader, owner): Ends) {
    let scope = any_scope(world, owner);
    // Mirrors mostly stay, or a run would soon have none.
    if world.models[owner].mirror == Some(reader) && !world.random.random_ratio(1, 4) {
        return;
    }
    let request =
        json!({ "address": world.models[owner].address(&scope), "who": format!("f{reader}:") });
    let done = world.firms[owner].call::<Revoke>(request);
    assert_eq!(
        done.is_ok(),
        world.models[owner].revoke(reader, &scope),
        "{done:?}"
    );
    if done.is_ok() {
        world.note("revocation", format!("{owner} from {reader}: {scope:?}"));
    }
}

pub fn read_inbox(world: &mut World, (reader, _): Ends) {
    let mut heard = Vec::new();
    for news in world.firms[reader].call::<MarkRead>(json!({})).unwrap() {
        assert!(
            world.heard.insert((reader, news.id.clone())),
            "{reader} heard twice: {news:?}"
        );
        // The editors' checks follow the news of their own work.
        if news.object.contains("plan") {
            continue;
        }
        let owner: usize = news.object[1..].split(':').next().unwrap().parse().unwrap();
        let model = &mut world.models[owner];
        let allowed = model.allowed.get(&(reader, news.name.clone()));
        assert!(
            allowed.is_some_and(|last| news.commit <= *last),
            "{reader} may not hear: {news:?}"
        );
        let details = format!("{reader}: {}@{}", news.object, news.commit);
        if news.kind == "affected" {
            heard.push(("heard of an affected object", details));
        } else {
            model.owed.remove(&(reader, news.commit, news.name));
            heard.push(("heard of a change", details));
        }
    }
    heard.sort();
    world.trace.extend(heard);
}

/// A user names a partner's object, which a reader on demand then asks for.
fn ask(world: &mut World, ends: Ends) {
    let name = any_item(world, ends.1);
    if let Some(link) = world.links.get_mut(&ends) {
        link.wish = Some((world.models[ends.1].items[&name].space.into(), name));
        link.follower.refresh();
    }
}

/// Some link that is down comes up.
fn redial(world: &mut World, _: Ends) {
    let mut down = world.pairs();
    down.retain(|ends| !world.links.contains_key(ends));
    if let Some(ends) = world.pick(&down) {
        world.dial(ends);
    }
}

/// A reader loses an owner, who goes on working, and asks its mirror.
fn turn_to_mirror(world: &mut World, (reader, owner): Ends) {
    if let Some(mirror) = world.models[owner]
        .mirror
        .filter(|mirror| *mirror != reader)
    {
        world.links.remove(&(reader, owner));
        change(world, (reader, owner));
        world.dial((reader, mirror));
    }
}

/// Cuts a third of the firms off from the rest, or heals the cut.
fn partition(world: &mut World, _: Ends) {
    let healing = world.cut_off.contains(&true);
    for side in &mut world.cut_off {
        *side = !healing && world.random.random_ratio(1, 3);
    }
    let count = world.links.len();
    world
        .links
        .retain(|ends, _| world.cut_off[ends.0] == world.cut_off[ends.1]);
    if world.links.len() < count {
        world.note("partition", format!("{:?}", world.cut_off));
    }
}

fn restart(world: &mut World, (firm, _): Ends) {
    world
        .links
        .retain(|ends, _| ends.0 != firm && ends.1 != firm);
    world.firms[firm].restart();
    world.note("restart", firm.to_string());
}

fn misset_clock(world: &mut World, (firm, _): Ends) {
    let skew = world.pick(&[-86_400, -40, 40, 86_400]).unwrap();
    world.firms[firm].skew = skew;
    world.note("wrong clock", format!("{firm} by {skew}"));
}
