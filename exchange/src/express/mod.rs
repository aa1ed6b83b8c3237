//! EXPRESS (ISO 10303-11): a parser for the declarations of a schema, and the compact table of
//! facts that is made from them. Functions and rules are read over, not evaluated.

mod parser;
mod table;
#[cfg(test)]
mod tests;

pub use parser::parse;
pub use table::{extend_vocabulary, table};

#[derive(Debug, Default, PartialEq)]
pub struct Schema {
    pub name: String,
    pub types: Vec<(String, Definition)>,
    pub entities: Vec<Entity>,
}

#[derive(Debug, PartialEq)]
pub enum Definition {
    Alias(Type),
    Enumeration(Vec<String>),
    Select(Vec<String>),
}

/// A named or simple type inside any number of aggregates, the outermost first.
#[derive(Debug, PartialEq)]
pub struct Type {
    pub aggregates: Vec<Aggregate>,
    pub base: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Aggregate {
    /// A list or an array.
    Ordered,
    /// A set or a bag.
    Unordered,
}

#[derive(Debug, Default, PartialEq)]
pub struct Entity {
    pub name: String,
    pub is_abstract: bool,
    pub parents: Vec<String>,
    /// Its own explicit attributes, in the order that files write them.
    pub attributes: Vec<Attribute>,
    /// Inherited attributes that it derives, which files write as `*`.
    pub derived: Vec<String>,
}

#[derive(Debug, PartialEq)]
pub struct Attribute {
    pub name: String,
    pub optional: bool,
    pub of: Type,
}
