use std::path::Path;

use super::*;

const SAMPLE: &str = "
    SCHEMA sample; (* a (* nested *) remark *)
    TYPE size = REAL; WHERE wr1 : SELF > 0; END_TYPE; -- END_SCHEMA
    TYPE hand = ENUMERATION OF (LEFT, RIGHT); END_TYPE;
    TYPE either = SELECT (size, door); END_TYPE;
    ENTITY door SUBTYPE OF (thing);
      width, height : OPTIONAL size;
      SELF\\thing.tags : SET [1:2] OF STRING;
    DERIVE SELF\\thing.label : STRING := 'a;b'; area : REAL := width * height;
    END_ENTITY;
    entity thing abstract supertype of (oneof (door));
      label : STRING(22) FIXED;
      tags : SET [0:?] OF LIST [1:?] OF UNIQUE STRING;
    INVERSE users : SET OF door FOR width;
    end_entity;
    FUNCTION f : REAL; FUNCTION g : REAL; RETURN (1); END_FUNCTION; RETURN (g); END_FUNCTION;
    END_SCHEMA;";

#[test]
fn the_table_holds_what_files_need_with_parents_first() {
    let expected = "alias size REAL\nenumeration hand LEFT RIGHT\nselect either size door\n\
        abstract thing - label:STRING tags:{[STRING\nentity door thing width:?size height:?size *label\n";
    assert_eq!(table(&parse(SAMPLE).unwrap()), expected);
}

#[test]
fn a_vocabulary_only_grows_at_its_end() {
    assert_eq!(
        extend_vocabulary("old\nSIZE\n", &parse(SAMPLE).unwrap()),
        "old\nSIZE\ndoor\neither\nhand\nthing\n"
    );
}

#[test]
fn a_slip_is_refused_with_its_line() {
    let error = parse(&SAMPLE.replace("height :", "height")).unwrap_err();
    assert_eq!(error.message, "line 7: expected :, found OPTIONAL");
    assert!(parse(&SAMPLE[..300]).is_err());
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_schema_is_read_and_the_built_in_tables_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let built_in = |name: &str| {
        std::fs::read_to_string(root.join(format!("src/ifc/tables/{name}.txt"))).unwrap()
    };
    let mut compared = 0;
    for entry in std::fs::read_dir(root.join("../../shared/data/schemas")).unwrap() {
        let text =
            String::from_utf8_lossy(&std::fs::read(entry.unwrap().path()).unwrap()).into_owned();
        let schema = parse(&text).unwrap();
        assert_eq!(
            schema.entities.len(),
            text.matches("END_ENTITY").count(),
            "{}",
            schema.name
        );
        if let Some(family) = schema
            .name
            .split('_')
            .next()
            .filter(|name| name.starts_with("IFC"))
        {
            assert!(
                table(&schema) == built_in(&family.to_lowercase()),
                "{family}"
            );
            assert!(
                extend_vocabulary(&built_in("vocabulary"), &schema) == built_in("vocabulary"),
                "{family}"
            );
            compared += 1;
        }
    }
    assert_eq!(compared, 5);
}
