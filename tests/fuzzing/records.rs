//! What nodes store and send. Where a checksum guards a format, the input lies beneath it.

use super::files::MODEL;
use data_encoding::BASE32_NOPAD;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use tempfile::TempDir;
use tenon_concept::{Error, Hash, Input, Reference, Time};
use tenon_node::api::{Apply, Call, Import, List, Share};
use tenon_node::{Init, Node};
use tenon_sync::live::{Ask, News, Opening};
use tenon_sync::{
    Bundle, Host, Manifest, Pull, RemoteReference, Reply, Request, Source, Ticket, Wanted,
};
use tenon_timeline::{Card, Header, Leaf, Parcel, Scope, Signed, cbor};

/// A static is never dropped, so its folder lies in the build's.
pub fn folder() -> TempDir {
    let within = option_env!("CARGO_TARGET_TMPDIR").map_or_else(std::env::temp_dir, PathBuf::from);
    tempfile::tempdir_in(within).unwrap()
}

fn open(home: &Path) -> Option<Arc<Node>> {
    // A process that another test is just starting may hold the lock for a moment.
    loop {
        if let Some(node) = Node::try_open(home, Arc::new(Time::now)).ok()? {
            node.isolate();
            return Some(node);
        }
    }
}

pub fn firm(name: &str) -> (Arc<Node>, TempDir) {
    let (home, name, user) = (folder(), name.into(), "admin".into());
    tenon_node::init(home.path(), &Init { name, user }).unwrap();
    (open(home.path()).unwrap(), home)
}

pub fn call<C: Call>(node: &Node, request: Value) -> Option<C::Reply> {
    let call: C = serde_json::from_value(request).unwrap();
    Some(node.call(None, call).ok()?.value)
}

pub fn file(name: &str, bytes: impl AsRef<[u8]>) -> Value {
    json!({ "name": name, "bytes": data_encoding::BASE64.encode(bytes.as_ref()) })
}

/// A firm that shares the sample model with a partner.
struct Owner {
    node: Arc<Node>,
    partner: Card,
    ticket: Ticket,
    commits: [Vec<u8>; 2],
    wall: Reference,
    _home: TempDir,
}

static OWNER: LazyLock<Owner> = LazyLock::new(|| {
    let ((node, _home), partner) = (firm("owner"), firm("partner").0.card());
    call::<Import>(
        &node,
        json!({ "file": file("a.ifc", MODEL), "into": "model" }),
    )
    .unwrap();
    let share = json!({ "address": "model", "terms": { "role": "editor" } });
    let ticket: Ticket = call::<Share>(&node, share).unwrap().ticket.parse().unwrap();
    let namespace = node.redeem(&partner, &ticket.secret).unwrap();
    let log = node.store.get(namespace).unwrap();
    let wall = log.parcels(1).unwrap()[0]
        .leaves
        .iter()
        .find_map(|leaf| match leaf {
            Leaf::Object(one) if one.object.name.ends_with("Wall") => Some(one.reference()),
            _ => None,
        });
    Owner {
        commits: [0, 1].map(|number| log.stored(number).unwrap()),
        wall: wall.unwrap(),
        node,
        partner,
        ticket,
        _home,
    }
});

fn line(prefix: &str, bytes: &[u8]) -> String {
    let checked = [bytes, &Hash::of(bytes).0[..4]].concat();
    format!("{prefix}{}", BASE32_NOPAD.encode(&checked))
}

pub fn ticket(bytes: &[u8]) -> Option<()> {
    let typed = String::from_utf8_lossy(bytes).parse::<Ticket>();
    let ticket = typed.or_else(|_| line("tenon1-", bytes).parse()).ok()?;
    assert_eq!(ticket.to_string().parse::<Ticket>(), Ok(ticket));
    Some(())
}

pub fn ticket_seeds() -> Vec<Vec<u8>> {
    vec![cbor::encode(&OWNER.ticket), OWNER.ticket.to_string().into()]
}

pub fn reference(bytes: &[u8]) -> Option<()> {
    let reference: RemoteReference = line("tenonref1-", bytes).parse().ok()?;
    reference.check().ok().map(drop)
}

pub fn reference_seeds() -> Vec<Vec<u8>> {
    vec![cbor::encode(
        &OWNER.node.vouch(&OWNER.partner, OWNER.wall).unwrap(),
    )]
}

