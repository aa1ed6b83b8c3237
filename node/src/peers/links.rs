//! The node's live links: one task for each source, which dials, follows and dials again.

use crate::Node;
use parking_lot::Mutex;
use std::collections::HashMap;
use std::sync::{Arc, mpsc as blocking};
use std::time::Duration;
use tenon_concept::limits::LONGEST_RETRY;
use tenon_concept::{Error, FirmId, NamespaceId, Reference, Result};
use tenon_sync::driver::{self, Errand, Trip};
use tenon_sync::network::{Incoming, Network, Options};
use tenon_sync::{Secret, Wanted};
use tenon_timeline::{PublicKey, Timeline};
use tokio::runtime::{Handle, Runtime};
use tokio::sync::mpsc;

const FIRST_RETRY: Duration = Duration::from_millis(100);

/// A ticket that a user is redeeming. Nothing is stored until its owner accepts it.
#[derive(Clone)]
pub struct Joining {
    pub addresses: Vec<String>,
    pub name: Option<String>,
    pub on_demand: bool,
}

/// An object that a user has named, in a namespace that is fetched on demand.
#[derive(Clone, PartialEq)]
pub struct Wish {
    pub firm: FirmId,
    pub namespace: String,
    pub space: String,
    pub name: String,
}

#[derive(Default)]
struct State {
    running: Option<(Runtime, Network)>,
    serving: bool,
    closed: bool,
    isolated: bool,
    tasks: HashMap<PublicKey, mpsc::UnboundedSender<Errand>>,
    /// The open links: each one's peer, and whether this node is the follower on it.
    connected: Vec<(PublicKey, bool)>,
    joining: HashMap<PublicKey, Joining>,
    wishes: Vec<Wish>,
    /// How many calls want this firm's own commits back from partners.
    reclaiming: usize,
}

#[derive(Default)]
pub struct Links(Mutex<State>);

/// Counts a link for as long as it lives.
struct Connected<'a>(&'a Links, (PublicKey, bool));

impl Drop for Connected<'_> {
    fn drop(&mut self) {
        let all = &mut self.0.0.lock().connected;
        all.iter()
            .position(|link| *link == self.1)
            .map(|at| all.swap_remove(at));
    }
}

impl Links {
    fn connect(&self, key: PublicKey, following: bool) -> Connected<'_> {
        self.0.lock().connected.push((key, following));
        Connected(self, (key, following))
    }

    /// Takes the tasks that accept no more errands off the list.
    fn prune(&self) {
        self.0.lock().tasks.retain(|_, task| !task.is_closed());
    }

    /// Differs whenever a link has opened or closed.
    pub fn connected(&self) -> Vec<(PublicKey, bool)> {
        self.0.lock().connected.clone()
    }

    pub fn is_connected(&self, key: PublicKey) -> bool {
        self.0.lock().connected.iter().any(|link| link.0 == key)
    }

    pub fn is_following(&self, key: PublicKey) -> bool {
        self.0.lock().connected.contains(&(key, true))
    }

    pub fn is_serving(&self) -> bool {
        self.0.lock().serving
    }

    pub fn is_closed(&self) -> bool {
        self.0.lock().closed
    }

    pub fn joining(&self, key: PublicKey) -> Option<Joining> {
        self.0.lock().joining.get(&key).cloned()
    }

    pub fn set_joining(&self, key: PublicKey, joining: Option<Joining>) {
        let all = &mut self.0.lock().joining;
        all.remove(&key);
        all.extend(joining.map(|joining| (key, joining)));
    }

    /// Has pulls ask for this firm's own logs too while `work` runs.
    pub fn reclaiming<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.lock().reclaiming += 1;
        let result = work();
        self.0.lock().reclaiming -= 1;
        result
    }

    pub fn is_reclaiming(&self) -> bool {
        self.0.lock().reclaiming > 0
    }

    /// Has pulls ask for these objects while `work` runs.
    pub fn wishing<T>(&self, wishes: &[Wish], work: impl FnOnce() -> T) -> T {
        self.0.lock().wishes.extend_from_slice(wishes);
        let result = work();
        let all = &mut self.0.lock().wishes;
        for wish in wishes {
            all.iter()
                .position(|other| other == wish)
                .map(|at| all.swap_remove(at));
        }
        result
    }

    pub fn wishes(&self, owner: FirmId, namespace: NamespaceId, held: Option<&Timeline>) -> Wanted {
        let mut wanted = Wanted::default();
        let here = |wish: &&Wish| {
            wish.firm == owner
                && (held.is_none_or(|held| held.name == wish.namespace)
                    || namespace.short() == wish.namespace)
        };
        for wish in self.0.lock().wishes.iter().filter(here) {
            wanted
                .ids
                .extend(wish.name.parse::<tenon_concept::ObjectId>());
            wanted.names.push((wish.space.clone(), wish.name.clone()));
        }
        wanted
    }
}

impl Node {
    fn shared_self(&self) -> Result<Arc<Self>> {
        self.itself
            .upgrade()
            .ok_or_else(|| Error::unreachable("the node is closing"))
    }

