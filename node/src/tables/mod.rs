//! Tables in a namespace: rows read into individuals, and individuals written as rows.

mod export;

pub(crate) use export::{export, export_columns};
