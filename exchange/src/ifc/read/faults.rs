//! Where a file breaks its schema in ways that do not stop an import.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ifc::graph::Graph;
use crate::ifc::guid;
use crate::ifc::schema::{Kind, VOCABULARY};
use crate::step::Fault;
use crate::step::token::Token;

/// The warnings, and the instances whose GlobalId is repeated.
pub(super) fn find(graph: &Graph) -> (Vec<Fault>, FxHashSet<u32>) {
    let file = graph.file;
    let (mut faults, mut repeated) = (Vec::new(), FxHashSet::default());
    let mut guids = FxHashMap::default();
    // A fault of a whole entity is told once, at its first instance.
    let mut told = FxHashSet::default();
    for index in 0..file.len() {
        let instance = file.get(index);
        let mut warn = |message: String| faults.push(Fault::new(file.line(index), message));
        if graph.node(index).role.has_guid() {
            let own = instance.at(0);
            let text = || own.text().unwrap_or_default();
            if !matches!(own.head(), Token::Text(own) if guid::is_well_formed(own)) {
                warn(format!("the GlobalId '{}' is ill-formed", text()));
            }
            let first = *guids.entry(own.0).or_insert(index);
            if first != index {
                warn(format!(
                    "the GlobalId '{}' is repeated from line {}",
                    text(),
                    file.line(first)
                ));
                repeated.extend([first, index]);
            }
        }
        let Some(entity) = graph.schema.entity(instance.name) else {
            if told.insert(instance.name) {
                let (word, schema) = (
                    VOCABULARY.word(instance.name),
                    graph.schema.name.to_uppercase(),
                );
                let word = if word.is_empty() {
                    "a complex instance"
                } else {
                    word
                };
                warn(format!("{word} is not in {schema}; it is kept as written"));
            }
            continue;
        };
        let mut count = 0;
        for term in instance.values {
            if let (Kind::Enumeration(values), Token::Enum(value)) =
                (entity.sort(count).kind, term.head())
                && !values.split(' ').any(|known| known.as_bytes() == value)
            {
                warn(format!(
                    ".{}. is not a value of {}",
                    String::from_utf8_lossy(value),
                    entity.sort(count).name
                ));
            }
            count += 1;
        }
        if count != entity.attributes.len() && told.insert(instance.name) {
            warn(format!(
                "{} has {count} attributes where its schema has {}",
                entity.name,
                entity.attributes.len()
            ));
        } else if entity.is_abstract && told.insert(instance.name) {
            warn(format!("{} is abstract, yet has an instance", entity.name));
        }
    }
    (faults, repeated)
}
