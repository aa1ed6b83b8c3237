//! Packing what a follower lacks and may read, and unpacking it with every check.

use crate::{Manifest, Pull, Right, Term, scopes};
use std::collections::{BTreeSet, HashSet};
use tenon_concept::limits::{MAX_PACKING, MAX_UNPACKED, MAX_WANTED, SHIPMENT_TARGET};
use tenon_concept::{Concepts, Error, FirmId, Hash, NamespaceId, ObjectId, Result};
use tenon_timeline::{
    Checked, Custody, Header, Leaf, Parcel, Part, Reach, Scope, Signed, Store, Timeline, cbor,
};

/// A manifest with the parcels that it speaks of.
pub struct Cargo {
    pub manifest: Manifest,
    pub parcels: Vec<u8>,
    /// What the follower reaches once it has them.
    pub reach: Reach,
}

impl Cargo {
    /// How many objects a follower is sent, from its first pull up to this cargo. No remainder counts.
    pub fn objects(&self, timeline: &Timeline, first: &Pull, concepts: &Concepts) -> Result<usize> {
        if self.parcels.is_empty() {
            return Ok(0);
        }
        let (have, had) = held(timeline, first, concepts)?;
        let mut entries = timeline.entries(self.manifest.commit)?;
        entries.retain(|one| {
            let is_new = Some(one.commit) > have || !had.has(one.id);
            is_new && !one.remainder && self.reach.has(one.id)
        });
        Ok(entries.len())
    }

    /// The manifest's length (u32, little-endian), the manifest, the parcels.
    pub fn into_bytes(self) -> Vec<u8> {
        let manifest = cbor::encode(&self.manifest);
        [
            &(manifest.len() as u32).to_le_bytes(),
            &manifest[..],
            &self.parcels,
        ]
        .concat()
    }
}

impl Manifest {
    /// A shipment's manifest, and its parcels.
    pub fn read(shipment: &[u8]) -> Result<(Self, &[u8])> {
        let split = shipment
            .split_first_chunk()
            .and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
        let (manifest, rest) = split.ok_or_else(|| Error::damaged("the shipment is cut off"))?;
        Ok((cbor::decode(manifest)?, rest))
    }
}

/// Refuses a peer's parcels that would swell past all measure. They are unpacked before any
/// signature can speak for their content.
pub fn check_packing(parcels: &[u8]) -> Result<()> {
    let (packed, unpacked) = (parcels.len() as u64, tenon_timeline::unpacked_size(parcels));
    if unpacked > MAX_UNPACKED.max(packed * MAX_PACKING) {
        return Err(Error::invalid(format!(
            "{packed} bytes would unpack to {unpacked}, which is over the limit"
        ))
        .hint("their sender should make smaller commits"));
    }
    Ok(())
}

/// The scopes that a follower is sent: all that it may read, or of that what it wants.
fn chosen(
    timeline: &Timeline,
    pull: &Pull,
    granted: &[Scope],
    head: u32,
    concepts: &Concepts,
) -> Result<Vec<Scope>> {
    let Some(wanted) = pull.wanted.as_ref().filter(|_| !timeline.is_branch()) else {
        return Ok(granted.to_vec());
    };
    if wanted.ids.len() + wanted.names.len() + pull.scopes.len() > MAX_WANTED {
        return Err(Error::invalid(format!(
            "more than {MAX_WANTED} objects are wanted on demand"
        ))
        .hint("take the whole namespace with `tenon fetch`"));
    }
    let mut ids: BTreeSet<_> = wanted.ids.iter().copied().collect();
    ids.extend(pull.scopes.iter().filter_map(|scope| {
        if let Scope::Object(id) = scope {
            Some(*id)
        } else {
            None
        }
    }));
    for (space, name) in &wanted.names {
        ids.extend(timeline.named(space, name, head)?);
    }
    let reach = timeline.reach(granted, head, concepts)?;
    Ok(ids
        .into_iter()
        .filter(|id| reach.has(*id))
        .map(Scope::Object)
        .collect())
}

