//! Tenon for programs: open a firm's [`Node`], make calls, and follow its [`Notifications`].
//!
//! Every command of the `tenon` binary is a struct in [`api`], and runs the same code under the
//! same rights through [`Node::call`]. The commonest have a method of their own.
//!
//! ```
//! # fn main() -> tenon::Result<()> {
//! let home = tempfile::tempdir()?;
//! let node = tenon::Node::init(home.path(), "sample")?;
//! node.apply(
//!     r#"
//!     namespace = "catalog"
//!     concept.Door.has.width = "Length"
//!     individual.D90 = { is = "Door", has.width = "900 mm" }
//!     "#,
//! )?;
//! let wide = node.query("catalog", "Door, width>0.85m")?;
//! assert_eq!(wide[0].address, "catalog/D90");
//! # Ok(())
//! # }
//! ```

#![deny(missing_docs)]

mod node;
mod notifications;

pub use node::Node;
pub use notifications::Notifications;
pub use tenon_concept::evolution::Problem;
pub use tenon_concept::{Error, ErrorKind, Input, Result, Step, Time};
pub use tenon_node::api;

/// Live editing: several people change the same objects, and see each value as it moves.
pub mod live {
    pub use tenon_node::live::{Attend, Event, Live, Person, Request, Setting};
}

/// Entries, changes and the outcomes of writes.
pub mod report {
    pub use tenon_node::report::{
        Ask, ChangeClass, Changed, Changes, ComponentChange, Conflict, Entry, Ground, Match,
        Outcome, Remark, Review, Status,
    };
}
