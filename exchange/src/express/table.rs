//! A schema as a table of facts, one declaration a line, that loads without a parser.
//!
//! ```text
//! alias NAME TYPE
//! enumeration NAME VALUE…
//! select NAME MEMBER…
//! entity|abstract NAME PARENT,… ATTRIBUTE:TYPE… *DERIVED…
//! ```
//! A type starts with `?` if optional, then `[` for each ordered aggregate and `{` for each other.
//! An entity without parents has `-`, and every entity follows its parents.

use std::collections::{BTreeSet, HashSet};

use super::{Aggregate, Definition, Entity, Schema, Type};

pub fn table(schema: &Schema) -> String {
    let mut lines: Vec<String> = Vec::new();
    for (name, definition) in &schema.types {
        lines.push(match definition {
            Definition::Alias(of) => format!("alias {name} {}", spell(of)),
            Definition::Enumeration(values) => format!("enumeration {name} {}", values.join(" ")),
            Definition::Select(members) => format!("select {name} {}", members.join(" ")),
        });
    }
    let mut waiting: Vec<&Entity> = schema.entities.iter().collect();
    while !waiting.is_empty() {
        let unwritten: HashSet<&String> = waiting.iter().map(|entity| &entity.name).collect();
        let (later, ready): (Vec<&Entity>, Vec<&Entity>) = waiting.iter().partition(|entity| {
            entity
                .parents
                .iter()
                .any(|parent| unwritten.contains(parent))
        });
        // Entities that inherit from each other have no order; they are written as they come.
        let (later, ready) = if ready.is_empty() {
            (ready, later)
        } else {
            (later, ready)
        };
        lines.extend(ready.into_iter().map(entity_line));
        waiting = later;
    }
    lines.join("\n") + "\n"
}

fn entity_line(entity: &Entity) -> String {
    let kind = if entity.is_abstract {
        "abstract"
    } else {
        "entity"
    };
    let parents = if entity.parents.is_empty() {
        "-".into()
    } else {
        entity.parents.join(",")
    };
    let mut line = format!("{kind} {} {parents}", entity.name);
    for attribute in &entity.attributes {
        line += &format!(
            " {}:{}{}",
            attribute.name,
            if attribute.optional { "?" } else { "" },
            spell(&attribute.of)
        );
    }
    line.extend(entity.derived.iter().map(|name| format!(" *{name}")));
    line
}

fn spell(of: &Type) -> String {
    let marks = of.aggregates.iter().map(|aggregate| {
        if *aggregate == Aggregate::Ordered {
            '['
        } else {
            '{'
        }
    });
    marks.chain(of.base.chars()).collect()
}

/// `vocabulary`, one name a line, followed by the names in `schema` that it lacks. Stored values
/// refer to names by line, so lines are only ever added.
pub fn extend_vocabulary(vocabulary: &str, schema: &Schema) -> String {
    let known: HashSet<String> = vocabulary.lines().map(str::to_uppercase).collect();
    let names = schema
        .types
        .iter()
        .map(|(name, _)| name)
        .chain(schema.entities.iter().map(|entity| &entity.name));
    let new: BTreeSet<&String> = names
        .filter(|name| !known.contains(&name.to_uppercase()))
        .collect();
    new.into_iter()
        .fold(vocabulary.to_owned(), |list, name| list + name + "\n")
}
