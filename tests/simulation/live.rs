//! Live editors on a real owner's node, with a seeded scheduler in place of their connections.
//! Every value is set once, so it names its edit.

use super::firm::{EPOCH, Firm};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use tenon_concept::Author;
use tenon_node::api::{Conflicts, Give, Revoke, Set, Share, Show};
use tenon_node::live::{Knock, Room};
use tenon_sync::live::{Ask, Entry, Join, News, Seat};
use tenon_sync::{Host, Ticket};
use tenon_timeline::Scope;

const OBJECTS: [&str; 2] = ["x0", "x1"];

#[derive(Default)]
struct Editor {
    author: Author,
    seat: Option<Seat>,
    up: VecDeque<Knock>,
    down: VecDeque<News>,
    seen: u64,
    unanswered: BTreeMap<u64, Ask>,
}

struct Meeting {
    random: Xoshiro256PlusPlus,
    owner: Firm,
    room: Room,
    editors: Vec<Editor>,
    /// Gives ids, values and seats, and is the time too.
    count: u64,
    /// For each value: its editor, and the number that they had seen.
    made: BTreeMap<u64, (usize, u64)>,
    /// What the session took, in its order.
    taken: BTreeMap<u64, Entry>,
    acknowledged: BTreeSet<u64>,
    /// What became of values, as far as the run has shown.
    fates: BTreeMap<u64, &'static str>,
}

fn value(entry: &Entry) -> u64 {
    entry.component.value.as_number().unwrap() as u64
}

