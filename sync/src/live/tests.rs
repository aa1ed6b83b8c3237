//! The session's rules, with a host that keeps its commits in memory and a file that is a vector.

use super::*;
use std::cell::{Cell, RefCell};
use std::time::Duration;
use tenon_concept::limits::{LIVE_GRACE, LIVE_IDLE, MAX_REMEMBERED, MAX_UNCOMMITTED};
use tenon_concept::{Author, Component, Error, FirmId, Input, ObjectId, Result, Time, Value};
use tenon_timeline::Scope;

const WALL: ObjectId = ObjectId([1; 16]);
const ANN: Seat = Seat(1);
const BOB: Seat = Seat(2);

#[derive(Default)]
struct Owner {
    commits: RefCell<Vec<Ending>>,
    jammed: Cell<bool>,
}

impl Host for Owner {
    fn firm(&self) -> FirmId {
        FirmId::default()
    }

    fn admit(&self, _: &Author, _: &[Scope]) -> Result<bool> {
        Ok(true)
    }

    fn shows(&self, _: &Author, _: &[Scope], _: ObjectId) -> bool {
        true
    }

    fn check(
        &self,
        _: &Author,
        _: ObjectId,
        _: Option<u32>,
        name: &str,
        value: &Input,
    ) -> Result<(Component, u32)> {
        match value {
            Input::Integer(number @ 0..) => Ok((Component::new(name, Value::Integer(*number)), 0)),
            Input::String(text) => Ok((Component::new(name, Value::Text(text.clone())), 0)),
            _ => Err(Error::invalid("out of range")),
        }
    }

    fn commit(&self, ending: Ending) -> Result<Option<Landed>> {
        if self.jammed.get() {
            return Err(Error::io("the disk is full"));
        }
        let authors = ending.authors.clone();
        self.commits.borrow_mut().push(ending);
        let commit = self.commits.borrow().len() as u32;
        Ok(Some(Landed {
            commit,
            authors,
            conflicts: 0,
        }))
    }

    fn has_commit(&self, mark: u64, _: u32) -> Result<bool> {
        Ok(self.commits.borrow().iter().any(|made| made.mark == mark))
    }
}

struct Bench {
    owner: Owner,
    session: Session,
    file: Vec<u8>,
    now: Time,
}

impl Bench {
    fn new() -> Self {
        let (owner, now) = (Owner::default(), Time(1));
        let session = Session::load(&owner, &[], now).unwrap();
        let mut bench = Self {
            owner,
            session,
            file: Vec::new(),
            now,
        };
        bench.join(ANN, 0);
        bench.join(BOB, 0);
        bench
    }

    fn restart(&mut self) {
        self.session = Session::load(&self.owner, &self.file, self.now).unwrap();
    }

    fn flush(&mut self) -> Vec<(Seat, News)> {
        let output = self.session.take_output().unwrap();
        assert!(
            !output
                .at_once
                .iter()
                .any(|(_, news)| matches!(news, News::Saved(_)))
        );
        match output.store {
            Some(Store::Append(bytes)) => self.file.extend(bytes),
            Some(Store::Replace(bytes)) => self.file = bytes,
            None => {}
        }
        [output.at_once, output.once_stored].concat()
    }

    /// Returns the values and the losses that the participant is shown.
    fn join(&mut self, seat: Seat, seen: u64) -> (Vec<Entry>, Vec<Loss>) {
        let author = Author {
            user: format!("user{}", seat.0),
            firm: FirmId::default(),
        };
        let join = Join {
            key: "key".into(),
            seen,
            ..Join::default()
        };
        self.session.join(&self.owner, seat, author, join).unwrap();
        match self.flush().remove(0) {
            (_, News::Joined { values, losses, .. }) => (values, losses),
            other => panic!("{other:?}"),
        }
    }

    fn ask(&mut self, seat: Seat, ask: Ask) -> Vec<(Seat, News)> {
        self.session.ask(&self.owner, seat, ask, self.now).unwrap();
        self.flush()
    }

    fn set(&mut self, seat: Seat, id: u64, seen: u64, value: i64) -> Vec<(Seat, News)> {
        let (name, value) = ("width".into(), value.into());
        self.ask(
            seat,
            Ask::Set {
                id,
                seen,
                object: WALL,
                name,
                value,
            },
        )
    }

    fn wait(&mut self, span: Duration) -> usize {
        self.session.tick(&self.owner, self.now).unwrap();
        self.now = self.now.after(span);
        self.session.tick(&self.owner, self.now).unwrap();
        self.flush();
        self.owner.commits.borrow().len()
    }
}

fn width(entry: &Entry) -> i64 {
    entry.component.value.as_number().unwrap() as i64
}

fn lost(news: &[(Seat, News)]) -> Vec<(Seat, i64, i64)> {
    let loss = |(seat, news): &(Seat, News)| match news {
        News::Overwritten(loss) => Some((*seat, width(&loss.lost), width(&loss.winner))),
        _ => None,
    };
    news.iter().filter_map(loss).collect()
}

#[test]
fn only_a_value_that_its_overwriter_had_not_seen_is_a_loss_and_only_once() {
    let mut bench = Bench::new();
    assert_eq!(lost(&bench.set(ANN, 1, 0, 10)), []);
    assert_eq!(lost(&bench.set(ANN, 2, 0, 11)), []);
    assert_eq!(lost(&bench.set(BOB, 1, 0, 20)), [(ANN, 11, 20)]);
    assert_eq!(lost(&bench.set(BOB, 2, 0, 21)), []);
    assert_eq!(lost(&bench.set(ANN, 3, 0, 12)), [(BOB, 21, 12)]);
    assert_eq!(lost(&bench.set(BOB, 3, u64::MAX, 22)), []);
    assert_eq!(width(&bench.join(Seat(3), 0).0[0]), 22);
}

