//! Live editing, between real processes.

use crate::harness::{Firm, Running, eventually, files, sample};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;
use tenon_node::Client;
use tenon_node::live::{Attend, Event};
use tokio_tungstenite::tungstenite::{self, ClientRequestBuilder};

const PLAN: &str = r#"
namespace = "plan"
concept.Wall.has.width = { is = "Integer", min = 0 }
concept.Wall.has.height = "Integer"
individual.A = { is = "Wall", has.width = 0 }
individual.B = { is = "Wall", has.width = 0 }
"#;

/// A running `tenon live`.
struct Hand {
    process: Running,
    events: mpsc::Receiver<Value>,
    /// Every event so far.
    heard: Vec<Value>,
}

impl Hand {
    fn join(firm: &Firm, words: &str) -> Self {
        let mut command = firm.command(&format!("--json live {words}"));
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = Running(command.spawn().unwrap());
        let lines = BufReader::new(process.0.stdout.take().unwrap()).lines();
        let mut lines = lines.map_while(|line| serde_json::from_str(&line.ok()?).ok());
        let (tell, events) = mpsc::channel();
        std::thread::spawn(move || lines.try_for_each(|event| tell.send(event)));
        let mut hand = Self {
            process,
            events,
            heard: Vec::new(),
        };
        hand.until("joined");
        hand
    }