impl Meeting {
    /// Two editors at the owner's firm, and two at a partner's.
    fn new(seed: u64) -> Self {
        let (owner, partner) = (Firm::new(), Firm::new());
        let share = json!({ "address": "ns", "to": "partner", "terms": { "role": "editor" } });
        let ticket: Ticket = owner.call::<Share>(share).unwrap().ticket.parse().unwrap();
        let card = partner.node().card();
        owner.node().redeem(&card, &ticket.secret).unwrap();
        let editor = |firm| Editor {
            author: Author {
                user: "admin".into(),
                firm,
            },
            ..Editor::default()
        };
        let firms = [owner.node().store.firm, card.firm].repeat(2);
        let (made, taken, acknowledged, fates) = Default::default();
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            room: Room::open(owner.node(), owner.namespace()).unwrap(),
            editors: firms.into_iter().map(editor).collect(),
            count: 0,
            owner,
            made,
            taken,
            acknowledged,
            fates,
        }
    }

    fn model(&self, name: &str) -> Option<u64> {
        let shown = self.owner.read::<Show>(&format!("ns.a/{name}")).unwrap();
        shown["components"]["n"]["value"].as_u64()
    }

    fn connect(&mut self, at: usize) {
        self.count += 1;
        let editor = &mut self.editors[at];
        let join = Join {
            key: at.to_string(),
            scopes: vec![Scope::WHOLE],
            seen: editor.seen,
            ..Join::default()
        };
        let repeats = editor.unanswered.values().cloned().map(Knock::Ask);
        editor.up = [Knock::Join(editor.author.clone(), join)]
            .into_iter()
            .chain(repeats)
            .collect();
        (editor.seat, editor.down) = (Some(Seat(self.count)), VecDeque::new());
    }

    fn request(&mut self, at: usize, name: Option<&str>) {
        let (id, editor) = (self.count, &mut self.editors[at]);
        let timeline = self.owner.node().store.get(self.owner.namespace()).unwrap();
        let ask = name.map_or(Ask::Commit { id, message: None }, |name| {
            self.made.insert(id, (at, editor.seen));
            Ask::Set {
                id,
                seen: editor.seen,
                object: timeline.named("a", name, u32::MAX).unwrap().unwrap(),
                name: "n".into(),
                value: (id as i64).into(),
            }
        });
        editor.unanswered.insert(id, ask.clone());
        editor.up.push_back(Knock::Ask(ask));
    }

    /// Moves up to so many of an editor's messages each way.
    fn carry(&mut self, at: usize, up: usize, down: usize) {
        let Some(seat) = self.editors[at].seat else {
            return;
        };
        let waiting = &mut self.editors[at].up;
        let knocks = waiting
            .drain(..up.min(waiting.len()))
            .map(|knock| (seat, knock))
            .collect();
        let deliver = |seat, news: News| {
            if let News::Moved(entry) = &news {
                self.taken.insert(entry.number, (**entry).clone());
            }
            let to = self.editors.iter_mut().find(|one| one.seat == Some(seat));
            to.into_iter()
                .for_each(|to| to.down.push_back(news.clone()));
        };
        self.room.step(self.owner.node(), knocks, deliver).unwrap();
        let editor = &mut self.editors[at];
        for news in editor.down.drain(..down.min(editor.down.len())) {
            let mut shown = Vec::new();
            match news {
                News::Joined { number, losses, .. } => (editor.seen, shown) = (number, losses),
                News::Moved(entry) => editor.seen = entry.number,
                News::Overwritten(loss) => shown.push(*loss),
                News::Saved(id) => {
                    editor.unanswered.remove(&id);
                    self.acknowledged.insert(id);
                }
                News::Refused(id, _) => drop(editor.unanswered.remove(&id)),
                News::Failed(_) => editor.seat = None,
                _ => {}
            }
            for loss in shown {
                assert_eq!(loss.lost.author, editor.author);
                self.fates.insert(value(&loss.lost), "overwritten");
            }
        }
    }

    fn grant(&self) {
        let give = json!({ "address": "ns", "who": "partner:", "terms": { "role": "editor" } });
        self.owner.call::<Give>(give).unwrap();
    }

    fn step(&mut self) {
        self.count += 1;
        self.owner.set_clock(EPOCH + self.count as i64);
        let at = self.random.random_range(0..self.editors.len());
        let name = OBJECTS[self.random.random_range(0..OBJECTS.len())];
        match self.random.random_range(0..100) {
            0..2 => {
                self.owner.restart();
                self.room = Room::open(self.owner.node(), self.owner.namespace()).unwrap();
                self.editors
                    .iter_mut()
                    .for_each(|editor| editor.seat = None);
            }
            2..8 => self.editors[at].seat = None,
            8..13 => self.request(at, None),
            13..18 => {
                self.fates
                    .extend(self.model(name).map(|old| (old, "superseded")));
                let values = vec![format!("n={}", self.count).parse().unwrap()];
                let set = Set {
                    address: format!("ns.a/{name}"),
                    values,
                    ..Set::default()
                };
                self.owner.node().call(None, set).unwrap();
            }
            18..20 => drop(
                self.owner
                    .call::<Revoke>(json!({ "address": "ns", "who": "partner:" })),
            ),
            20..26 => self.grant(),
            _ if self.editors[at].seat.is_none() => self.connect(at),
            _ => self.request(at, Some(name)),
        }
        let at = self.random.random_range(0..self.editors.len());
        let (up, down) = (
            self.random.random_range(0..4),
            self.random.random_range(0..16),
        );
        self.carry(at, up, down);
    }

    /// Everyone returns and is answered, and the session commits. Returns each kind of fate.
    fn account(mut self, seed: u64) -> BTreeSet<&'static str> {
        self.grant();
        let all = 0..self.editors.len();
        all.clone().for_each(|at| self.connect(at));
        all.clone()
            .for_each(|at| self.carry(at, usize::MAX, usize::MAX));
        self.count += 1;
        self.request(0, None);
        all.for_each(|at| self.carry(at, usize::MAX, usize::MAX));
        assert!(
            self.editors
                .iter()
                .all(|editor| editor.unanswered.is_empty())
        );

        let order: Vec<&Entry> = self.taken.values().collect();
        let values: BTreeSet<u64> = order.iter().map(|entry| value(entry)).collect();
        assert_eq!(
            values.len(),
            order.len(),
            "seed {seed}: an edit was made twice"
        );
        for (at, entry) in order.iter().enumerate() {
            let later = order[at + 1..]
                .iter()
                .filter(|later| later.object == entry.object);
            // Only the next value replaced this one, but any of its editor's own outdates it.
            let mut makers = later.map(|later| self.made[&value(later)]).peekable();
            if makers.peek().is_some_and(|(_, seen)| *seen >= entry.number)
                || makers.any(|(editor, _)| editor == self.made[&value(entry)].0)
            {
                self.fates.entry(value(entry)).or_insert("superseded");
            }
        }
        let conflicts = json!(self.owner.call::<Conflicts>(json!({})).unwrap());
        for conflict in conflicts.as_array().unwrap() {
            self.fates
                .insert(conflict["theirs"].as_u64().unwrap(), "in a conflict");
        }
        for held in OBJECTS.map(|name| self.model(name)).into_iter().flatten() {
            self.fates.insert(held, "in the model");
        }
        let edits = self
            .acknowledged
            .iter()
            .filter(|id| self.made.contains_key(id));
        let fate = |id| {
            *self
                .fates
                .get(id)
                .unwrap_or_else(|| panic!("seed {seed}: edit {id} is lost"))
        };
        edits.map(fate).collect()
    }
}

#[test]
fn every_acknowledged_live_edit_is_kept_superseded_in_a_conflict_or_shown_as_overwritten() {
    let mut fates = BTreeSet::new();
    for seed in 1..=3 {
        let mut meeting = Meeting::new(seed);
        (0..200).for_each(|_| meeting.step());
        fates.extend(meeting.account(seed));
    }
    let all = ["in a conflict", "in the model", "overwritten", "superseded"];
    assert_eq!(fates, all.into());
}