    /// Starts the network, in place of one that only dialled. With `serving` it answers peers.
    pub(crate) fn start_network(
        &self,
        options: Options,
        serving: bool,
    ) -> Result<(Handle, Network)> {
        let mut state = self.links.0.lock();
        if state.closed {
            return Err(Error::unreachable("the node is closing"));
        }
        if let Some((runtime, network)) = state.running.as_ref().filter(|_| !serving) {
            return Ok((runtime.handle().clone(), network.clone()));
        }
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.enable_all().thread_name("tenon").build()?;
        // Started from a task, so that a caller who is inside another runtime is fine too.
        let (done, started) = blocking::channel();
        let secret = self.store.key.secret();
        runtime.spawn(async move { done.send(Network::start(secret, options).await) });
        let (network, incoming) = match started
            .recv()
            .map_err(Error::io)
            .and_then(|started| started)
        {
            Ok(started) => started,
            Err(error) => {
                runtime.shutdown_background();
                return Err(error);
            }
        };
        if serving {
            runtime.spawn(answer(self.shared_self()?, incoming));
        }
        let handles = (runtime.handle().clone(), network.clone());
        state.tasks.clear();
        state.serving = serving;
        state
            .running
            .replace((runtime, network))
            .into_iter()
            .for_each(|(old, _)| old.shutdown_background());
        Ok(handles)
    }

    /// Keeps the node from dialling, so that every call finds its partners out of reach. It is for
    /// a caller that carries the messages itself, through `Source` and `Follower`.
    pub fn isolate(&self) {
        self.links.0.lock().isolated = true;
    }

    /// Ends every link and task, and waits for those that are using the store.
    pub fn close(&self) {
        let running = {
            let mut state = self.links.0.lock();
            (state.closed, state.tasks) = (true, HashMap::new());
            state.running.take()
        };
        self.stir();
        if let Some((runtime, network)) = running {
            // On a thread of its own, since a runtime cannot be ended from within another.
            let end = move || {
                runtime.block_on(network.stop());
                runtime.shutdown_timeout(Duration::from_secs(60));
            };
            let _ = std::thread::spawn(end).join();
        }
    }

    /// The task that follows a source, which starts if it is not running.
    pub(crate) fn link(&self, key: PublicKey) -> Result<mpsc::UnboundedSender<Errand>> {
        let (runtime, network) = self.start_network(Options::default(), false)?;
        let mut state = self.links.0.lock();
        if let Some(task) = state.tasks.get(&key) {
            return Ok(task.clone());
        }
        let (sender, errands) = mpsc::unbounded_channel();
        runtime.spawn(follow(self.shared_self()?, network, key, errands));
        state.tasks.insert(key, sender.clone());
        Ok(sender)
    }

    /// Sets off to bring the node level with a source. The answer comes through the receiver.
    pub(crate) fn errand(
        &self,
        key: PublicKey,
        redeem: Option<Secret>,
        vouch: Option<Reference>,
    ) -> Result<blocking::Receiver<Result<Trip>>> {
        let (done, answer) = blocking::channel();
        if self.links.0.lock().isolated {
            let _ = done.send(Err(Error::unreachable("this node does not dial")));
            return Ok(answer);
        }
        let mut errand = Errand {
            redeem,
            vouch,
            done,
        };
        // A task that has nothing to do takes itself off the list before it ends.
        while let Err(refused) = self.link(key)?.send(errand) {
            self.links.prune();
            errand = refused.0;
        }
        Ok(answer)
    }

    /// The keys of the mirrors of a firm's namespaces.
    pub(crate) fn mirrors_of(&self, owner: PublicKey) -> Vec<PublicKey> {
        let policy = self.policy();
        let owned = |firm: &FirmId| {
            policy
                .partners
                .get(firm)
                .is_some_and(|partner| partner.card.key == owner)
        };
        let mirrors = policy
            .following
            .values()
            .filter(|held| owned(&held.owner))
            .flat_map(|held| &held.mirrors);
        let mut keys: Vec<PublicKey> = mirrors.map(|mirror| mirror.key).collect();
        keys.sort_by_key(|key| key.0);
        keys.dedup();
        keys
    }

    /// Where a source listens, and whether the node should keep a link to it.
    fn whereabouts(&self, key: PublicKey) -> (Vec<String>, bool) {
        let policy = self.policy();
        let partner = policy
            .partners
            .values()
            .find(|partner| partner.card.key == key);
        let mirrored = || {
            policy
                .following
                .values()
                .filter(|held| held.mirrors.iter().any(|mirror| mirror.key == key))
        };
        let cards = mirrored()
            .flat_map(|held| &held.mirrors)
            .filter(|card| card.key == key)
            .chain(partner.map(|partner| &partner.card));
        let mut addresses = self
            .links
            .joining(key)
            .map(|joining| joining.addresses)
            .unwrap_or_default();
        addresses.extend(
            cards
                .max_by_key(|card| card.contact.time)
                .iter()
                .flat_map(|card| card.contact.addresses.clone()),
        );
        let away = |firm: &FirmId| {
            policy
                .partners
                .get(firm)
                .is_some_and(|owner| !self.links.is_following(owner.card.key))
        };
        let wanted = partner
            .is_some_and(|partner| partner.followed || self.awaits(partner.card.firm))
            || mirrored().any(|held| away(&held.owner));
        (addresses, wanted && self.links.is_serving())
    }
}

