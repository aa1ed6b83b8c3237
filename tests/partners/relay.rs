//! A large model crosses a relay between two network namespaces that cannot reach each other.

use super::text;
use crate::harness::{Firm, Running, words};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

#[track_caller]
fn ip(line: &str) {
    assert!(
        Command::new("ip")
            .args(words(line))
            .status()
            .unwrap()
            .success(),
        "ip {line}"
    );
}

/// A firm in a network namespace of its own.
struct Office {
    firm: Firm,
    net: String,
}

impl Office {
    fn new(name: &str) -> Self {
        let net = format!("tenon-{name}-{}", std::process::id());
        ip(&format!("netns add {net}"));
        ip(&format!("-n {net} link set lo up"));
        Self {
            firm: Firm::new(name),
            net,
        }
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new("ip");
        command.args([
            "netns",
            "exec",
            &self.net,
            env!("CARGO_BIN_EXE_tenon"),
            "--json",
            "--home",
            "home",
        ]);
        command.args(words(line)).current_dir(self.firm.path(""));
        command
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Value {
        let output = self.command(line).output().unwrap();
        assert!(
            output.status.success(),
            "tenon {line}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_slice(&output.stdout).unwrap_or_default()
    }

    fn serve(&self, flags: &str) -> (Running, Value) {
        let mut node = Running(
            self.command(&format!("serve {flags}"))
                .stdout(Stdio::piped())
                .spawn()
                .unwrap(),
        );
        let line = BufReader::new(node.0.stdout.take().unwrap()).lines().next();
        (node, serde_json::from_str(&line.unwrap().unwrap()).unwrap())
    }

    /// Lays a cable to the hub, on the network 10.77.N.0.
    fn wire(&self, hub: &Self, n: u8) {
        let (net, hub) = (&self.net, &hub.net);
        ip(&format!(
            "-n {net} link add up0 type veth peer name down{n} netns {hub}"
        ));
        for (net, device, host) in [(net, "up0".into(), 2), (hub, format!("down{n}"), 1)] {
            ip(&format!(
                "-n {net} address add 10.77.{n}.{host}/24 dev {device}"
            ));
            ip(&format!("-n {net} link set {device} up"));
        }
        ip(&format!("-n {net} route add default via 10.77.{n}.1"));
    }
}

impl Drop for Office {
    fn drop(&mut self) {
        let _ = Command::new("ip")
            .args(["netns", "delete", &self.net])
            .status();
    }
}

/// The sample house, with 20 MB of rocks whose shapes are all different.
fn large_model() -> String {
    let house = include_str!("../../samples/house-1.ifc");
    let context = house
        .lines()
        .find(|line| line.contains("=IFCGEOMETRICREPRESENTATIONCONTEXT"));
    let context = context.unwrap().split('=').next().unwrap();
    let (start, end) = house.rsplit_once("ENDSEC;").unwrap();
    let (mut model, mut random) = (start.to_owned(), Xoshiro256PlusPlus::seed_from_u64(1));
    for rock in (100_000..).step_by(5) {
        let [points, mesh, body, shape] = [1, 2, 3, 4].map(|at| rock + at);
        let mut point = |_| {
            let [x, y, z] = [(); 3].map(|()| random.random_range(1e3..9e3));
            format!("({x:.6},{y:.6},{z:.6})")
        };
        let cloud = (0..2000).map(&mut point).collect::<Vec<_>>().join(",");
        model += &format!(
            "#{points}=IFCCARTESIANPOINTLIST3D(({cloud}));\n\
             #{mesh}=IFCTRIANGULATEDFACESET(#{points},$,$,((1,2,3)),$);\n\
             #{body}=IFCSHAPEREPRESENTATION({context},'Body','Tessellation',(#{mesh}));\n\
             #{shape}=IFCPRODUCTDEFINITIONSHAPE($,$,(#{body}));\n\
             #{rock}=IFCBUILDINGELEMENTPROXY('{rock:022}',$,'Rock',$,$,$,#{shape},$,$);\n"
        );
        if model.len() > 20_000_000 {
            break;
        }
    }
    model + "ENDSEC;" + end
}

#[test]
#[ignore = "needs root and iproute2"]
fn twenty_megabytes_cross_a_relay_between_offices_that_cannot_reach_each_other() {
    let [hub, east, west] = ["hub", "east", "west"].map(Office::new);
    east.wire(&hub, 1);
    west.wire(&hub, 2);
    for (from, to) in [(1, 2), (2, 1)] {
        ip(&format!(
            "-n {} rule add iif down{from} to 10.77.{to}.2 prohibit",
            hub.net
        ));
    }
    hub.firm.apply("namespace = 'lobby'\nconcept.Sign = {}");
    let (_hub, ready) = hub.serve("--public 10.77.1.1 --relay");
    east.ok(&format!(
        "join {}",
        text(&hub.ok("share lobby --to east")["ticket"])
    ));
    east.firm.write("large.ifc", large_model());
    east.ok("import large.ifc --into site");
    let _east = east.serve(&format!("--via {}", text(&ready["relay"][0])));
    west.ok(&format!(
        "join {}",
        text(&east.ok("share site --to west")["ticket"])
    ));
    let data = |office: &Office, address: &str| {
        office.ok(&format!("export {address} -o out.ifc"));
        let file = std::fs::read_to_string(office.firm.path("out.ifc")).unwrap();
        file.split_once("DATA;").unwrap().1.to_owned()
    };
    let crossed = data(&west, "east:site");
    assert!(crossed.len() > 19_000_000 && crossed == data(&east, "site"));
}
