//! The concept form, as the definition file that says the same.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use tenon_concept::definition::{self, ConceptText, Definitions, LimitsText, SlotText};
use tenon_concept::{Context, Error, Input, Result};
use tenon_node::api::File;

/// A concept's fields, or those of one of its components. Lists are parted by commas.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    name: String,
    extends: String,
    has: Vec<Fields>,
    was: Option<String>,
    is: String,
    count: Option<String>,
    part: Option<String>,
    remove: Option<String>,
    default: Option<String>,
    min: Option<String>,
    max: Option<String>,
    one_of: String,
    unit: Option<String>,
    synonyms: String,
}

fn word(word: String) -> Input {
    Input::Word { word }
}

fn members(list: &str) -> Vec<Input> {
    word(format!("[{list}]")).members(true).unwrap_or_default()
}

fn names(list: &str) -> Vec<String> {
    let name = |member| match member {
        Input::Word { word } => Some(word.trim_matches('"').to_owned()),
        _ => None,
    };
    members(list).into_iter().filter_map(name).collect()
}

impl Fields {
    fn limits(&self) -> LimitsText {
        LimitsText {
            min: self.min.clone().map(word),
            max: self.max.clone().map(word),
            one_of: members(&self.one_of),
            unit: self.unit.clone(),
        }
    }

    /// The row for a new component always sends its count, also when it is left alone.
    fn is_unused(&self) -> bool {
        self.was.is_none() && self.name.is_empty() && self.is.is_empty()
    }

    fn slot(self) -> Result<SlotText> {
        if self.name.is_empty() || self.is.is_empty() {
            return Err(
                Error::invalid("a component needs a name, and what it holds")
                    .hint("such as width and Length"),
            );
        }
        let count = self
            .count
            .as_deref()
            .map(str::parse)
            .transpose()
            .at(|| &self.name)?;
        Ok(SlotText {
            line: 0,
            limits: self.limits(),
            synonyms: names(&self.synonyms),
            count: count.unwrap_or_default(),
            part: self.part.is_some(),
            default: self.default.map(word),
            was: self.was.filter(|was| *was != self.name),
            name: self.name,
            is: self.is,
        })
    }
}

/// Turns a request's `concept` into the `file` that `apply` takes.
pub fn make_file(request: &mut Json) -> Result<()> {
    let Some(fields) = request
        .as_object_mut()
        .and_then(|all| all.remove("concept"))
    else {
        return Ok(());
    };
    let fields: Fields = serde_json::from_value(fields).map_err(Error::invalid)?;
    let concept = ConceptText {
        limits: fields.limits(),
        extends: names(&fields.extends),
        synonyms: names(&fields.synonyms),
        name: fields.name,
        has: fields
            .has
            .into_iter()
            .filter(|row| row.remove.is_none() && !row.is_unused())
            .map(Fields::slot)
            .collect::<Result<_>>()?,
        ..ConceptText::default()
    };
    let name = concept.name.clone();
    let text = definition::write(&Definitions {
        concepts: vec![concept],
        ..Definitions::default()
    })?;
    request["file"] = json!(File {
        name,
        bytes: text.into_bytes()
    });
    Ok(())
}
