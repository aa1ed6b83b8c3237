//! Queries and needs, across namespaces, firms and time.

use super::{names, read};
use crate::harness::{Firm, sample};
use serde_json::json;

fn catalog() -> Firm {
    let firm = Firm::new("supplier");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    firm
}

#[test]
fn a_query_sorts_groups_and_sums_now_and_in_the_past() {
    let firm = catalog();
    firm.ok("set catalog.doors/D80 width=1.1m");
    assert_eq!(names(&firm.ok("query catalog 'Door, width>1m'")), ["D80"]);
    assert_eq!(firm.ok("query catalog@1 'Door, width>1m'"), json!([]));
    assert_eq!(
        firm.ok("query catalog@1 Door --sort -width")[0]["name"],
        "D90"
    );
    let totals = firm.ok("query catalog Door --group rating --sum price.euros");
    assert_eq!(
        totals,
        json!([{"rating": "EI30", "count": 2, "price.euros": 675}])
    );
    assert_eq!(
        firm.ok("summary catalog.doors"),
        json!([{"concept": "Door", "count": 2}])
    );
    firm.ok("query catalog Door --group rating -o totals.csv");
    assert_eq!(read(&firm, "totals.csv"), "rating,count\r\nEI30,2\r\n");
}

#[test]
fn a_bad_query_is_pointed_at_and_a_slip_gets_the_nearest_names() {
    let firm = catalog();
    firm.fails(
        1,
        "query catalog 'Door, Dor'",
        "column 7: no concept is named Dor",
    );
    firm.fails(1, "query catalog 'Door, width>3kg'", "column 13");
    firm.fails(1, "query catalog 'Door, width>'", "^");
    assert_eq!(firm.ok("query catalog IfcPile"), json!([]));
    for line in [
        "query catalog widht>1m",
        "subscribe catalog --where widht>1m",
    ] {
        assert!(
            firm.exits(0, line).1.contains("did you mean width?"),
            "{line}"
        );
    }
}

#[test]
fn paths_lead_to_a_partners_latest_and_back_but_into_no_file_without_copy() {
    let (mut supplier, firm) = (catalog(), Firm::new("architect"));
    supplier.serve("");
    firm.join(&supplier, "catalog --rights read,refer");
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    let door = names(&firm.ok("query house IfcDoor")).remove(0);
    firm.ok(&format!(
        "set house/{door} product=@supplier:catalog.doors/D90"
    ));
    supplier.ok("set catalog.doors/D90 rating=EI90");
    assert_eq!(names(&firm.ok("query house product.rating=EI90")), [door]);
    assert_eq!(
        names(&firm.ok("query house,supplier:catalog 'Door, ^product=NULL'")),
        ["D80"]
    );
    firm.fails(4, "query supplier:catalog Door -o doors.csv", "`copy`");
    firm.ok("query house IfcDoor --columns product.rating -o doors.csv");
    assert!(!read(&firm, "doors.csv").contains("EI90"));
}

#[test]
fn a_need_ranks_products_and_explains_each_near_miss() {
    let ranked = catalog().ok("match --need 'Width>=0.85m, rating=EI30' --in catalog.doors");
    assert_eq!(
        (&ranked[0]["name"], &ranked[0]["fits"]),
        (&json!("D90"), &json!(true))
    );
    assert_eq!(ranked[1]["reasons"][0], "width is 0.8 m, 0.05 m short");
}