pub fn log(mut bytes: &[u8]) -> Option<()> {
    while !bytes.is_empty() {
        let parcel = Parcel::read(&mut bytes).ok()?;
        drop(parcel.subset(
            |leaf| leaf.blobs().is_empty(),
            &super::files::WORLD.blobs,
            |_| Ok(true),
        ));
        drop(parcel.check_genesis());
    }
    Some(())
}

pub fn log_seeds() -> Vec<Vec<u8>> {
    vec![OWNER.commits.concat()]
}

fn length(bytes: &[u8]) -> usize {
    bytes
        .first_chunk()
        .map_or(0, |four| u32::from_le_bytes(*four) as usize)
}

/// Frames laid bare: each is its kind, its length and its unpacked content.
fn bare(mut frames: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    while !frames.is_empty() {
        let (stored, plain) = (length(&frames[4..]), length(&frames[8..]));
        let (data, rest) = frames[28..].split_at(stored);
        out.extend([&frames[..4], &frames[8..12]].concat());
        out.extend(match stored == plain {
            true => data.to_vec(),
            false => zstd::bulk::decompress(data, plain).unwrap(),
        });
        frames = rest;
    }
    out
}

fn frame(kind: &[u8], content: &[u8]) -> Vec<u8> {
    let length = (content.len() as u32).to_le_bytes();
    let start = [kind, &length[..], &length[..]].concat();
    let sum = Hash::of(&[&start[..], content].concat());
    [&start[..], &sum.0[..16], content].concat()
}

/// Undoes [`bare`], with sound checksums.
fn framed(mut bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    while let Some((start, rest)) = bytes.split_at_checked(8) {
        let (content, rest) = rest.split_at(length(&start[4..]).min(rest.len()));
        frames.push(frame(&start[..4], content));
        bytes = rest;
    }
    frames
}

#[derive(Serialize, Deserialize)]
struct Head {
    signed: Signed<Header>,
    proof: Vec<Hash>,
    rest: u64,
}

pub fn parcel(bytes: &[u8]) -> Option<()> {
    let frames = framed(bytes);
    let (first, body) = frames.split_first()?;
    let (mut head, body) = (cbor::decode::<Head>(&first[28..]).ok()?, body.concat());
    head.rest = body.len() as u64;
    log(&[frame(&first[..4], &cbor::encode(&head)), body].concat())
}

pub fn parcel_seeds() -> Vec<Vec<u8>> {
    OWNER.commits.iter().map(|commit| bare(commit)).collect()
}

/// A closed home whose one commit is large enough for a sorted run, and the run's name.
static INDEXED: LazyLock<(TempDir, PathBuf)> = LazyLock::new(|| {
    let (node, home) = firm("owner");
    let text: String = (0..220)
        .map(|at| format!("individual.x{at}.is = 'Thing'\n"))
        .collect();
    call::<Apply>(
        &node,
        json!({ "file": file("a.toml", &text), "into": "things" }),
    )
    .unwrap();
    drop(node);
    let names = home.path().join("index").read_dir().unwrap();
    let mut paths = names.map(|entry| Path::new("index").join(entry.unwrap().file_name()));
    let run = paths.find(|path| path.extension().is_some_and(|end| end == "run"));
    (home, run.unwrap())
});

fn copy(from: &Path, to: &Path) {
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let to = to.join(entry.file_name());
        if entry.path().is_dir() {
            fs::create_dir(&to).unwrap();
            copy(&entry.path(), &to);
        } else {
            fs::copy(entry.path(), to).unwrap();
        }
    }
}

pub fn run(bytes: &[u8]) -> Option<()> {
    let (frames, home) = (framed(bytes), folder());
    let (directory, pages) = frames.split_last()?;
    let pages = pages.concat();
    let offset = (pages.len() as u64).to_le_bytes();
    copy(INDEXED.0.path(), home.path());
    fs::write(
        home.path().join(&INDEXED.1),
        [&pages[..], &directory[..], &offset[..]].concat(),
    )
    .unwrap();
    let node = open(home.path())?;
    call::<List>(&node, json!({ "address": "things" })).map(drop)
}

pub fn run_seeds() -> Vec<Vec<u8>> {
    let run = fs::read(INDEXED.0.path().join(&INDEXED.1)).unwrap();
    vec![bare(&run[..run.len() - 8])]
}

