//! A parsed file, and the objects that it holds.

use std::borrow::Cow;
use std::collections::HashMap;

use tenon_concept::limits::LONGEST_WORD;
use tenon_concept::{Blob, Error, Hash, NamespaceId, Object, ObjectId, Result, World};

use super::schema::{Schema, VOCABULARY};
use super::{header, limited};
use crate::step::{self, Fault, File};

/// An IFC file whose syntax is sound.
pub struct Source {
    pub(super) file: File,
    pub(super) schema: &'static Schema,
    pub(super) identifier: String,
    name: String,
    stamp: Option<String>,
    warnings: Vec<Fault>,
}

/// Where a file's objects are to live.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub namespace: NamespaceId,
    /// The dotted sub-namespace; empty at the top.
    pub space: &'a str,
    /// The id of the object with a name. It is asked once for each object and each remainder.
    pub id: &'a (dyn Fn(&str) -> ObjectId + Sync),
    /// Where to find the users' concepts and the references that an export named by address.
    pub world: Option<&'a dyn World>,
}

#[derive(Default)]
pub struct Model {
    /// The individuals in the file's order, in which they compress best; then the remainders.
    pub objects: Vec<(ObjectId, Object)>,
    /// All blobs that the objects' forms name, directly or through other blobs.
    pub values: HashMap<Hash, Blob>,
    /// Each with its file and line.
    pub warnings: Vec<String>,
    /// A hash of the schema and the units. Forms with different bases should not be mixed.
    pub basis: Hash,
}

impl Source {
    /// Parses a file in STEP or ifcXML, plain or zipped. `name` is for messages. Bytes that are
    /// given away are freed as soon as they have been read.
    pub fn parse<'a>(bytes: impl Into<Cow<'a, [u8]>>, name: &str) -> Result<Self> {
        Self::parsed(bytes.into(), name)
    }

    fn parsed(bytes: Cow<[u8]>, name: &str) -> Result<Self> {
        let error = |fault: Fault| Error::invalid(fault.describe(name)).hint(fault.hint);
        let text = step::unzip(bytes, &[".ifc", ".ifcxml"]).map_err(error)?;
        let read = match super::xml::is_xml(&text) {
            true => super::xml::read(&text),
            false => step::read(text, &VOCABULARY),
        };
        let (file, mut warnings) = read.map_err(error)?;
        let identifier = header::schema(&file.header).unwrap_or_default();
        let schema = Schema::nearest(&identifier).filter(|_| identifier.len() <= LONGEST_WORD);
        let schema = schema.ok_or_else(|| {
            let message = match identifier.as_str() {
                "" => "the header names no schema in FILE_SCHEMA".into(),
                _ if identifier.len() > LONGEST_WORD => {
                    format!("the schema's name is over {LONGEST_WORD} bytes long")
                }
                _ => format!("the schema {identifier} is not one of IFC's"),
            };
            error(Fault::new(0, message).hint("export the model as IFC2X3, IFC4 or IFC4X3"))
        })?;
        if header::has_several_schemas(&file.header) {
            let fault = Fault::new(0, "Tenon does not read a file of several schemas");
            return Err(error(
                fault.hint("export one file for each that FILE_SCHEMA names"),
            ));
        }
        let family = identifier.split(['_', ' ']).next().unwrap_or_default();
        if !family.eq_ignore_ascii_case(schema.name) || identifier.contains("_RC") {
            warnings.push(Fault::new(
                0,
                format!(
                    "the schema {identifier} is read as {}",
                    schema.name.to_uppercase()
                ),
            ));
        }
        let stamp = header::stamp(&file.header);
        Ok(Self {
            file: step::arranged(file),
            schema,
            identifier,
            name: name.into(),
            stamp,
            warnings,
        })
    }

    /// What [`super::write`] was given as the stamp, if the file descends from an export.
    pub fn stamp(&self) -> Option<&str> {
        self.stamp.as_deref()
    }

    /// The file's objects. The same design gives the same names and values in any line order.
    pub fn read(&self, context: Context) -> Result<Model> {
        let (mut model, mut faults) = super::read::read(self, context)
            .map_err(|fault| Error::invalid(fault.describe(&self.name)).hint(fault.hint))?;
        faults.extend_from_slice(&self.warnings);
        faults.sort();
        faults.dedup();
        model.warnings = limited(
            faults
                .iter()
                .map(|fault| fault.describe(&self.name))
                .collect(),
        );
        Ok(model)
    }
}