async fn answer(node: Arc<Node>, mut incoming: Incoming) {
    while let Some(link) = incoming.next().await {
        let node = node.clone();
        tokio::spawn(async move {
            let Some(link) = crate::live::answer(&node, link).await else {
                return;
            };
            let mut connected = None;
            let served = driver::serve(link, &*node, node.moved.subscribe(), |card| {
                connected = Some(node.links.connect(card.key, false))
            });
            if let Err(error) = served.await {
                tracing::debug!(%error, "a follower's link ended");
            }
        });
    }
}

async fn follow(
    node: Arc<Node>,
    network: Network,
    key: PublicKey,
    mut errands: mpsc::UnboundedReceiver<Errand>,
) {
    let (mut errand, mut pause) = (None::<Errand>, FIRST_RETRY);
    let mut firm = None;
    loop {
        let policy = node.policy();
        let partner = policy.partners.values().find(|one| one.card.key == key);
        firm = firm.or(partner.map(|partner| partner.card.firm));
        drop(policy);
        errand = errand.or_else(|| errands.try_recv().ok());
        let mut earlier = errands.len();
        let was_level = std::sync::atomic::AtomicBool::new(false);
        let ended = match network.open(key.0, &node.whereabouts(key).0).await {
            Ok(link) => {
                let (_connected, relayed) = (node.links.connect(key, true), link.is_relayed());
                errand = errand.or_else(|| errands.try_recv().ok());
                let level = |failures: &[Error]| {
                    was_level.store(true, std::sync::atomic::Ordering::Relaxed);
                    if failures.is_empty() {
                        node.levelled(key);
                    }
                    failures
                        .iter()
                        .filter(|_| node.links.is_serving())
                        .for_each(|error| tracing::warn!("{error}"));
                };
                tokio::select! {
                    ended = driver::follow(link, &*node, &mut errand, &mut errands, level) => ended,
                    // A hole was punched: leave the relay.
                    () = network.direct(key.0), if relayed => continue,
                }
            }
            Err(error) => Err(error),
        };
        let Err(error) = ended else { return };
        tracing::debug!(%error, "a source is out of reach");
        if let Some(firm) = firm
            && let Some(next) = node.successor(&network, firm, key).await
        {
            errands.close();
            node.links.prune();
            if let Ok(task) = node.link(next) {
                let later = std::iter::from_fn(|| errands.try_recv().ok());
                errand
                    .into_iter()
                    .chain(later)
                    .for_each(|one| drop(task.send(one)));
            }
            return;
        }
        if was_level.into_inner() {
            // The link was good until now, so the peer may only have restarted: dial at once.
            node.parted(key);
            (pause, earlier) = (FIRST_RETRY, 0);
            if errand.is_some() {
                continue;
            }
        }
        // One attempt answers all that waited before it began, or the queue would outgrow the attempts.
        let queued = std::iter::from_fn(|| errands.try_recv().ok());
        for waiting in errand.take().into_iter().chain(queued.take(earlier)) {
            let _ = waiting.done.send(Err(error.clone()));
        }
        // An errand that came during this attempt gets its own: the peer may have started since.
        errand = errands.try_recv().ok();
        if errand.is_some() {
            continue;
        }
        if node.whereabouts(key).1 {
            node.mirrors_of(key)
                .into_iter()
                .for_each(|mirror| drop(node.link(mirror)));
            errand = match tokio::time::timeout(pause, errands.recv()).await {
                Ok(None) => return,
                next => next.ok().flatten(),
            };
            pause = (pause * 2).min(LONGEST_RETRY);
        } else {
            errands.close();
            node.links.prune();
            while let Ok(late) = errands.try_recv() {
                let _ = late.done.send(Err(error.clone()));
            }
            return;
        }
    }
}

impl Node {
    /// All that a source offers has come, this firm's own commits included.
    fn levelled(&self, key: PublicKey) {
        let policy = self.policy();
        for partner in policy.partners.values().filter(|one| one.card.key == key) {
            if let Err(error) = self.heard_from(partner.card.firm, None) {
                tracing::warn!(%error, "a partner's answer was not stored");
            }
        }
    }

    /// A source pushes each change, so its copies were level for as long as the link lasted.
    fn parted(&self, key: PublicKey) {
        let policy = self.policy();
        let from = |firm: &FirmId| {
            policy
                .partners
                .get(firm)
                .is_some_and(|owner| owner.card.key == key)
        };
        let forked = |namespace: NamespaceId| {
            !super::Fork::standing(&self.store)
                .is_ok_and(|forks| forks.iter().all(|fork| fork.namespace != namespace))
        };
        for held in policy
            .following
            .values()
            .filter(|held| from(&held.owner) && !held.terms.is_empty() && !forked(held.namespace))
        {
            self.mark_level(held.namespace);
        }
    }
}
