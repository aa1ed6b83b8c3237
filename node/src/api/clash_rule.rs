//! Stored clash rules: adding and listing them, their reports, and accepting what they find.

use super::{Acceptance, Call, Clash, ClashState, FindClashes, Write};
use crate::clash::{ACCEPTED, Hit, Past, RULES, Rule};
use crate::locate::kept_in;
use crate::project::{is_record, record};
use crate::report::{Entry, Outcome, Reporter};
use crate::session::Session;
use crate::write::Founding;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use tenon_concept::{Address, Error, Object, ObjectId, Place, Result, Value};
use tenon_timeline::{Draft, Sight};

fn rule(session: &Session, text: &str, cached: bool) -> Result<Rule> {
    let found = session.read_parts(kept_in(RULES, "clash rule", text)?.0, cached)?;
    let rule = Rule::read(found.living()?).ok_or_else(|| {
        Error::invalid(format!("{text} is no clash rule")).hint("see `tenon clash-rule list`")
    })?;
    for (side, _) in &rule.sides {
        // The rule's author may read what this user cannot.
        drop(session.read_parts(side.local(session), cached));
    }
    Ok(rule)
}

fn put(draft: &mut Draft, object: Object, write: &Write) -> Result<()> {
    let id = draft
        .holder(RULES, &object.name)?
        .map_or_else(ObjectId::random, |old| old.id);
    draft.put(id, object, write.intent())
}

/// Store a check that is run again at each commit, with your rights; `tenon rm` removes it
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ClashRuleAdd {
    /// Such as site/steel; the namespace is made if it is new
    pub rule: String,
    /// What it checks.
    #[command(flatten)]
    pub check: FindClashes,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for ClashRuleAdd {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let ((address, name), check) = (
            kept_in(RULES, "clash rule", &self.rule)?,
            self.check.check(session)?,
        );
        for side in &check.sides {
            side.query
                .as_ref()
                .map(|query| crate::select::select(&side.found.world, &side.found.place, query))
                .transpose()?;
        }
        session.write(
            &address,
            Founding::Allowed,
            &self.write,
            &format!("Add the clash rule {name}"),
            |draft| put(draft, Rule::object(&name, &check), &self.write),
        )
    }
}

/// List the clash rules
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ClashRuleList {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// One selection of a rule.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ClashSide {
    /// A namespace, a project or an element.
    pub address: String,
    /// The query that narrows it.
    #[serde(rename = "where")]
    pub query: Option<String>,
}

/// A stored check.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ClashRule {
    /// The rule itself.
    #[serde(flatten)]
    pub entry: Entry,
    /// One that is checked against itself, or two.
    pub sides: Vec<ClashSide>,
    /// `intersection`, `clearance` or `duplicate`.
    pub test: String,
    /// The tolerance or the clearance, in metres.
    pub length: f64,
    /// Whose rights it runs with, as `user@firm`.
    pub author: String,
}

impl Call for ClashRuleList {
    type Reply = Vec<ClashRule>;
    fn run(self, session: &Session) -> Result<Vec<ClashRule>> {
        let now = session.now();
        let reporter = Reporter::new(&now);
        let describe = |rule: Rule| {
            let (test, length) = Rule::words(rule.test);
            let sides = rule.sides.into_iter().map(|(side, query)| ClashSide {
                address: side.local(session).to_string(),
                query,
            });
            ClashRule {
                entry: reporter.entry(&rule.revision),
                sides: sides.collect(),
                test: test.into(),
                length,
                author: session.author_name(&rule.revision.author),
            }
        };
        Ok(Rule::all(session)?.into_iter().map(describe).collect())
    }
}

