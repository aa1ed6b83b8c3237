//! Mappings: storing one, running it forward, and carrying edits back.

use super::apply::{define, namespace_address, written};
use super::{Call, File, Write};
use crate::mapping::{Extent, Following, Trace};
use crate::report::{Entry, Outcome, Reporter, Status};
use crate::session::Session;
use crate::write::{Founding, subject};
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tenon_concept::mapping::{Mapping, MappingFile, is_mapping};
use tenon_concept::{Address, Context, Error, ObjectId, Result, Revision, World};
use tenon_sync::Right;
use tenon_timeline::Draft;

/// Store a mapping with its concepts, run it, and keep it current from now on
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct MapAdd {
    /// The mapping file.
    #[arg(skip)]
    pub file: File,
    /// The namespace to read, in place of the file's `source`
    #[arg(long, value_name = "NAMESPACE")]
    pub from: Option<String>,
    /// The namespace to write, in place of the file's `namespace`; it is made if it is new
    #[arg(long, value_name = "NAMESPACE")]
    pub into: Option<String>,
    /// The mapping's name there [default: the file's, without its extension]
    #[arg(long)]
    pub name: Option<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A mapping writes as it runs, so it cannot wait in a workspace.
fn check_direct(session: &Session) -> Result<()> {
    match session.workspace {
        Some(_) => {
            Err(Error::invalid("a mapping does not run in a workspace").hint("leave out -w"))
        }
        None => Ok(()),
    }
}

impl Session<'_> {
    /// A mapping fills a whole namespace of this firm's, and is run by those who may edit that.
    fn check_mapped_side(&self, stored: &Revision) -> Result<()> {
        let (timeline, address) = (
            self.timeline(stored.namespace)?,
            self.now().address_of(stored),
        );
        if timeline.owner != self.node.store.firm {
            return Err(Error::invalid(format!(
                "{address} is in a partner's namespace, and a mapping runs at its owner's node"
            ))
            .hint("map into a namespace of your own"));
        }
        match self
            .access(&timeline)
            .on_space(&stored.object.space)
            .has(Right::Edit)
        {
            true => Ok(()),
            false => Err(self.refusal(
                Right::Edit,
                &Address {
                    object: None,
                    ..address
                },
            )),
        }
    }

    /// The mapping at an address, once its source's owner has been asked for the latest.
    fn mapping_at(&self, address: &str) -> Result<Arc<Revision>> {
        check_direct(self)?;
        let stored = self.present(address)?.living()?.clone();
        let mapping = Mapping::of(&stored.object).at(|| address)?;
        self.check_mapped_side(&stored)?;
        self.consult_written([mapping.source])?;
        Ok(stored)
    }
}

fn ran(outcome: Option<Outcome>) -> Result<Outcome> {
    outcome.ok_or_else(|| Error::invalid("the mapping did not run").hint("see `tenon map list`"))
}

impl Call for MapAdd {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        check_direct(session)?;
        let file = &self.file.name;
        let text = MappingFile::read(&tenon_exchange::table::decode_text(&self.file.bytes, file)?)
            .at(|| file)?;
        let lacks = |key: &str, flag: &str| {
            Error::invalid(format!("{file} names no {key}"))
                .hint(format!("start it with {key} = \"NAME\", or pass {flag}"))
        };
        let source = self
            .from
            .as_ref()
            .or(text.source.as_ref())
            .ok_or_else(|| lacks("source", "--from"))?;
        let into = self.into.as_ref().or(text.definitions.namespace.as_ref());
        let address = namespace_address(into.ok_or_else(|| lacks("namespace", "--into"))?)?;
        if address.firm.is_some() {
            return Err(Error::invalid(format!("{address} is a partner's"))
                .hint("map into a namespace of your own"));
        }
        let name = self
            .name
            .as_deref()
            .unwrap_or(file.rsplit_once('.').map_or(file, |(stem, _)| stem));
        let object = text.object(&address.space, name, source).at(|| file)?;
        let concepts: Vec<String> = Mapping::of(&object)?
            .concepts()
            .map(str::to_owned)
            .collect();
        session.consult_written(
            written(&text.definitions)
                .into_iter()
                .chain(concepts)
                .chain([source.clone()]),
        )?;

