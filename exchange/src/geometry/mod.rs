//! Triangles and colours for elements. `ifc-lite` makes them; this module decides what must be
//! meshed, where it lies, and what can be taken from the cache.

mod cache;
mod georeference;
mod kernel;
mod mesh;
mod mesher;
pub(crate) mod space;
mod supply;

#[doc(hidden)]
pub use cache::read_pack;
pub use georeference::{Georeference, MapConversion};
pub use mesh::{Coat, Mesh};
pub use mesher::{Element, Meshed, Mesher, shaped_by};
pub use space::{Bounds, Frame, Vector};
