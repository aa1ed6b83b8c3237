//! From the text of a schema to its types and entities.

use tenon_concept::{Error, Result};

use super::{Aggregate, Attribute, Definition, Entity, Schema, Type};

/// Reads the first schema in `text`.
pub fn parse(text: &str) -> Result<Schema> {
    let mut parser = Parser { text, at: 0 };
    parser.expect("SCHEMA")?;
    let mut schema = Schema {
        name: parser.name()?,
        ..Schema::default()
    };
    parser.skip_past(";")?;
    while !parser.eat("END_SCHEMA") {
        if parser.eat("TYPE") {
            schema.types.push(parser.definition()?);
        } else if parser.eat("ENTITY") {
            schema.entities.push(parser.entity()?);
        } else if parser.eat("USE") || parser.eat("REFERENCE") {
            parser.skip_past(";")?;
        } else {
            parser.skip_block()?;
        }
    }
    Ok(schema)
}

const BLOCKS: [&str; 5] = [
    "FUNCTION",
    "PROCEDURE",
    "RULE",
    "CONSTANT",
    "SUBTYPE_CONSTRAINT",
];
const CLAUSES: [&str; 5] = ["DERIVE", "INVERSE", "UNIQUE", "WHERE", "END_ENTITY"];

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    /// The next word, string or sign; empty at the end.
    fn peek(&mut self) -> &'a str {
        loop {
            let rest = self.text[self.at..]
                .trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
            self.at = self.text.len() - rest.len();
            let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
            let length = match rest.chars().next() {
                None => 0,
                Some('-') if rest.starts_with("--") => {
                    self.at += rest.find('\n').unwrap_or(rest.len());
                    continue;
                }
                Some('(') if rest.starts_with("(*") => {
                    self.at += remark_length(rest.as_bytes());
                    continue;
                }
                Some(quote @ ('\'' | '"')) => {
                    rest[1..].find(quote).map_or(rest.len(), |end| end + 2)
                }
                Some(first) if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                Some(sign) => sign.len_utf8(),
            };
            return &rest[..length];
        }
    }

    fn next(&mut self, wanted: &str) -> Result<&'a str> {
        let token = self.peek();
        self.at += token.len();
        if token.is_empty() {
            Err(self.unexpected(wanted))
        } else {
            Ok(token)
        }
    }

    fn sees(&mut self, any: &[&str]) -> bool {
        let token = self.peek();
        any.iter().any(|word| word.eq_ignore_ascii_case(token))
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.sees(&[word]);
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self.unexpected(word))
        }
    }

    fn unexpected(&mut self, wanted: &str) -> Error {
        let found = Some(self.peek())
            .filter(|token| !token.is_empty())
            .unwrap_or("the end");
        let line = self.text[..self.at].matches('\n').count() + 1;
        Error::invalid(format!("line {line}: expected {wanted}, found {found}"))
            .hint("give a whole EXPRESS schema")
    }

    fn name(&mut self) -> Result<String> {
        if !self.peek().starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err(self.unexpected("a name"));
        }
        self.next("a name").map(String::from)
    }

    fn names(&mut self) -> Result<Vec<String>> {
        self.expect("(")?;
        let mut names = vec![self.name()?];
        while self.eat(",") {
            names.push(self.name()?);
        }
        self.expect(")").map(|()| names)
    }

    fn skip_past(&mut self, word: &str) -> Result<()> {
        while !self.next(word)?.eq_ignore_ascii_case(word) {}
        Ok(())
    }

    /// Moves past the `close` that matches an `open` that was just read.
    fn skip_nested(&mut self, open: &str, close: &str) -> Result<()> {
        let mut depth = 1;
        while depth > 0 {
            let token = self.next(close)?;
            depth += i32::from(token.eq_ignore_ascii_case(open))
                - i32::from(token.eq_ignore_ascii_case(close));
        }
        Ok(())
    }

    fn skip_block(&mut self) -> Result<()> {
        let Some(block) = BLOCKS.into_iter().find(|block| self.eat(block)) else {
            return Err(self.unexpected("a declaration or END_SCHEMA"));
        };
        self.skip_nested(block, &format!("END_{block}"))?;
        self.expect(";")
    }

    fn definition(&mut self) -> Result<(String, Definition)> {
        let name = self.name()?;
        self.expect("=")?;
        while self.eat("EXTENSIBLE") || self.eat("GENERIC_ENTITY") {}
        let definition = if self.eat("ENUMERATION") {
            self.expect("OF")?;
            Definition::Enumeration(self.names()?)
        } else if self.eat("SELECT") {
            Definition::Select(self.names()?)
        } else {
            Definition::Alias(self.of()?)
        };
        self.skip_past("END_TYPE")?;
        self.expect(";").map(|()| (name, definition))
    }

    fn of(&mut self) -> Result<Type> {
        let mut aggregates = Vec::new();
        while self.sees(&["LIST", "ARRAY", "SET", "BAG"]) {
            aggregates.push(if self.sees(&["SET", "BAG"]) {
                Aggregate::Unordered
            } else {
                Aggregate::Ordered
            });
            self.skip_past("OF")?;
            while self.eat("OPTIONAL") || self.eat("UNIQUE") {}
        }
        Ok(Type {
            aggregates,
            base: self.name()?,
        })
    }

    fn entity(&mut self) -> Result<Entity> {
        let mut entity = Entity {
            name: self.name()?,
            ..Entity::default()
        };
        while !self.eat(";") {
            if self.eat("ABSTRACT") {
                entity.is_abstract = true;
            } else if self.eat("SUBTYPE") {
                self.expect("OF")?;
                entity.parents = self.names()?;
            } else {
                self.expect("SUPERTYPE")?;
                if self.eat("OF") {
                    self.expect("(")?;
                    self.skip_nested("(", ")")?;
                }
            }
        }
        while !self.sees(&CLAUSES) {
            self.attributes(&mut entity)?;
        }
        if self.eat("DERIVE") {
            while !self.sees(&CLAUSES) {
                entity.derived.extend(self.redeclared()?);
                self.skip_past(";")?;
            }
        }
        self.skip_past("END_ENTITY")?;
        self.expect(";").map(|()| entity)
    }

    /// One declaration. A redeclared attribute keeps its inherited place, so it adds none.
    fn attributes(&mut self, entity: &mut Entity) -> Result<()> {
        let mut names = Vec::new();
        loop {
            if self.redeclared()?.is_none() {
                names.push(self.name()?);
            }
            if !self.eat(",") {
                break;
            }
        }
        self.expect(":")?;
        let optional = self.eat("OPTIONAL");
        let Type { aggregates, base } = self.of()?;
        let of = || Type {
            aggregates: aggregates.clone(),
            base: base.clone(),
        };
        entity
            .attributes
            .extend(names.into_iter().map(|name| Attribute {
                name,
                optional,
                of: of(),
            }));
        self.skip_past(";")
    }

    /// The attribute in `SELF\Parent.attribute`, if that comes next.
    fn redeclared(&mut self) -> Result<Option<String>> {
        if !self.eat("SELF") {
            return Ok(None);
        }
        self.skip_past(".")?;
        let name = self.name()?;
        if self.eat("RENAMED") {
            self.name()?;
        }
        Ok(Some(name))
    }
}

/// The length of the remark that starts `bytes`. Remarks nest.
fn remark_length(bytes: &[u8]) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < bytes.len() {
        (depth, at) = match bytes[at..] {
            [b'(', b'*', ..] => (depth + 1, at + 2),
            [b'*', b')', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}
