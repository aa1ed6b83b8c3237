//! Workflow templates: TOML files of tasks with parameters, which can take in other templates.

use serde::Deserialize;
use std::cell::Cell;
use std::collections::BTreeMap;
use tenon_concept::limits::{MAX_MESSAGE, MAX_NESTING, MAX_TASKS, MAX_TEMPLATE, MAX_WORKFLOW};
use tenon_concept::{Context, Error, Result};

const SHIPPED: [(&str, &str); 2] = [
    (
        "change-request",
        include_str!("templates/change-request.toml"),
    ),
    (
        "design-review",
        include_str!("templates/design-review.toml"),
    ),
];

/// Each parameter's values.
type Given = BTreeMap<String, Vec<String>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Template {
    pub title: String,
    #[serde(default)]
    pub description: String,
    #[serde(default)]
    pub parameter: BTreeMap<String, Parameter>,
    #[serde(default)]
    task: BTreeMap<String, Item>,
    /// More templates, for the tasks of this file to take in.
    #[serde(default)]
    template: BTreeMap<String, Template>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Parameter {
    pub about: String,
    pub default: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Item {
    title: Option<String>,
    description: String,
    #[serde(rename = "for")]
    parties: Vec<String>,
    steps: Vec<StepText>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    due: String,
    after: Vec<String>,
    template: Option<String>,
    with: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StepText {
    title: String,
    #[serde(rename = "for")]
    parties: Vec<String>,
}

/// A task in the words that users write. One with no steps is a workflow.
#[derive(Default)]
pub(crate) struct Brief {
    pub name: String,
    pub title: String,
    pub description: String,
    /// Each with its title and who does it.
    pub steps: Vec<(String, Vec<String>)>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub due: Option<String>,
    pub after: Vec<String>,
    pub workflow: Option<String>,
}

/// The bytes of text that a workflow has taken so far. Each text counts as it is made, since a
/// short template can repeat a long value very many times.
#[derive(Default)]
struct Budget(Cell<usize>);

impl Budget {
    fn spend(&self, bytes: usize) -> Result<()> {
        self.0.set(self.0.get() + bytes + 1);
        match self.0.get() > MAX_WORKFLOW {
            true => Err(Error::invalid(format!(
                "the workflow's texts are over {MAX_WORKFLOW} bytes"
            ))
            .hint("shorten them, or start it in parts")),
            false => Ok(()),
        }
    }

    fn copy(&self, text: &str) -> Result<String> {
        self.spend(text.len()).map(|()| text.to_owned())
    }
}

/// A text with its parameters filled in. Several values are parted by commas.
fn fill(text: &str, given: &Given, budget: &Budget) -> Result<String> {
    let (mut filled, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('{')
        && let Some((name, after)) = after.split_once('}')
    {
        let values = given.get(name).ok_or_else(|| {
            Error::invalid(format!("{{{name}}} is no parameter"))
                .hint(format!("declare it as [parameter.{name}]"))
                .suggest(name, given.keys())
        })?;
        filled.extend([before, &values.join(", ")]);
        rest = after;
        if filled.len() > MAX_MESSAGE {
            return Err(
                Error::invalid("a text is too long with its parameters filled in")
                    .hint("give shorter or fewer values"),
            );
        }
    }
    budget.spend(text.len().max(filled.len() + rest.len()))?;
    Ok(filled + rest)
}

/// A list with its parameters filled in. A member that is just a parameter gives all its values.
fn fill_all(texts: &[String], given: &Given, budget: &Budget) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for text in texts {
        let name = text
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        match name.and_then(|name| given.get(name)) {
            Some(values) => {
                budget.spend(text.len())?;
                for value in values {
                    all.push(budget.copy(value)?);
                }
            }
            None => all.push(fill(text, given, budget)?),
        }
    }
    all.retain(|text| !text.is_empty());
    Ok(all)
}

impl Template {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > MAX_TEMPLATE {
            return Err(
                Error::invalid(format!("a template has up to {MAX_TEMPLATE} bytes"))
                    .hint("start the workflow in parts"),
            );
        }
        let decoded = tenon_exchange::table::decode_text(bytes, "it").map_err(|_| {
            Error::invalid("a template is text in TOML")
                .hint("see `tenon workflow templates --json` for examples")
        })?;
        let text: &str = &decoded;
        tenon_concept::definition::check_bounds(text)?;
        toml::from_str(text).map_err(|error| {
            let before = text.get(..error.span().map_or(0, |span| span.start));
            let line = before.unwrap_or_default().matches('\n').count() + 1;
            Error::invalid(format!("line {line}: {}", error.message().trim_end()))
                .hint("see `tenon workflow templates --json` for examples")
        })
    }

    /// The names and texts of the templates that every node has.
    pub fn shipped() -> impl Iterator<Item = (&'static str, &'static str)> {
        SHIPPED.into_iter()
    }

    pub fn named(name: &str) -> Result<Self> {
        let (_, text) = Self::shipped().find(|one| one.0 == name).ok_or_else(|| {
            Error::not_found(format!("there is no template {name}"))
                .hint("see `tenon workflow templates`, or name a .toml file")
                .suggest(name, Self::shipped().map(|one| one.0))
        })?;
        Self::parse(text.as_bytes())
    }

    fn complete(&self, mut given: Given, budget: &Budget) -> Result<Given> {
        if let Some(name) = given
            .keys()
            .find(|name| !self.parameter.contains_key(*name))
        {
            return Err(
                Error::invalid(format!("the template has no parameter {name}"))
                    .hint("see `tenon workflow templates`")
                    .suggest(name, self.parameter.keys()),
            );
        }
        for (name, parameter) in &self.parameter {
            if !given.contains_key(name) {
                let value = parameter.default.as_deref().ok_or_else(|| {
                    Error::invalid(format!("the template needs the parameter {name}"))
                        .hint(format!("pass {name}=VALUE. {}", parameter.about).trim_end())
                })?;
                given.insert(budget.copy(name)?, vec![budget.copy(value)?]);
            }
        }
        Ok(given)
    }

    /// The workflow `whole` and all that lies in it.
    pub fn expand(&self, whole: Brief, given: Given) -> Result<Vec<Brief>> {
        let mut all = Vec::new();
        self.expand_into(self, whole, given, 0, &mut all, &Budget::default())?;
        Ok(all)
    }

    fn expand_into(
        &self,
        file: &Self,
        mut whole: Brief,
        given: Given,
        depth: usize,
        all: &mut Vec<Brief>,
        budget: &Budget,
    ) -> Result<()> {
        let (given, around) = (self.complete(given, budget)?, whole.name.clone());
        if depth > MAX_NESTING || all.len() + self.task.len() >= MAX_TASKS {
            return Err(Error::invalid(format!(
                "a workflow has up to {MAX_TASKS} tasks, nested {MAX_NESTING} deep"
            ))
            .hint("does a template take itself in?"));
        }
        if whole.title.is_empty() {
            whole.title = fill(&self.title, &given, budget)?;
        }
        if whole.description.is_empty() {
            whole.description = fill(&self.description, &given, budget)?;
        }
        all.push(whole);
        for (key, item) in &self.task {
            let place = || format!("task.{key}");
            let brief = self.brief(&around, key, item, &given, budget).at(place)?;
            let Some(name) = &item.template else {
                all.push(brief);
                continue;
            };
            let passed = item.with.iter().map(|(name, text)| {
                let values = fill_all(std::slice::from_ref(text), &given, budget)?;
                Ok((budget.copy(name)?, values))
            });
            let passed = passed.collect::<Result<Given>>().at(place)?;
            let inner = match file.template.get(name) {
                Some(own) => own,
                None => &Self::named(name).at(place)?,
            };
            let nested = inner.expand_into(file, brief, passed, depth + 1, all, budget);
            nested.map_err(|error| if depth == 0 { error.at(place()) } else { error })?;
        }
        Ok(())
    }

    fn brief(
        &self,
        around: &str,
        key: &str,
        item: &Item,
        given: &Given,
        budget: &Budget,
    ) -> Result<Brief> {
        tenon_concept::check_word("task", key)?;
        let first = Some((String::new(), &item.parties)).filter(|one| !one.1.is_empty());
        let rest = item
            .steps
            .iter()
            .map(|one| (one.title.clone(), &one.parties));
        let step = |(title, parties): (String, &Vec<String>)| {
            Ok((
                fill(&title, given, budget)?,
                fill_all(parties, given, budget)?,
            ))
        };
        let steps: Vec<_> = first
            .into_iter()
            .chain(rest)
            .map(step)
            .collect::<Result<_>>()?;
        let nests = item.template.is_some();
        if steps.is_empty() != nests
            || (nests && !(item.inputs.is_empty() && item.outputs.is_empty()))
        {
            return Err(Error::invalid("it must be either a task or a workflow")
                .hint("give it `for` or `steps`, or else `template` and no inputs or outputs"));
        }
        let before = |other: &String| match self.task.contains_key(other) {
            true => budget.copy(&format!("{around}.{other}")),
            false => Err(
                Error::invalid(format!("there is no task {other} to come after"))
                    .hint("name another task of the same template")
                    .suggest(other, self.task.keys()),
            ),
        };
        let title = item.title.as_deref();
        Ok(Brief {
            name: format!("{around}.{key}"),
            title: fill(title.unwrap_or(if nests { "" } else { key }), given, budget)?,
            description: fill(&item.description, given, budget)?,
            steps,
            inputs: fill_all(&item.inputs, given, budget)?,
            outputs: fill_all(&item.outputs, given, budget)?,
            due: Some(fill(&item.due, given, budget)?).filter(|due| !due.is_empty()),
            after: item.after.iter().map(before).collect::<Result<_>>()?,
            workflow: Some(around.to_owned()),
        })
    }
}
