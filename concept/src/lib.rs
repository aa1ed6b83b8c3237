//! Concepts, individuals, values and units, with their validation and versions. No I/O.

mod address;
mod blob;
mod compare;
mod concept;
pub mod definition;
mod error;
pub mod evolution;
mod form;
mod hint;
mod id;
mod input;
mod library;
pub mod limits;
pub mod mapping;
mod name;
mod object;
mod packing;
pub mod query;
pub mod recognition;
mod reference;
mod revision;
mod shared;
mod slot;
mod step;
mod time;
mod unit;
mod validate;
mod value;
mod version;
mod world;

pub use address::{
    Address, At, check_word, component_name, decode_name, encode_name, is_within, name_parts,
};
pub use blob::{Blob, Blobs};
pub use compare::{Delta, Difference, Exact, Judge, difference, same_component, same_value};
pub use concept::{Concept, Concepts, Member};
pub use error::{Context, Error, ErrorKind, Result, nearest};
pub use form::{Form, FormParts};
pub use hint::{Body, Extent, Hints, NoHints, Point, Pose};
pub use id::{ComponentId, FirmId, Hash, NamespaceId, ObjectId};
pub use input::Input;
pub use library::{Base, Library, PAPERWORK, core};
pub use name::Name;
pub use object::{Binding, Component, Kind, Object, Traits};
pub use reference::{Pin, Reference};
pub use revision::{Author, Ended, Intent, Revision, Succession};
pub use slot::{Count, Limits, Slot};
pub use step::{Reason, Step, reasons};
pub use time::Time;
pub use unit::{Dimension, Quantity, Unit};
pub use value::{Bulk, File, Value};
pub use version::Version;
pub use world::{Place, Sketch, World, backwards};