/// List a rule's clashes as new, standing, accepted or gone
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ClashReport {
    /// The rule
    pub rule: String,
    /// Compare with a time, or a label of the rule's namespace [default: before the last commit]
    #[arg(long, value_name = "WHEN")]
    pub since: Option<String>,
    /// Answer from the copies, without asking partners' nodes
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

fn acceptance(rule: &Rule, hit: &Hit) -> String {
    format!("{}-{}", rule.revision.object.name, hit.id())
}

impl Call for ClashReport {
    type Reply = Vec<Clash>;
    fn run(self, session: &Session) -> Result<Vec<Clash>> {
        let rule = rule(session, &self.rule, self.cached)?;
        let past = match self.since {
            Some(text) => Some(Past::of(&session.locate(Address {
                at: Some(text.parse()?),
                ..session.name(rule.revision.namespace)
            })?)?),
            None => rule.before(session)?,
        };
        let clash = |(hit, state, accepted)| Clash {
            accepted,
            ..Clash::of(hit, Some(state))
        };
        Ok(rule.report(session, past)?.into_iter().map(clash).collect())
    }
}

impl Rule {
    /// Its clashes with how each has fared, the new ones first.
    pub(crate) fn report(
        &self,
        session: &Session,
        past: Option<Past>,
    ) -> Result<Vec<(Hit, ClashState, Option<Acceptance>)>> {
        let before = past
            .map(|past| self.hits(session, Some(&past)))
            .transpose()?;
        let (before, after) = (before.unwrap_or_default(), self.hits(session, None)?);
        let now = session.now();
        let place = Place {
            namespace: self.revision.namespace,
            space: RULES.into(),
        };
        let [had, has] =
            [&before, &after].map(|hits| hits.iter().map(Hit::id).collect::<HashSet<_>>());
        let mut clashes = Vec::new();
        for hit in after {
            let mark = Value::Text(hit.mark.to_string());
            let accepted = now
                .named(&place, &acceptance(self, &hit))?
                .filter(|one| !one.deleted && is_record(&one.object, ACCEPTED))
                .filter(|one| one.object.value("mark") == Some(&mark))
                .map(|one| Acceptance {
                    address: now.address_of(&one).to_string(),
                    author: session.author_name(&one.author),
                    time: one.time,
                    reason: one
                        .object
                        .value("reason")
                        .and_then(Value::as_text)
                        .map(String::from),
                });
            let state = match accepted {
                Some(_) => ClashState::Accepted,
                None if had.contains(&hit.id()) => ClashState::Standing,
                None => ClashState::New,
            };
            clashes.push((hit, state, accepted));
        }
        let gone = before.into_iter().filter(|hit| !has.contains(&hit.id()));
        clashes.extend(gone.map(|hit| (hit, ClashState::Gone, None)));
        clashes.sort_by_key(|(_, state, _)| *state);
        Ok(clashes)
    }
}

/// Accept clashes, until one of their elements changes
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ClashAccept {
    /// The rule
    pub rule: String,
    /// The clashes, by their ids in its report
    #[arg(required = true, value_name = "ID")]
    pub clashes: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for ClashAccept {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (rule, mut accepted) = (rule(session, &self.rule, true)?, Vec::new());
        session.take_warnings();
        let hits = rule.hits(session, None)?;
        for id in &self.clashes {
            let hit = hits.iter().find(|hit| hit.id() == *id).ok_or_else(|| {
                Error::not_found(format!("{} finds no clash {id}", self.rule))
                    .hint(format!("see `tenon clash-rule report {}`", self.rule))
            })?;
            let mut values = vec![
                ("rule", Value::reference(rule.revision.reference())),
                ("mark", Value::Text(hit.mark.to_string())),
            ];
            values.extend(
                self.write
                    .message
                    .clone()
                    .map(|reason| ("reason", Value::Text(reason))),
            );
            accepted.push(record(ACCEPTED, RULES, &acceptance(&rule, hit), values));
        }
        let summary = format!("Accept {}", self.clashes.join(", "));
        session.write(
            &kept_in(RULES, "clash rule", &self.rule)?.0,
            Founding::Refused,
            &self.write,
            &summary,
            |draft| {
                accepted
                    .into_iter()
                    .try_for_each(|object| put(draft, object, &self.write))
            },
        )
    }
}