    fn say(&mut self, line: &str) {
        writeln!(self.process.0.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    /// The next event of a type. The deadline only ends a test that would hang.
    #[track_caller]
    fn until(&mut self, kind: &str) -> Value {
        while let Ok(event) = self.events.recv_timeout(Duration::from_secs(90)) {
            self.heard.push(event.clone());
            if event["type"] == kind {
                return event;
            }
        }
        panic!("no {kind} came after {:?}", self.heard.last());
    }

    #[track_caller]
    fn save(&mut self, line: &str) {
        self.say(line);
        self.until("saved");
    }

    /// Returns the exit status, and the value of each change that it was shown.
    fn leave(mut self) -> (i32, Vec<Value>) {
        let status = self.process.0.wait().unwrap().code().unwrap();
        let all = self.heard.drain(..).chain(self.events.iter());
        let moves = all.filter(|event| event["type"] == "moved");
        (status, moves.map(|event| event["value"].clone()).collect())
    }
}

/// An architect who serves the plan, and an engineer with what `share` gives.
fn firms(share: &str) -> (Firm, Firm) {
    let (architect, engineer) = (Firm::serving("architect"), Firm::new("engineer"));
    architect.apply(PLAN);
    engineer.join(&architect, share);
    (architect, engineer)
}

fn width(firm: &Firm, address: &str) -> Value {
    firm.ok(&format!("show {address}"))["components"]["width"]["value"].clone()
}

#[test]
fn a_drag_of_a_thousand_steps_is_seen_as_it_moves_and_is_one_revision_by_all_who_made_it() {
    let (architect, engineer) = firms("plan --role editor");
    let mut first = Hand::join(&architect, "plan/A -m Widen");
    first.until("present");
    let mut second = Hand::join(&engineer, "architect:plan/A");
    let people = json!([
        {"name": "admin@architect", "edits": true},
        {"name": "admin@engineer", "edits": true},
    ]);
    assert_eq!(first.until("present")["people"], people);
    assert_eq!(second.until("present")["people"], people);

    (1..=500).for_each(|step| first.say(&format!("width={step}")));
    while second.until("moved")["value"] != 500 {}
    let seen = second.heard.last().unwrap();
    assert_eq!(
        [&seen["object"], &seen["by"]],
        ["architect:plan/A", "admin@architect"]
    );
    assert_eq!(
        (first.leave().0, width(&architect, "plan/A")),
        (0, json!(0))
    );
    (501..=1000).for_each(|step| second.say(&format!("width={step}")));
    assert_eq!(second.leave(), (0, (1..=1000).map(Value::from).collect()));

    assert_eq!(width(&engineer, "architect:plan/A"), 1000);
    assert_eq!(architect.ok("log plan/A").as_array().unwrap().len(), 2);
    let log = engineer.text("log architect:plan -n 1");
    assert!(
        log.contains("admin@architect, admin@engineer") && log.contains("Widen"),
        "{log}"
    );
    architect.ok("verify");
}

#[test]
fn a_reader_joins_late_sees_only_its_objects_cannot_write_and_is_out_when_revoked() {
    let (architect, engineer) = firms("plan/A --role viewer");
    let mut editor = Hand::join(&architect, "plan");
    editor.save("plan/A/width=1");
    editor.save("plan/B/width=2");
    let mut reader = Hand::join(&engineer, "architect:plan");
    assert_eq!(reader.heard[0]["you"]["edits"], false);
    let values = reader.heard[0]["values"].as_array().unwrap();
    assert_eq!((values.len(), &values[0]["value"]), (1, &json!(1)));
    reader.say("architect:plan/A/width=9");
    assert_eq!(reader.until("refused")["error"]["kind"], "refused");
    editor.save("plan/B/width=3");
    editor.save("plan/A/width=4");
    reader.until("moved");
    architect.ok("revoke plan engineer:");
    editor.save("plan/A/width=5");
    eventually("the reader is out", || {
        reader.process.0.try_wait().unwrap().is_some()
    });
    assert_eq!(reader.leave(), (4, vec![json!(4)]));
}

#[test]
fn the_owner_refuses_a_bad_value_a_locked_object_and_a_right_that_was_just_taken() {
    let (architect, engineer) = firms("plan --role editor");
    let mut hand = Hand::join(&engineer, "architect:plan/A architect:plan/B");
    let refusal = |hand: &mut Hand, line| {
        hand.say(line);
        hand.until("refused")["error"]["message"].to_string()
    };
    assert!(refusal(&mut hand, "architect:plan/A/width=-1").contains("width"));
    assert!(refusal(&mut hand, "width=1").contains("say which"));
    architect.ok("-w mine checkout plan/B --lock");
    assert!(refusal(&mut hand, "architect:plan/B/width=1").contains("locked"));
    hand.save("architect:plan/A/beside=@architect:plan/B");
    hand.save("architect:plan/A/width=7");
    architect.ok("grant plan engineer: --role viewer");
    refusal(&mut hand, "architect:plan/A/width=8");
    Hand::join(&architect, "plan/A").leave();
    let shown = architect.ok("show plan/A");
    assert_eq!(shown["components"]["width"]["value"], 7);
    assert_eq!(shown["components"]["beside"]["value"]["ref"], "plan/B");
}

#[test]
fn nothing_acknowledged_is_lost_when_either_node_is_killed() {
    let (mut architect, mut engineer) = firms("plan --role editor");
    engineer.serve("");
    let mut hand = Hand::join(&engineer, "architect:plan/A");
    hand.save("height=3");
    architect.stop();
    hand.until("interrupted");
    hand.say("width=1");
    architect.serve("");
    assert_eq!(hand.until("joined")["values"][0]["value"], 3);
    hand.until("saved");
    (2..=100).for_each(|step| hand.say(&format!("width={step}")));
    hand.until("saved");
    engineer.stop();
    let (status, mut values) = hand.leave();
    let count = values.len();
    values.dedup();
    assert_eq!((status, values.len()), (0, count));
    let shown = architect.ok("show plan/A");
    assert_eq!(shown["components"]["width"]["value"], 100);
    assert_eq!(shown["components"]["height"]["value"], 3);
    assert_eq!(architect.ok("log plan/A").as_array().unwrap().len(), 2);
}

#[test]
fn a_session_serves_its_home_commits_on_request_and_when_idle_and_merges_with_others() {
    let architect = Firm::new("architect");
    architect.apply(PLAN);
    let mut hand = Hand::join(&architect, "plan/A");
    hand.save("width=1");
    architect.ok("set plan/A height=5");
    hand.say("commit First try");
    assert_eq!(hand.until("committed")["conflicts"], 0);
    hand.until("saved");
    assert_eq!(architect.ok("log plan")[0]["message"], "First try");
    assert_eq!(
        architect.ok("show plan/A")["components"]["height"]["value"],
        5
    );
    hand.save("width=2");
    architect.ok("set plan/A width=3");
    let _impatient = Hand::join(&architect, "plan/B --idle 1");
    assert_eq!(hand.until("committed")["conflicts"], 1);
    assert_eq!((hand.leave().0, width(&architect, "plan/A")), (3, json!(3)));
    assert_eq!(architect.ok("conflicts")[0]["theirs"], 2);
}

#[test]
fn a_race_in_a_program_converges_and_its_loser_is_shown_the_overwritten_value() {
    let architect = Firm::new("architect");
    architect.apply(PLAN);
    let client = Client::open(&architect.home(), None, Some(Default::default())).unwrap();
    let served = Client::open(&architect.home(), None, None).unwrap();
    let attend = || Attend {
        addresses: vec!["plan/A".into()],
        ..Attend::default()
    };
    let (loser, winner) = (
        client.live(attend()).unwrap(),
        served.live(attend()).unwrap(),
    );
    let id = loser.set(None, "width", 1).unwrap();
    while loser.event().unwrap() != Some(Event::Saved { id }) {}
    winner.set(None, "width", 2).unwrap();
    let Some(Event::Overwritten { lost, winner: won }) = loser.event().unwrap() else {
        panic!("the loser was not told");
    };
    assert_eq!([lost.value, won.value], [1, 2]);
    for live in [loser, winner] {
        live.leave();
        let moves = std::iter::from_fn(|| live.event().unwrap()).filter_map(|event| match event {
            Event::Moved(setting) => Some(setting.value),
            _ => None,
        });
        assert_eq!(moves.last(), Some(json!(2)));
    }
    assert_eq!(width(&architect, "plan/A"), 2);
}

#[test]
fn a_browser_drags_a_wall_over_the_websocket_and_it_exports_in_its_new_place() {
    const WALL: &str = "house/27OVeZLT1THeisNj3i0xa7";
    let architect = Firm::serving("architect");
    architect.ok(&format!("import {} --into house", sample("house-1.ifc")));
    architect.ok("user add ann --role editor");
    let issued = architect.ok("token new ann");
    let host = architect.ready["http"]
        .as_str()
        .unwrap()
        .trim_start_matches("http://");
    let open = |token: &str| {
        let request =
            ClientRequestBuilder::new(format!("ws://{host}/api/v1/live").parse().unwrap());
        let request = request
            .with_sub_protocol("tenon.live")
            .with_sub_protocol(format!("bearer.{token}"));
        tungstenite::client(request, TcpStream::connect(host).unwrap())
            .map_err(|error| error.to_string())
    };
    assert!(open("wrong").unwrap_err().contains("401"));
    let (mut socket, _) = open(issued["token"].as_str().unwrap()).unwrap();
    let mut ask = |request: Value, answer: &str| {
        socket.send(request.to_string().into()).unwrap();
        let read = || serde_json::from_slice::<Value>(&socket.read().unwrap().into_data()).unwrap();
        std::iter::repeat_with(read)
            .find(|event| event["type"] == answer)
            .unwrap()
    };
    ask(json!({"type": "join", "addresses": ["house"]}), "joined");
    ask(json!({"type": "nonsense"}), "refused");
    let set = |id, value| json!({"type": "set", "id": id, "object": WALL, "name": "placement", "value": value});
    assert_eq!(ask(set(1, json!([1, 2])), "refused")["id"], 1);
    let moved = ask(set(2, json!(["1.5 m", 250, 0])), "moved");
    assert_eq!(moved["position"], json!([1.5, 0.25, 0.0]));
    assert_eq!(
        ask(json!({"type": "leave"}), "committed")["authors"],
        json!(["ann@architect"])
    );

    architect.ok("export house -o dragged.ifc");
    let text = std::fs::read_to_string(architect.path("dragged.ifc")).unwrap();
    assert!(text.contains("IFCCARTESIANPOINT((1500.,250.,0.))"));
    let changes = architect.ok(&format!("diff {} dragged.ifc", sample("house-1.ifc")));
    assert_eq!(changes["changed"].as_array().unwrap().len(), 1);
    assert_eq!(
        changes["changed"][0]["components"][0]["to"]["summary"],
        "at (1500, 250, 0) mm"
    );
    assert_eq!(
        architect.ok("import dragged.ifc --into house")["changed"],
        json!([])
    );
    let set = architect.ok(&format!("set {WALL} placement=[1.5m,1.25m,0]"));
    assert_eq!(set["changed"][0]["components"][0]["words"], "moved 1 m");
}

#[test]
fn verify_fails_at_a_flipped_bit_in_a_sessions_file_and_warns_of_a_torn_write() {
    let mut firm = Firm::serving("architect");
    firm.apply(PLAN);
    let mut hand = Hand::join(&firm, "plan/A");
    hand.save("width=1");
    let path = files(&firm.home().join("live")).remove(0);
    let last = path.metadata().unwrap().len() as usize;
    hand.save("width=2");
    // The participant must not open the home once it is free.
    drop(hand);
    firm.stop();
    let (sound, name) = (std::fs::read(&path).unwrap(), path.file_name().unwrap());
    let name = name.to_str().unwrap();
    assert!(!firm.exits(0, "verify").1.contains(name));
    for at in [0, last, last + 4, last + 40, sound.len() - 2] {
        let mut flipped = sound.clone();
        flipped[at] ^= 1;
        std::fs::write(&path, flipped).unwrap();
        firm.fails(1, "verify", name);
    }
    std::fs::write(&path, &sound[..last + 40]).unwrap();
    let said = firm.exits(0, "verify").1;
    assert!(said.contains(name) && said.contains("torn"), "{said}");
    firm.serve("");
    let again = Hand::join(&firm, "plan/A");
    assert_eq!(again.heard.last().unwrap()["values"][0]["value"], 1);
}

#[test]
fn a_damaged_session_starts_afresh_once_its_file_is_moved_away() {
    let mut firm = Firm::serving("architect");
    firm.apply(PLAN);
    let mut hand = Hand::join(&firm, "plan/A");
    hand.save("width=1");
    drop(hand);
    firm.stop();
    let path = files(&firm.home().join("live")).remove(0);
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[40] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    firm.serve("");
    for command in ["verify", "live plan/A"] {
        let said = firm.exits(1, command).1;
        assert!(said.contains("move that file out of the home"), "{said}");
    }
    std::fs::rename(&path, firm.path("aside")).unwrap();
    let mut hand = Hand::join(&firm, "plan/A");
    hand.save("width=2");
    assert_eq!((hand.leave().0, width(&firm, "plan/A")), (0, json!(2)));
    firm.ok("verify");
}

#[test]
fn a_purge_by_the_heir_of_a_namespace_takes_the_former_owners_session_file() {
    let (mut architect, mut engineer) = firms("plan");
    let mut hand = Hand::join(&architect, "plan/A");
    hand.save("width=1");
    assert_eq!(hand.leave().0, 0);
    engineer.serve("");
    architect.ok("handover plan --to engineer");
    engineer.ok("takeover architect:plan");
    architect.ok("sync");
    engineer.ok("purge plan/A");
    architect.ok("sync");
    architect.stop();
    architect.ok("verify");
    assert!(files(&architect.home().join("live")).is_empty());
}