pub fn shipment(bytes: &[u8]) -> Option<()> {
    let (_, mut parcels) = Manifest::read(bytes).ok()?;
    let namespace = Parcel::read(&mut parcels).ok()?.namespace();
    let unloaded = tenon_sync::unload(&OWNER.node.store, namespace, None, bytes);
    unloaded.ok()?.ok().map(drop)
}

fn pull() -> Pull {
    let first = Parcel::read(&mut &OWNER.commits[0][..]).unwrap();
    Pull {
        namespace: OWNER.wall.namespace,
        last: Some(first.signed),
        scopes: vec![Scope::Object(OWNER.wall.object)],
        wanted: Some(Wanted {
            ids: vec![OWNER.wall.object],
            names: vec![(String::new(), "000000000000000000Door".into())],
        }),
        ..Pull::default()
    }
}

pub fn shipment_seeds() -> Vec<Vec<u8>> {
    let whole = Pull {
        namespace: OWNER.wall.namespace,
        ..Pull::default()
    };
    let shipped = |pull: Pull| {
        OWNER
            .node
            .ship(&OWNER.partner, &pull)
            .unwrap()
            .unwrap()
            .into_bytes()
    };
    vec![shipped(whole), shipped(pull())]
}

pub fn bundle(bytes: &[u8]) -> Option<()> {
    let signed = |bundle: Bundle| {
        let from = OWNER.node.card();
        Bundle::open(&Bundle { from, ..bundle }.seal(&OWNER.node.store.key))
    };
    let opened = Bundle::open(bytes).or_else(|_| cbor::decode(bytes).and_then(signed));
    opened.ok().map(drop)
}

pub fn bundle_seeds() -> Vec<Vec<u8>> {
    let namespace = OWNER.wall.namespace;
    let bundle = Bundle {
        from: OWNER.node.card(),
        to: OWNER.partner.key,
        time: Time(1),
        secret: Some(OWNER.ticket.secret),
        pulls: vec![pull()],
        offered: vec![namespace],
        shipments: vec![(namespace, vec![1u8].into())],
        diverged: Vec::new(),
        deliveries: vec![vec![2u8].into()],
        receipts: vec![(Hash::default(), Err(Error::refused("no")))],
    };
    vec![cbor::encode(&bundle), bundle.seal(&OWNER.node.store.key)]
}

fn hello() -> Request {
    Request::Hello {
        protocol: u32::MAX,
        card: Box::new(OWNER.partner.clone()),
    }
}

/// Any message is decoded, and a request is also answered.
pub fn message(bytes: &[u8]) -> Option<()> {
    let Ok(mut request) = cbor::decode::<Request>(bytes) else {
        let known = cbor::decode::<Reply>(bytes).is_ok()
            || cbor::decode::<Opening>(bytes).is_ok()
            || cbor::decode::<Ask>(bytes).is_ok()
            || cbor::decode::<News>(bytes).is_ok();
        return known.then_some(());
    };
    // The namespace has another id in each process.
    match &mut request {
        Request::Pull(pull) => pull.namespace = OWNER.wall.namespace,
        Request::Vouch(reference) => reference.namespace = OWNER.wall.namespace,
        _ => {}
    }
    let mut source = Source::new(OWNER.partner.key);
    source.answer(&*OWNER.node, hello());
    source.answer(&*OWNER.node, request);
    Some(())
}

pub fn message_seeds() -> Vec<Vec<u8>> {
    let delivery = Request::Deliver {
        size: OWNER.commits[0].len() as u64,
        offset: 0,
        bytes: OWNER.commits[0].clone().into(),
    };
    let requests = [
        hello(),
        Request::Redeem(OWNER.ticket.secret),
        Request::Pull(Box::new(pull())),
        Request::More(1),
        Request::Vouch(OWNER.wall),
        delivery,
    ];
    let offers = Reply::Offers {
        all: true,
        offers: OWNER.node.offers(&OWNER.partner).unwrap(),
        withdrawn: Vec::new(),
    };
    let set = Ask::Set {
        id: 1,
        seen: 0,
        object: OWNER.wall.object,
        name: "Name".into(),
        value: Input::List(vec![Input::Number(1.5), "a".into()]),
    };
    let mut seeds: Vec<_> = requests.iter().map(cbor::encode).collect();
    seeds.extend([
        cbor::encode(&offers),
        cbor::encode(&set),
        cbor::encode(&News::Saved(1)),
    ]);
    seeds
}
