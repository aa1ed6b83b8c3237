//! Secret URLs: each gives one thing to whoever has it, for as long as its maker may.

use super::{Visitor, architect, text};
use crate::harness::{Firm, eventually, field, sample};
use serde_json::json;
use std::sync::Arc;
use tenon_node::http::{Pages, Shared, status_of};
use tenon_node::{Node, Serve, Server};

fn link(firm: &Firm, line: &str) -> String {
    text(&firm.ok(line)["url"])
}

#[test]
fn a_link_gives_the_latest_state_until_it_is_revoked() {
    let firm = architect();
    let (client, url) = (
        Visitor::stranger(&firm),
        link(&firm, "link add house --note client"),
    );
    firm.ok(&format!("import {} --into house", sample("house-2.ifc")));
    firm.write("got.ifc", client.get(&format!("{url}/model.ifc")).body);
    firm.ok(&format!(
        "diff got.ifc {} --exit-code",
        sample("house-2.ifc")
    ));
    assert!(
        client
            .get(&format!("{url}/model.glb"))
            .body
            .starts_with(b"glTF")
    );
    let earth = client.get(&format!("{url}/link.kml"));
    assert!(
        earth
            .text()
            .contains(&format!("<href>{url}/model.kmz</href>"))
    );
    client.get(&format!("{url}/feed.atom")).fails(404, "link");
    client.get(&format!("{url}/key")).fails(404, "has no key");

    let listed = firm.ok("link list");
    let door = text(&firm.ok("query house IfcDoor")[0]["address"]);
    let (door, before) = (link(&firm, &format!("link add {door}")), firm.record());
    let door = client.get(&format!("{door}/model.ifc")).text();
    assert!(door.contains("IFCDOOR(") && !door.contains("IFCWALL(") && firm.record() == before);
    assert_eq!(
        (field(&listed, "note"), field(&listed, "url")),
        (vec!["client".to_owned()], vec![String::new()])
    );
    firm.ok(&format!("link revoke {}", text(&listed[0]["id"])));
    client
        .get(&format!("{url}/model.ifc"))
        .fails(404, "revoked");
    let brief = link(&firm, "link add house --expires 1s");
    eventually("the link expires", || {
        client.get(&format!("{brief}/link.kml")).status == 404
    });
}

#[test]
fn only_a_manager_of_the_owner_makes_a_link_and_it_ends_with_that_right() {
    let (firm, engineer) = (architect(), Firm::new("engineer"));
    engineer.join(&firm, "house");
    engineer.fails(4, "link add architect:house", "only its owner");
    let (ann, client) = (
        Visitor::by(&firm, "user add ann --role editor"),
        Visitor::stranger(&firm),
    );
    ann.call("link-add", json!({ "address": "house" }))
        .fails(403, "manage");
    let other = link(&firm, "link add house");
    ann.call("link-revoke", json!({ "id": other }))
        .fails(404, "no link");
    firm.ok("user set ann --role manager");
    let model =
        text(&ann.call("link-add", json!({ "address": "house" })).value()["url"]) + "/model.ifc";
    assert_eq!(client.get(&model).status, 200);
    firm.ok("user set ann --role editor");
    client.get(&model).fails(404, "link");
    firm.ok("user remove ann");
    firm.ok("user add ann --returning --role manager");
    client.get(&model).fails(404, "link");
}