/// A follower's last commit, and what it reached then.
fn held(timeline: &Timeline, pull: &Pull, concepts: &Concepts) -> Result<(Option<u32>, Reach)> {
    let have = pull
        .last
        .as_ref()
        .map(|last| last.peek().map(|header| header.number))
        .transpose()?;
    // Each scope can cost a walk through the namespace, so none counts twice.
    let claimed = BTreeSet::from_iter(&pull.scopes);
    if claimed.len() > MAX_WANTED {
        return Err(
            Error::invalid(format!("the pull names more than {MAX_WANTED} scopes"))
                .hint("ask the owner to share sub-namespaces in place of single objects"),
        );
    }
    let claimed: Vec<Scope> = claimed.into_iter().cloned().collect();
    let had = timeline.reach(&claimed, have.unwrap_or(0), concepts)?;
    Ok((have, had))
}

/// Packs the commits after the follower's last, and of the earlier ones whatever it may now read
/// and was not sent. `concepts` must see everything. They are `returned` if the follower is the
/// log's owner.
pub fn load(
    timeline: &Timeline,
    pull: &Pull,
    terms: Vec<Term>,
    returned: bool,
    concepts: &Concepts,
) -> Result<Cargo> {
    let head = timeline.head();
    let granted = scopes(&terms, Right::Read);
    let scopes = chosen(timeline, pull, &granted, head, concepts)?;
    let reach = timeline.reach(&scopes, head, concepts)?;
    let (have, had) = held(timeline, pull, concepts)?;
    let mut cargo = Cargo {
        manifest: Manifest {
            terms,
            scopes,
            commit: head,
            returned,
            ..Manifest::default()
        },
        parcels: Vec::new(),
        reach,
    };
    let mut sent = HashSet::new();
    let mut add = |cargo: &mut Cargo, number: u32, earlier: bool| -> Result<()> {
        for parcel in timeline.parcels(number)? {
            let keep = |leaf: &Leaf| cargo.reach.has_leaf(leaf) && !(earlier && had.has_leaf(leaf));
            // The follower has the values of the last revision that it was sent of each object.
            for leaf in parcel
                .leaves
                .iter()
                .filter(|leaf| !earlier && keep(leaf) && had.has_leaf(leaf))
            {
                if let (Leaf::Object(revision), Some(have)) = (leaf, have) {
                    let last = timeline
                        .entry(revision.id, have)?
                        .map(|entry| timeline.load(&entry))
                        .transpose()?;
                    sent.extend(last.iter().flat_map(|last| last.object.blobs()));
                }
            }
            if !earlier || parcel.leaves.iter().any(keep) {
                let subset =
                    parcel.subset(keep, timeline, |hash: &Hash| Ok(!sent.insert(*hash)))?;
                cargo.parcels.extend(subset.bytes());
            }
        }
        Ok(())
    };
    if let (Some(have), Reach::Part(had)) = (have, &had) {
        for number in newly_reached(timeline, had, &cargo.reach, have)? {
            add(&mut cargo, number, true)?;
        }
    }
    // Only within granted scopes: a follower could claim others to learn what lies in them.
    if let Some(have) = have.filter(|have| *have < head)
        && let Reach::Part(then) = timeline.reach(&granted, have, concepts)?
    {
        let left = |id: &ObjectId| had.has(*id) && !cargo.reach.has(*id);
        cargo.manifest.lapsed = then.objects.iter().copied().filter(left).collect();
    }
    let first = have.map_or(0, |have| have + 1);
    // No shipment ends before the commit that shows whose the log is now; nor, on its way back to
    // the owner, before the purge that accounts for what its commits lack.
    let purge = if returned { timeline.last_purge() } else { 0 };
    let unbroken = first.max(1).max(timeline.custody.taken_at).max(purge);
    for number in first..=head {
        match cargo.reach {
            Reach::Whole if number > unbroken && cargo.parcels.len() >= SHIPMENT_TARGET => {
                (cargo.manifest.more, cargo.manifest.commit) = (true, number - 1);
                break;
            }
            Reach::Whole => cargo.parcels.extend(timeline.stored(number)?),
            Reach::Part(_) => add(&mut cargo, number, false)?,
        }
    }
    Ok(cargo)
}

