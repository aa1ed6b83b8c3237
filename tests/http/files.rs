//! Files go up and come down as plain bodies, with the rest of the call in the query.

use super::{Visitor, architect};
use crate::harness::{Firm, field, sample, sample_text};

#[test]
fn every_call_that_takes_a_file_takes_it_as_the_body() {
    let firm = Firm::serving("architect");
    let admin = Visitor::admin(&firm);
    let send = |query: &str, name| {
        admin.send(
            "POST",
            &format!("/api/v1/files/{query}"),
            sample_text(name).as_bytes(),
        )
    };
    // Larger than what is held in memory on the way.
    let padded =
        sample_text("house-1.ifc").replacen("DATA;", &format!("DATA;{}", " ".repeat(3 << 20)), 1);
    admin
        .send(
            "POST",
            "/api/v1/files/import?name=a.ifc&into=house&message=First+go",
            padded.as_bytes(),
        )
        .value();
    firm.ok(&format!("diff house {} --exit-code", sample("house-1.ifc")));
    assert_eq!(firm.ok("log house")[0]["message"], "First go");

    let expected = firm.ok(&format!("diff house {}", sample("house-2.ifc")));
    let tried = send(
        "import?name=b.ifc&into=house&dry_run=true&base=",
        "house-2.ifc",
    )
    .value();
    let compared = send("diff?name=b.ifc&address=house", "house-2.ifc").value();
    assert_eq!(
        field(&tried["changed"], "label"),
        field(&expected["changed"], "label")
    );
    assert_eq!(compared["changed"], expected["changed"]);
    firm.ok("variant new trial house");
    assert_eq!(
        send(
            "import?name=b.ifc&into=house&workspace=trial",
            "house-2.ifc"
        )
        .value()["workspace"],
        "trial"
    );
    assert_eq!(firm.ok("log house").as_array().unwrap().len(), 1);

    send("apply?name=catalog.toml", "catalog.toml").value();
    send(
        "import?name=w.csv&into=windows&concept=Sash&header_row=1",
        "windows.csv",
    )
    .value();
    firm.ok("show windows/Sash");

    send("import?name=b.ifc&inot=house", "house-2.ifc").fails(400, "no parameter inot");
    send(
        "import?name=b.ifc&into=house&dry_run=perhaps",
        "house-2.ifc",
    )
    .fails(400, "dry_run");
    send("show?address=house", "house-2.ifc").fails(404, "takes no file");
    let viewer = Visitor::by(&firm, "user add ann --role viewer");
    viewer
        .send(
            "POST",
            "/api/v1/files/import?name=a.ifc&into=house",
            padded.as_bytes(),
        )
        .fails(403, "edit");
}

#[test]
fn a_download_is_what_the_command_writes_and_needs_the_same_right() {
    let firm = architect();
    let admin = Visitor::admin(&firm);
    let model = admin.get("/api/v1/files/export?address=house@1&name=house.ifc&where=");
    assert!(
        model
            .header("content-disposition")
            .starts_with("attachment; filename=\"house.ifc\"")
    );
    firm.write("down.ifc", &model.body);
    firm.ok("diff house down.ifc --exit-code");
    for (query, line) in [
        (
            "export?address=house&where=IfcDoor&name=t.csv",
            "export house --where IfcDoor",
        ),
        (
            "query-file?namespaces=house&query=IfcWall&column=label&column=name&name=t.csv",
            "query house IfcWall --columns label,name",
        ),
    ] {
        firm.ok(&format!("{line} -o t.csv"));
        let written = std::fs::read_to_string(firm.path("t.csv")).unwrap();
        assert_eq!(admin.get(&format!("/api/v1/files/{query}")).text(), written);
    }
    admin
        .get("/api/v1/files/rm?address=house")
        .fails(404, "gives no file");
    let viewer = Visitor::by(&firm, "user add ann --role viewer");
    viewer
        .get("/api/v1/files/export?address=house&name=house.ifc")
        .fails(403, "copy");
}

#[test]
fn an_attached_file_is_saved_and_never_shown() {
    let firm = Firm::serving("supplier");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    let (admin, page) = (
        Visitor::admin(&firm),
        b"<script>document.title = 'ran'</script>",
    );
    let name = "..%2F%22T%C3%BCr%22%0D%0AX:+1.html";
    let attach = format!("/api/v1/files/set?address=catalog.doors/D90&component=sheet&name={name}");
    admin.send("POST", &attach, page).value();
    let file = admin.get("/api/v1/files/export?address=catalog.doors/D90/sheet");
    assert_eq!(file.body, page);
    assert_eq!(file.header("content-type"), "application/octet-stream");
    assert_eq!(file.header("x-content-type-options"), "nosniff");
    assert_eq!(
        file.header("content-security-policy"),
        "default-src 'none'; sandbox"
    );
    assert_eq!(
        file.header("content-disposition"),
        "attachment; filename=\"_T_r_X_ 1.html\"; filename*=UTF-8''%22T%C3%BCr%22X%3A%201.html"
    );
}

#[test]
fn a_page_links_to_the_file_of_the_state_that_it_shows() {
    let firm = Firm::serving("supplier");
    firm.apply("namespace = 'c'\n[individual.d]\nis = 'Thing'");
    let attach = |text: &str, flags: &str| {
        firm.write("f.txt", text);
        firm.ok(&format!("{flags} set c/d --file doc=f.txt"));
    };
    attach("old", "");
    attach("new", "");
    firm.ok("checkout c -w w");
    attach("tried", "-w w");
    let admin = Visitor::admin(&firm);
    for (path, text) in [
        ("/object?at=c/d", "new"),
        ("/object?at=c/d@1.2.0", "old"),
        ("/object?at=c/d&w=w", "tried"),
        ("/model?at=c@2&select=c/d", "old"),
    ] {
        let page = admin.get(path).text();
        let (before, _) = page.split_once("\">f.txt</a>").unwrap();
        let query = before.rsplit_once('?').unwrap().1.replace("&amp;", "&");
        let file = admin.get(&format!("/api/v1/files/export?{query}"));
        assert_eq!(file.text(), text, "{path}");
    }
}