        let why = format!("Add the mapping {name}");
        let mut mapping = None;
        let store = |draft: &mut Draft| {
            define(
                draft,
                &address.space,
                &text.definitions,
                self.write.intent(),
            )
            .at(|| file)?;
            let holder = draft
                .holder(&address.space, name)?
                .filter(|found| is_mapping(&found.object));
            let id = holder.map_or_else(ObjectId::random, |found| found.id);
            draft.put(id, object, self.write.intent())?;
            let laid = subject(
                draft,
                &Address {
                    object: Some(name.to_owned()),
                    ..address.clone()
                },
            )?;
            if laid.author != session.author() {
                draft.touch(&laid, self.write.intent())?;
            }
            if session.node.store.get(laid.namespace).is_some() {
                session.check_mapped_side(&laid)?;
            }
            // What cannot run is not stored.
            let (source, known, _) = session.survey(&draft.world, &laid)?;
            session
                .with_mapper(&draft.world, (&laid, &source, &known), |_, _| Ok(()))
                .at(|| file)?;
            Ok(laid.reference())
        };
        session.undisturbed(|| {
            let mut first =
                session.write(&address, Founding::Allowed, &self.write, &why, |draft| {
                    store(draft).map(|laid| mapping = Some(laid))
                })?;
            let Some(mapping) = mapping.filter(|_| !self.write.dry_run) else {
                return Ok(first);
            };
            let mut outcome = ran(session
                .node
                .run_mapping(&mapping, Extent::All, &self.write)?)?;
            outcome.changes.added.splice(0..0, first.changes.added);
            outcome.changes.changed.splice(0..0, first.changes.changed);
            outcome.warnings.append(&mut first.warnings);
            if outcome.status == Status::Unchanged {
                outcome.status = first.status;
            }
            Ok(outcome)
        })
    }
}

/// Run a mapping over all of its source, and resume it if it has stopped
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct MapRun {
    /// The mapping's address
    pub mapping: String,
    /// Give up the edits to mapped values that have not gone back
    #[arg(long)]
    pub overwrite: bool,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for MapRun {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let stored = session.mapping_at(&self.mapping)?;
        let extent = if self.overwrite {
            Extent::Overwrite
        } else {
            Extent::All
        };
        let run = || {
            ran(session
                .node
                .run_mapping(&stored.reference(), extent, &self.write)?)
        };
        session.undisturbed(run)
    }
}

/// Carry the edits to mapped individuals back to their source
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct MapBack {
    /// The mapping's address
    pub mapping: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// An edit on the mapped side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct MappedEdit {
    /// The mapped individual's address.
    pub object: String,
    /// The component; nothing if it concerns the whole individual.
    pub component: Option<String>,
    /// Why it cannot go back, if it cannot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// What became of the edits on the mapped side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Returned {
    /// The write to the source.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The edits that it carries.
    pub sent: Vec<MappedEdit>,
    /// The edits that stay where they are.
    pub refused: Vec<MappedEdit>,
}

impl Call for MapBack {
    type Reply = Returned;
    fn run(self, session: &Session) -> Result<Returned> {
        let stored = session.mapping_at(&self.mapping)?;
        // Whatever the source has changed meanwhile must meet the edits first.
        let write = Write {
            dry_run: self.write.dry_run,
            ..Write::default()
        };
        let catch_up = || {
            session
                .node
                .run_mapping(&stored.reference(), Extent::Changed, &write)
        };
        if !write.dry_run {
            session.undisturbed(catch_up)?;
        } else if catch_up()?.is_some_and(|outcome| outcome.status != Status::Unchanged) {
            session.warn("the mapping is behind its source, and a real run would catch up first; `tenon map run --dry-run` shows how");
        }
        session.map_back(&stored, &self.write)
    }
}

/// List the mappings that run here, and whether each is current
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct MapList {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A mapping in a list.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct MappingState {
    /// The mapping.
    #[serde(flatten)]
    pub entry: Entry,
    /// The namespace that it reads.
    pub source: String,
    /// The last commit of that which it has taken in.
    pub commit: u32,
    /// The user with whose rights it runs.
    pub author: String,
    /// How many individuals it has made.
    pub individuals: usize,
    /// The values that it has left out, each with the reason.
    pub faults: Vec<String>,
    /// Why it is not current, if it is not.
    pub stopped: Option<String>,
}

impl Call for MapList {
    type Reply = Vec<MappingState>;
    fn run(self, session: &Session) -> Result<Vec<MappingState>> {
        let (world, store, mut all) = (session.now(), &session.node.store, Vec::new());
        for following in store.records::<Following>()? {
            let Some(stored) = world
                .resolve(&following.mapping)?
                .filter(|found| !found.deleted)
            else {
                continue;
            };
            // Its counts and faults tell of all that it made.
            if !session
                .access(&*session.timeline(stored.namespace)?)
                .on_space(&stored.object.space)
                .has(Right::Read)
            {
                continue;
            }
            let traces = Trace::all(store, stored.id)?;
            all.push(MappingState {
                entry: Reporter::new(&world).entry(&stored),
                source: stored
                    .object
                    .value("source")
                    .map(|source| source.words(&world))
                    .unwrap_or_default(),
                commit: following
                    .cursors
                    .get(&following.source.0)
                    .copied()
                    .unwrap_or(0),
                author: session.author_name(&stored.author),
                individuals: traces.iter().map(|trace| trace.made.len()).sum(),
                faults: traces.into_iter().flat_map(|trace| trace.faults).collect(),
                stopped: following.stopped.map(|(reason, _)| reason),
            });
        }
        all.sort_by(|a, b| a.entry.address.cmp(&b.entry.address));
        Ok(all)
    }
}