/// The commits up to `have` that hold something that is reached now and was not before.
fn newly_reached(
    timeline: &Timeline,
    had: &Part,
    reach: &Reach,
    have: u32,
) -> Result<BTreeSet<u32>> {
    let Reach::Part(now) = reach else {
        return Ok((1..=have).collect());
    };
    let mut numbers = BTreeSet::new();
    for other in now.sources.difference(&had.sources) {
        if timeline.seen(*other, have)?.is_some() {
            return Ok((1..=have).collect());
        }
    }
    for id in now.objects.difference(&had.objects) {
        numbers.extend(
            timeline
                .history(*id, have)?
                .iter()
                .map(|entry| entry.commit),
        );
    }
    for id in now
        .objects
        .difference(&had.objects)
        .chain(now.anchors.difference(&had.anchors))
    {
        numbers.extend(
            timeline
                .aparts(*id, have, usize::MAX)?
                .iter()
                .map(|(commit, _)| *commit),
        );
    }
    Ok(numbers)
}

/// A shipment whose every commit is checked.
pub struct Unloaded {
    pub manifest: Manifest,
    /// Those that bring something not held here.
    pub parcels: Vec<Checked>,
    /// The objects of which it had a revision, new or not.
    pub objects: HashSet<ObjectId>,
    /// Whose the log is once they are stored.
    pub custody: Option<Custody>,
}

/// Reads a shipment, and checks each commit against the key that its log then had. A log that is new
/// here must be the `owner`'s. If a commit contradicts one that is held, its header comes back instead.
pub fn unload(
    store: &Store,
    namespace: NamespaceId,
    owner: Option<FirmId>,
    bytes: &[u8],
) -> Result<Result<Unloaded, Signed<Header>>> {
    let (manifest, mut rest) = Manifest::read(bytes)?;
    check_packing(rest)?;
    let timeline = store.get(namespace);
    let mut custody = timeline.as_ref().map(|timeline| timeline.custody.clone());
    let (mut parcels, mut objects) = (Vec::new(), HashSet::new());
    while !rest.is_empty() {
        let parcel = Parcel::read(&mut rest)?;
        if parcel.namespace() != namespace
            || parcel
                .leaves
                .iter()
                .any(|leaf| matches!(leaf, Leaf::Private(..)))
        {
            return Err(Error::damaged(format!(
                "commit {} belongs to another log",
                parcel.header.number
            )));
        }
        let held = timeline
            .as_ref()
            .map(|timeline| timeline.commit(parcel.header.number))
            .transpose()?;
        if held
            .flatten()
            .is_some_and(|(_, hash)| hash != parcel.signed.hash())
        {
            return Ok(Err(parcel.signed.clone()));
        }
        let parcel = match &mut custody {
            Some(custody) => custody.check(parcel)?,
            None => {
                let first = parcel.check_genesis()?;
                let name = &custody.insert(Custody::founded(&first)?).name;
                tenon_concept::check_word(
                    "namespace",
                    name.trim_start_matches(tenon_timeline::BRANCH_MARK),
                )?;
                first
            }
        };
        for leaf in &parcel.leaves {
            if let Leaf::Object(revision) = leaf {
                objects.insert(revision.id);
            }
        }
        if timeline
            .as_ref()
            .map_or(Ok(true), |timeline| timeline.gains_from(&parcel))?
        {
            parcels.push(parcel);
        }
    }
    if let Some(Custody { name, keys, .. }) = &custody
        && (store
            .named(keys.firm(), name)
            .is_some_and(|other| other.id != namespace)
            || (timeline.is_none() && owner.is_some_and(|owner| owner != keys.firm())))
    {
        return Err(Error::damaged(format!(
            "the namespace {name} is another firm's, or its owner has founded it twice"
        )));
    }
    Ok(Ok(Unloaded {
        custody,
        manifest,
        parcels,
        objects,
    }))
}
