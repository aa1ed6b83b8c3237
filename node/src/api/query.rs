//! Queries: the individuals that match, as a list, a table or a file.

use super::{Call, Exported, File};
use crate::locate::Located;
use crate::report::{Entry, Reporter};
use crate::search::{Copier, Search};
use crate::session::Session;
use clap::Args;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use tenon_concept::query::{Reader, Report, Table};
use tenon_concept::{Error, Result, Revision, World};
use tenon_exchange::table::{self, Format};
use tenon_sync::Right;

/// List the individuals that match a query
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Query {
    /// One or more, parted by commas: house, house@3 or house,supplier:catalog
    #[arg(value_name = "NAMESPACE")]
    pub namespaces: String,
    /// Such as 'IfcDoor, location="Level 1", OverallHeight>2m'
    pub query: String,
    /// Sort by these paths; a - before one sorts downwards
    #[arg(long, value_name = "PATHS", allow_hyphen_values = true)]
    pub sort: Vec<String>,
    /// Answer from the copy, without asking a partner's node
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Query {
    type Reply = Vec<Entry>;
    fn run(self, session: &Session) -> Result<Vec<Entry>> {
        let report = Report::parse(&["name".to_owned()], &self.sort, &[], &[], false)?;
        let search = Search::open(session, &self.namespaces, self.cached)?;
        let mut found = search.select(session, &self.query)?;
        if !self.sort.is_empty() {
            tabulate(session, &search, &report, &mut found)?;
        }
        Ok(found.iter().map(|one| search.entry(one)).collect())
    }
}

/// Make a table of the individuals that match a query
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Tabulate {
    /// Which individuals, in which order.
    #[command(flatten)]
    pub query: Query,
    /// Show these paths, such as label,width,product.rating
    #[arg(long, value_name = "PATHS")]
    pub columns: Vec<String>,
    /// Count for each value of these paths
    #[arg(long, value_name = "PATHS")]
    pub group: Vec<String>,
    /// Add up these paths
    #[arg(long, value_name = "PATHS")]
    pub sum: Vec<String>,
    /// Count the individuals
    #[arg(long)]
    pub count: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// The rows of a table, each with its values by heading.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Rows(pub Vec<IndexMap<String, Json>>);

impl Tabulate {
    /// Whether it asks for no more than its [`Query`] does.
    pub fn is_list(&self) -> bool {
        !self.count && self.columns.is_empty() && self.group.is_empty() && self.sum.is_empty()
    }

    fn report(&self) -> Result<Report> {
        Report::parse(
            &self.columns,
            &self.query.sort,
            &self.group,
            &self.sum,
            self.count,
        )
    }
}

fn tabulate(
    session: &Session,
    search: &Search,
    report: &Report,
    objects: &mut Vec<Arc<Revision>>,
) -> Result<Table> {
    let table = report.table(&Reader::new(search), objects)?;
    table
        .warnings
        .iter()
        .for_each(|warning| session.warn(warning));
    Ok(table)
}

fn rows(search: &Search, table: &Table) -> Rows {
    let reporter = Reporter::loose(search);
    let row = |row: &Vec<_>| {
        let cells = row.iter().map(|value| reporter.json(value));
        table.columns.iter().cloned().zip(cells).collect()
    };
    Rows(table.rows.iter().map(row).collect())
}

impl Call for Tabulate {
    type Reply = Rows;
    fn run(self, session: &Session) -> Result<Rows> {
        let report = self.report()?;
        let search = Search::open(session, &self.query.namespaces, self.query.cached)?;
        let mut found = search.select(session, &self.query.query)?;
        Ok(rows(
            &search,
            &tabulate(session, &search, &report, &mut found)?,
        ))
    }
}

/// Write the table of a query as a file. It needs the right `copy`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SaveTable {
    /// The table. With no columns or totals, it has every component.
    pub table: Tabulate,
    /// The file's name, which ends in `.csv`, `.tsv` or `.xlsx`.
    pub name: String,
    #[doc(hidden)]
    #[serde(skip)]
    pub _more: (),
}

impl Call for SaveTable {
    type Reply = Exported;
    fn run(self, session: &Session) -> Result<Exported> {
        let Self {
            table: asked, name, ..
        } = self;
        let format = Format::of(&name).ok_or_else(|| {
            Error::invalid(format!("{name} names no format of a table"))
                .hint("end it in .csv, .tsv or .xlsx; `tenon export --where` writes the others")
        })?;
        let report = asked.report()?;
        let search = Search::open(session, &asked.query.namespaces, asked.query.cached)?;
        let mut found = search.select(session, &asked.query.query)?;
        found
            .iter()
            .try_for_each(|one| session.require(Right::Copy, one))?;
        // A path must not carry into the file what may be read and not copied.
        let copier = Copier(session);
        let copyable = search.seen_by(&copier)?;
        let table = tabulate(session, &copyable, &report, &mut found)?;
        let (objects, from) = (found.len(), &search.first.place);
        let bytes = if report.totals() {
            table::write_rows(&table.columns, table.rows, format, &|to| search.address(to))?
        } else if asked.is_list() {
            crate::tables::export(&search, from, found, format)?.0
        } else {
            crate::tables::export_columns(&search, from, &found, table, format)?
        };
        Ok(Exported {
            file: File { name, bytes },
            objects,
        })
    }
}

/// Count the individuals of a namespace by concept
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Summary {
    /// One or more, parted by commas: house, house@3 or house,supplier:catalog
    #[arg(value_name = "NAMESPACE")]
    pub namespaces: String,
    /// Answer from the copy, without asking a partner's node
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Summary {
    type Reply = Rows;
    fn run(self, session: &Session) -> Result<Rows> {
        let search = Search::open(session, &self.namespaces, self.cached)?;
        let (mut counts, mut met) = (BTreeMap::<String, usize>::new(), HashSet::new());
        for Located { world, place, .. } in search.all() {
            let (reporter, with_paperwork) = (Reporter::new(world), !place.space.is_empty());
            for place in world.places(place) {
                let commit = world
                    .standing(place.namespace)?
                    .map(|standing| standing.commit);
                if met.insert((place.namespace, place.space.clone(), commit)) {
                    for (sample, count) in crate::select::tally(world, &place)? {
                        if with_paperwork || !sample.object.is_paperwork() {
                            *counts.entry(reporter.concept_name(&sample)).or_default() += count;
                        }
                    }
                }
            }
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        let row = |(concept, count): (String, usize)| {
            IndexMap::from([
                ("concept".into(), concept.into()),
                ("count".into(), count.into()),
            ])
        };
        Ok(Rows(counts.into_iter().map(row).collect()))
    }
}
