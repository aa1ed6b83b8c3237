//! The JSON Schema of a namespace's JSON export, with a definition for each major of a concept.

use crate::locate::Located;
use crate::report::Reporter;
use crate::session::Session;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value as Json, json};
use std::sync::Arc;
use tenon_concept::{Base, Binding, Concept, Limits, Result, Revision, Slot, Value, World};
use tenon_sync::Right;

pub(super) fn schema(
    session: &Session,
    found: &Located,
    objects: &[Arc<Revision>],
) -> Result<Json> {
    let reporter = Reporter::new(&found.world);
    let concepts = &reporter.concepts;
    let mut bindings = IndexSet::new();
    for one in objects {
        // A property has no individuals, so it cannot be bound.
        let own = || concepts.bind(one.reference()).ok();
        bindings.extend(one.object.binding().cloned().or_else(own));
    }
    let mut variants: IndexMap<String, Vec<Json>> = IndexMap::new();
    for binding in &bindings {
        let Ok(concept) = concepts.get(binding) else {
            continue;
        };
        if session.may(Right::Copy, concept.revision())? {
            let variant = components(&reporter, binding, &concept);
            let all = variants
                .entry(found.world.address(&binding.concept))
                .or_default();
            if !all.contains(&variant) {
                all.push(variant);
            }
        }
    }
    let (mut definitions, mut cases) = (Map::new(), Vec::new());
    for (address, mut all) in variants {
        cases.push(json!({
            "if": {"properties": {"is": {"const": address}}},
            "then": {"properties": {"components": {"$ref": pointer(&address)}}},
        }));
        // Individuals of one major may still be bound to different majors of its targets.
        let definition = if all.len() == 1 {
            all.remove(0)
        } else {
            json!({"anyOf": all})
        };
        definitions.insert(address, definition);
    }
    let mut individual = json!({"type": "object", "required": ["name", "is", "components"]});
    if !cases.is_empty() {
        individual["allOf"] = cases.into();
    }
    Ok(json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": found.world.place_address(&found.place).to_string(),
        "type": "object",
        "required": ["individuals"],
        "properties": {"individuals": {"type": "array", "items": individual}},
        "$defs": definitions,
    }))
}

/// A JSON pointer to a definition, as the fragment of a URI.
fn pointer(key: &str) -> String {
    let escaped = key.replace('~', "~0").replace('/', "~1");
    let byte = |byte: u8| match byte.is_ascii_alphanumeric() || b"-._~@:".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("#/$defs/{}", escaped.bytes().map(byte).collect::<String>())
}

fn components(reporter: &Reporter, binding: &Binding, concept: &Concept) -> Json {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for member in &concept.members {
        let (slot, count) = (&member.slot, member.slot.count);
        let mut schema = value(reporter, binding, slot);
        if count.is_many() {
            schema = json!({"type": "array", "items": schema, "minItems": count.min});
            if let Some(max) = count.max {
                schema["maxItems"] = max.into();
            }
        }
        match &slot.default {
            Some(default) => schema["default"] = reporter.json(default),
            None if count.min > 0 => required.push(&member.name),
            None => {}
        }
        properties.insert(member.name.clone(), schema);
    }
    json!({"title": concept.name(), "type": "object", "properties": properties, "required": required})
}

fn value(reporter: &Reporter, binding: &Binding, slot: &Slot) -> Json {
    let Ok(target) = reporter.concepts.get(&binding.target(slot)) else {
        return json!({});
    };
    let link =
        json!({"type": "object", "required": ["ref"], "properties": {"ref": {"type": "string"}}});
    let mut schema = match target.base {
        None => return link,
        Some(Base::Thing) => return json!({}),
        Some(Base::Text | Base::Date) => json!({"type": "string"}),
        Some(Base::Integer) => json!({"type": "integer"}),
        Some(Base::Number) => json!({"type": "number"}),
        Some(Base::Boolean) => json!({"type": "boolean"}),
        Some(Base::File) => json!({"type": "object", "required": ["file", "size", "hash"]}),
        Some(Base::Quantity(_)) => json!({
            "type": "object",
            "required": ["value", "unit"],
            "properties": {"value": {"type": "number"}, "unit": {"type": "string"}},
        }),
    };
    let limits = std::iter::once(&slot.limits).chain(target.limits());
    let limits: Vec<Json> = limits.flat_map(|limits| bounds(reporter, limits)).collect();
    if !limits.is_empty() {
        schema["allOf"] = limits.into();
    }
    // Any value may be a reference to another object's component, or be left blank.
    json!({"title": target.name(), "anyOf": [schema, link, {"type": "null"}]})
}

/// A schema cannot convert, so a limit on a quantity holds for values in the limit's own unit.
fn bounds(reporter: &Reporter, limits: &Limits) -> Vec<Json> {
    let mut found = Vec::new();
    for (key, bound) in [("minimum", &limits.min), ("maximum", &limits.max)] {
        found.extend(match bound {
            Some(Value::Quantity(bound)) => Some(json!({
                "if": {"properties": {"unit": {"const": bound.unit}}},
                "then": {"properties": {"value": {key: bound.value}}},
            })),
            other => other
                .as_ref()
                .and_then(Value::as_number)
                .map(|bound| json!({key: bound})),
        });
    }
    if limits
        .one_of
        .first()
        .is_some_and(|first| !matches!(first, Value::Quantity(_)))
    {
        let choices: Vec<Json> = limits.one_of.iter().map(|one| reporter.json(one)).collect();
        found.push(json!({"enum": choices}));
    }
    found
}