#[test]
fn a_link_to_a_project_shows_the_parts_that_were_its_makers_to_share() {
    let (firm, supplier) = (architect(), Firm::serving("supplier"));
    let stock = |name: &str| {
        format!("namespace = '{name}'\nconcept.Item = {{}}\nindividual.{name}_item.is = 'Item'")
    };
    supplier.apply(&stock("theirs"));
    firm.join(&supplier, "theirs");
    firm.apply(&stock("later"));
    firm.ok("project add site house@1 supplier:theirs");
    firm.ok("subscribe site");
    let (made, said) = firm.exits(0, "link add site");
    assert!(said.contains("leaves out supplier:theirs"), "{said}");
    firm.ok("project add site later");
    firm.ok(&format!("import {} --into house", sample("house-2.ifc")));
    let get = |file| Visitor::stranger(&firm).get(&format!("{}/{file}", text(&made["url"])));
    firm.write("got.ifc", get("model.ifc").body);
    firm.ok("diff got.ifc house@1 --exit-code");
    let all = get("model.csv");
    assert!(all.text().contains("Front door") && !all.text().contains("_item"));
    assert!(!all.headers.contains_key("tenon-warning"));

    supplier.ok("set theirs/theirs_item note=new");
    firm.ok("sync");
    let feed = Visitor::stranger(&firm).get(&link(&firm, "link add site --feed"));
    assert!(
        feed.text().contains("theirs_item changed"),
        "{}",
        feed.text()
    );
}

#[test]
fn a_page_behind_a_link_reads_that_address_now_and_nothing_else() {
    let firm = Firm::new("supplier");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    let path = link(&firm, "link add catalog.doors");
    let asked = [
        (200, "show", json!({ "address": "catalog.doors/D90" })),
        (200, "ls", json!({ "address": "catalog.doors" })),
        (404, "show", json!({ "address": "catalog.prices/D90" })),
        (404, "ls", json!({ "address": "house" })),
        (
            404,
            "export",
            json!({ "addresses": ["house"], "name": "a.ifc" }),
        ),
        (403, "ls", json!({ "address": "catalog.doors@1" })),
        (
            403,
            "query",
            json!({ "namespaces": "catalog.doors@1", "query": "Door" }),
        ),
        (403, "log", json!({ "address": "catalog.doors" })),
        (403, "rm", json!({ "addresses": ["catalog.doors/D90"] })),
        (403, "token-new", json!({})),
    ];
    let expected = format!("{:?}", asked.each_ref().map(|one| one.0));
    let page = async move |shared: Shared| {
        let status = |(_, name, request)| {
            shared
                .call_json(name, request)
                .map_or_else(|error| status_of(&error).as_u16(), |_| 200)
        };
        format!("{:?}", tokio::task::block_in_place(|| asked.map(status)))
    };
    let node = Node::try_open(&firm.home(), Arc::new(tenon::Time::now))
        .unwrap()
        .unwrap();
    let server = Server::start(
        node,
        &Serve::default(),
        Pages::new().shared("/shared/{secret}", page),
    )
    .unwrap();
    let client = Visitor {
        url: server.ready.http.clone(),
        headers: Vec::new(),
    };
    assert_eq!(client.get(&path).text(), expected);
}

#[test]
fn a_feed_tells_of_its_subscription_alone_and_keeps_names_as_text() {
    let firm = architect();
    firm.ok("subscribe house");
    let doors = text(&firm.ok("subscribe house --where IfcDoor")["id"]);
    firm.fails(1, "link add house --feed", "2 subscriptions");
    let (reader, url) = (
        Visitor::stranger(&firm),
        link(&firm, &format!("link add {doors} --feed")),
    );
    assert!(!reader.get(&url).text().contains("<entry>"));
    firm.ok(&format!(
        "import {} --into house -m '<b>&\u{7}'",
        sample("house-2.ifc")
    ));
    firm.ok("restore house@1");
    let feed = reader.get(&url).text();
    assert_eq!(feed.matches("<entry>").count(), 2, "{feed}");
    assert!(
        feed.contains("Front door") && !feed.contains("Partition"),
        "{feed}"
    );
    assert!(feed.contains("<title>&lt;b&gt;&amp;\u{fffd}"), "{feed}");
    reader
        .get(&url.replace("feed.atom", "model.ifc"))
        .fails(403, "does not allow");
    firm.ok(&format!("unsubscribe {doors}"));
    reader.get(&url).fails(404, "link");
}
