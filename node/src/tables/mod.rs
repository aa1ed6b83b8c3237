//! Tables in a namespace: rows read into individuals, and individuals written as rows.

mod edition;
mod export;
mod import;
mod row;

pub(crate) use export::{export, export_columns};
pub(crate) use import::Reading;