#[test]
fn a_loss_waits_for_its_author_across_a_commit_and_a_restart() {
    let mut bench = Bench::new();
    bench.set(ANN, 1, 0, 10);
    bench.session.unseat(ANN);
    bench.ask(
        BOB,
        Ask::Commit {
            id: 1,
            message: None,
        },
    );
    bench.set(BOB, 2, 0, 20);
    bench.restart();
    let (_, losses) = bench.join(ANN, 0);
    assert_eq!(width(&losses[0].lost), 10);
    bench.session.unseat(ANN);
    assert_eq!(bench.join(ANN, losses[0].winner.number).1, []);
}

#[test]
fn a_repeated_request_gets_its_first_answer_and_changes_nothing() {
    let mut bench = Bench::new();
    bench.set(ANN, 1, 0, -1);
    bench.set(ANN, 2, 0, 10);
    bench.set(BOB, 1, u64::MAX, 20);
    bench.restart();
    bench.join(ANN, 0);
    assert!(matches!(
        bench.set(ANN, 1, 0, -1)[..],
        [(ANN, News::Refused(1, _))]
    ));
    assert_eq!(bench.set(ANN, 2, 0, 10), [(ANN, News::Saved(2))]);
    assert_eq!(width(&bench.join(BOB, 0).0[0]), 20);
}

#[test]
fn a_file_is_read_up_to_any_whole_write_and_refused_if_cut_within_one() {
    let mut bench = Bench::new();
    bench.set(ANN, 1, 0, 10);
    bench.set(BOB, 1, 0, 20);
    let earlier = bench.file.len();
    bench.set(ANN, 2, 0, 30);
    let whole = bench.file.clone();
    for cut in [earlier + 1, whole.len() - 1] {
        assert!(Session::load(&bench.owner, &whole[..cut], bench.now).is_err());
    }
    for (end, expected) in [(earlier, 20), (whole.len(), 30)] {
        bench.file = whole[..end].to_vec();
        bench.restart();
        assert_eq!(width(&bench.join(ANN, 0).0[0]), expected);
    }
}

#[test]
fn a_crash_just_after_the_commit_does_not_commit_again() {
    let mut bench = Bench::new();
    bench.set(ANN, 1, 0, 10);
    let before = bench.file.clone();
    bench.ask(
        ANN,
        Ask::Commit {
            id: 2,
            message: None,
        },
    );
    bench.file = before;
    bench.restart();
    assert!(bench.session.is_over());
}

#[test]
fn a_session_commits_when_idle_or_deserted_and_keeps_what_it_cannot_commit() {
    let mut bench = Bench::new();
    bench.set(ANN, 1, 0, 10);
    assert_eq!(
        (bench.wait(LIVE_IDLE / 2), bench.wait(LIVE_IDLE / 2)),
        (0, 1)
    );
    bench.set(ANN, 2, 0, 11);
    [ANN, BOB]
        .into_iter()
        .for_each(|seat| bench.session.unseat(seat));
    bench.owner.jammed.set(true);
    assert_eq!(bench.wait(LIVE_GRACE), 1);
    bench.owner.jammed.set(false);
    assert_eq!(
        (bench.wait(LIVE_GRACE / 2), bench.wait(LIVE_GRACE / 2)),
        (1, 2)
    );
    assert_eq!(width(&bench.owner.commits.borrow()[1].values[0]), 11);
}

#[test]
fn a_session_that_outgrows_a_frame_commits_early() {
    let mut bench = Bench::new();
    for id in 1..=20 {
        let (name, value) = (id.to_string(), "x".repeat(MAX_UNCOMMITTED / 16).into());
        bench.ask(
            ANN,
            Ask::Set {
                id,
                seen: 0,
                object: WALL,
                name,
                value,
            },
        );
    }
    assert_eq!(bench.owner.commits.borrow()[0].values.len(), 16);
    assert_eq!(bench.join(Seat(3), 0).0.len(), 4);
}

#[test]
fn the_history_does_not_grow_with_the_sessions_age() {
    let mut bench = Bench::new();
    let mut longest = [0; 2];
    for id in 1..=1200 {
        bench.set(ANN, id, 0, 7);
        let half = &mut longest[usize::from(id > 600)];
        *half = bench.file.len().max(*half);
    }
    assert!(longest[1] < longest[0] * 11 / 10, "{longest:?}");
}

#[test]
fn editors_who_come_and_go_without_end_make_the_session_commit() {
    let mut bench = Bench::new();
    let author = Author {
        user: "visitor".into(),
        firm: FirmId::default(),
    };
    for visit in 0..=MAX_REMEMBERED {
        assert!(bench.owner.commits.borrow().is_empty());
        let join = Join {
            key: visit.to_string(),
            ..Join::default()
        };
        let (seat, owner) = (Seat(3), &bench.owner);
        bench
            .session
            .join(owner, seat, author.clone(), join)
            .unwrap();
        bench.set(seat, 1, u64::MAX, 7);
        bench.ask(seat, Ask::Leave { seen: 0 });
    }
    assert_eq!(bench.owner.commits.borrow().len(), 1);
}
