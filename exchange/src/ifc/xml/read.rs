//! From ifcXML, flat or nested, to instances.

use rustc_hash::FxHashMap;
use tenon_concept::limits::MAX_MODEL_BYTES;

use super::inverses::Inverse;
use super::{is_plain, width};
use crate::ifc::fragment::encoded;
use crate::ifc::header;
use crate::ifc::schema::{self, Entity, Kind, Schema, Sort, VOCABULARY};
use crate::step::token::{Name, Token};
use crate::step::{self, Fault, File};
use crate::xml::{self, Node};

/// Each attribute as STEP would write it.
type Values = Vec<Vec<u8>>;

struct Reader<'a> {
    schema: &'static Schema,
    ids: FxHashMap<&'a str, u32>,
    /// Each with its values; none while it is only referred to.
    instances: Vec<Option<(&'static Entity, Values)>>,
    /// An inverse attribute, its owner, and an instance within it.
    inverses: Vec<(&'static Inverse, u32, u32)>,
    /// Where each instance is defined, or else first referred to.
    lines: Vec<u32>,
    faults: Vec<Fault>,
}

fn list(members: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let members = members.into_iter().flatten();
    encoded([Token::List])
        .into_iter()
        .chain(members)
        .chain(encoded([Token::End]))
        .collect()
}

fn reference(index: Option<u32>) -> Vec<u8> {
    encoded([index.map_or(Token::Null, |index| Token::Ref(index.into()))])
}

fn referred(node: &Node) -> Option<&str> {
    node.attribute("ref")
        .or(node.attribute("href"))
        .map(|id| id.trim_start_matches('#'))
}

fn scalar(text: &str, kind: Kind) -> Vec<u8> {
    let word = text.trim().to_ascii_uppercase();
    let number = || {
        word.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map(Token::Real)
    };
    let is_word = word
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let binary = format!("\"0{word}\"");
    let token = match (kind, word.as_str()) {
        (Kind::Text, _) => None,
        (_, "") => Some(Token::Null),
        (Kind::Integer, _) => word.parse().ok().map(Token::Integer).or_else(number),
        (Kind::Real, _) => number(),
        (Kind::Boolean | Kind::Logical, "TRUE" | "1") => Some(Token::Enum(b"T")),
        (Kind::Boolean | Kind::Logical, "FALSE" | "0") => Some(Token::Enum(b"F")),
        (Kind::Boolean | Kind::Logical, _) => Some(Token::Enum(b"U")),
        (Kind::Enumeration(_), _) if is_word => Some(Token::Enum(word.as_bytes())),
        _ if word.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
            Some(Token::Verbatim(binary.as_bytes()))
        }
        _ => None,
    };
    encoded([token.unwrap_or(Token::Text(text.as_bytes()))])
}

/// A value from its text, in which a list's members are parted by spaces.
fn spelled(text: &str, sort: Sort, width: Option<usize>) -> Vec<u8> {
    if !sort.many {
        return scalar(text, sort.kind);
    }
    grouped(
        text.split_whitespace()
            .map(|word| scalar(word, sort.kind))
            .collect(),
        width,
    )
}

fn grouped(members: Vec<Vec<u8>>, width: Option<usize>) -> Vec<u8> {
    match width.filter(|width| *width > 0) {
        Some(width) => list(members.chunks(width).map(|row| list(row.to_vec()))),
        None => list(members),
    }
}

impl<'a> Reader<'a> {
    fn index(&mut self, id: Option<&'a str>, line: u32) -> u32 {
        let next = self.instances.len() as u32;
        let index = id.map_or(next, |id| *self.ids.entry(id).or_insert(next));
        self.instances.extend((index == next).then_some(None));
        self.lines.extend((index == next).then_some(line));
        index
    }

    /// The instance that a node defines or refers to. `class` holds unless the node names another.
    fn instance(&mut self, node: &'a Node, class: &str) -> Result<Option<u32>, Fault> {
        if let Some(id) = referred(node) {
            return Ok(Some(self.index(Some(id), node.line)));
        }
        let class = node
            .attribute("type")
            .and_then(|name| name.rsplit(':').next())
            .unwrap_or(class);
        let Some(entity) = self.schema.named(class) else {
            self.faults.push(Fault::new(
                node.line,
                format!("{class} is no entity of the schema, and is left out"),
            ));
            return Ok(None);
        };
        let index = self.index(node.attribute("id"), node.line);
        self.lines[index as usize] = node.line;
        let mut values = Vec::new();
        for attribute in &entity.attributes {
            let (sort, width) = (attribute.sort, width(entity.name, attribute));
            let child = node
                .children
                .iter()
                .find(|child| child.name == attribute.name);
            values.push(match (node.attribute(attribute.name), child) {
                _ if attribute.derived => encoded([Token::Derived]),
                (Some(text), _) => spelled(text, sort, width),
                (_, Some(child)) => self.value(child, sort, width)?,
                _ => reference(None),
            });
        }
        for child in node
            .children
            .iter()
            .filter(|child| entity.position(&child.name).is_none())
        {
            let Some(inverse) = Inverse::named(entity, &child.name) else {
                self.faults.push(Fault::new(
                    child.line,
                    format!("{} has no {}, which is left out", entity.name, child.name),
                ));
                continue;
            };
            for (inner, class) in self.members(child, inverse.entity) {
                let inner = self.instance(inner, class)?;
                self.inverses
                    .extend(inner.map(|inner| (inverse, index, inner)));
            }
        }
        match self.instances[index as usize].replace((entity, values)) {
            Some(_) => Err(Fault::new(
                node.line,
                format!(
                    "the id {} is defined twice",
                    node.attribute("id").unwrap_or_default()
                ),
            )),
            None => Ok(Some(index)),
        }
    }

    /// An attribute's element is either the instance itself, or holds its values.
    fn members(&self, node: &'a Node, class: &'a str) -> Vec<(&'a Node, &'a str)> {
        let is_own = |name: &str| {
            matches!(name, "id" | "ref" | "href" | "type") || name.starts_with(char::is_uppercase)
        };
        let is_value =
            |child: &Node| child.name.starts_with("Ifc") || child.name.ends_with("-wrapper");
        match node.attributes.iter().any(|(name, _)| is_own(name))
            || !node.children.iter().all(is_value)
        {
            true => vec![(node, class)],
            false => node
                .children
                .iter()
                .map(|child| (child, child.name.as_str()))
                .collect(),
        }
    }

    fn value(
        &mut self,
        node: &'a Node,
        sort: Sort,
        width: Option<usize>,
    ) -> Result<Vec<u8>, Fault> {
        if node.attribute("nil") == Some("true") && referred(node).is_none() {
            return Ok(reference(None));
        }
        if node.children.is_empty() && (is_plain(sort.kind) || !node.text.trim().is_empty()) {
            return Ok(spelled(&node.text, sort, width));
        }
        let mut members = self.members(node, sort.name);
        members.sort_by_key(|(member, _)| {
            member
                .attribute("pos")
                .and_then(|at| at.parse::<usize>().ok())
        });
        let mut values = Vec::new();
        for (member, name) in members {
            let name = name.trim_end_matches("-wrapper");
            values.push(match (sort.kind, self.schema.typed(schema::name(name))) {
                _ if name.starts_with("Seq-") => self.value(member, sort, None)?,
                (kind, _) if is_plain(kind) => scalar(&member.text, kind),
                // An element that is its own member is an instance, and no typed value.
                (Kind::Select(_), inner)
                    if !inner.name.is_empty()
                        && !std::ptr::eq(member, node)
                        && referred(member).is_none()
                        && member.attribute("type").is_none() =>
                {
                    let value = self.value(member, inner, None)?;
                    [
                        encoded([Token::Typed(schema::name(name))]),
                        value,
                        encoded([Token::End]),
                    ]
                    .concat()
                }
                _ => reference(self.instance(member, name)?),
            });
        }
        let sizes = node
            .attribute("arraySize")
            .and_then(|sizes| sizes.split_whitespace().nth(1)?.parse().ok());
        let is_nested = node
            .children
            .first()
            .is_some_and(|first| first.name.starts_with("Seq-"));
        Ok(match sort.many {
            true => grouped(values, sizes.or(width).filter(|_| !is_nested)),
            false => values.into_iter().next().unwrap_or_else(|| reference(None)),
        })
    }

    /// Fills in what nesting left unsaid.
    fn close_inverses(&mut self) {
        let mut owners: FxHashMap<(u32, usize), Vec<u32>> = FxHashMap::default();
        for &(inverse, owner, inner) in &self.inverses {
            let entity = self.instances[inner as usize]
                .as_ref()
                .map(|(entity, _)| *entity);
            let position = entity
                .filter(|entity| entity.is_a(inverse.entity))
                .and_then(|entity| entity.position(inverse.attribute));
            if let Some(position) = position {
                owners.entry((inner, position)).or_default().push(owner);
            }
        }
        for ((inner, position), mut owners) in owners {
            if let Some((entity, values)) = &mut self.instances[inner as usize] {
                owners.extend(step::token::Term(&values[position]).targets());
                owners.sort_unstable();
                owners.dedup();
                values[position] = match entity.sort(position).many {
                    true => list(owners.into_iter().map(Some).map(reference)),
                    false => reference(owners.first().copied()),
                };
            }
        }
    }
}

/// The schema that the root, or the unit within it, names or declares as a namespace.
fn identifier(nodes: [&Node; 2]) -> Option<String> {
    let stated = nodes[1]
        .attribute("express")
        .filter(|name| name.starts_with("IFC") && !name.contains('.'));
    let all = nodes
        .iter()
        .flat_map(|node| &node.attributes)
        .map(|(_, value)| value.to_lowercase());
    let all: String = all.collect();
    let marks = [
        ("ifc2x", "IFC2X3"),
        ("4x3", "IFC4X3_ADD2"),
        ("ifc4_3", "IFC4X3_ADD2"),
        ("ifc4/3", "IFC4X3_ADD2"),
        ("4x2", "IFC4X2"),
        ("4x1", "IFC4X1"),
        ("ifc4", "IFC4"),
    ];
    stated
        .or(marks
            .into_iter()
            .find(|(mark, _)| all.contains(mark))
            .map(|(_, name)| name))
        .map(String::from)
}

/// The model with the XML's own line numbers, and what had to be left out.
pub(in crate::ifc) fn read(bytes: &[u8]) -> Result<(File, Vec<Fault>), Fault> {
    if bytes.len() as u64 > MAX_MODEL_BYTES {
        return Err(step::too_large());
    }
    let root = xml::parse(bytes)?;
    let unit = root
        .children
        .iter()
        .find(|child| child.name == "uos")
        .unwrap_or(&root);
    let named = identifier([&root, unit]).and_then(|name| Some((Schema::nearest(&name)?, name)));
    let (schema, identifier) = named.ok_or_else(|| {
        Fault::new(root.line, "this XML names no IFC schema")
            .hint("export the model as .ifc or .ifcxml")
    })?;
    let (ids, instances, inverses, lines, faults) = Default::default();
    let mut reader = Reader {
        schema,
        ids,
        instances,
        inverses,
        lines,
        faults,
    };
    let is_header = |node: &&Node| node.name.ends_with("header");
    for node in unit.children.iter().filter(|node| !is_header(node)) {
        reader.instance(node, &node.name)?;
    }
    reader.close_inverses();
    for (id, index) in &reader.ids {
        if reader.instances[*index as usize].is_none() {
            let message = format!("nothing has the id {id}, so references to it are left out");
            reader
                .faults
                .push(Fault::new(reader.lines[*index as usize], message));
        }
    }

    let field = |name: &str| {
        let fields = root
            .children
            .iter()
            .filter(is_header)
            .flat_map(|header| &header.children);
        fields
            .filter(|field| field.name == name)
            .map(|field| field.text.as_str())
            .next()
            .unwrap_or_default()
    };
    let text = |text: &str| encoded([Token::Text(text.as_bytes())]);
    let one = |name| list([text(field(name))]);
    let plain = [
        "preprocessor_version",
        "originating_system",
        "authorization",
    ]
    .map(|name| text(field(name)));
    let header = [
        (
            header::DESCRIPTION,
            vec![
                list(field("documentation").split('\n').map(text)),
                text("2;1"),
            ],
        ),
        (
            "FILE_NAME",
            vec![
                text(field("name")),
                text(field("time_stamp")),
                one("author"),
                one("organization"),
                plain.concat(),
            ],
        ),
        ("FILE_SCHEMA", vec![list([text(&identifier)])]),
    ];
    let instance = |name: Name, values: Vec<Vec<u8>>| {
        let mut out = Vec::new();
        name.put(&mut out);
        [out, values.concat(), encoded([Token::End])].concat()
    };
    let header = header
        .into_iter()
        .flat_map(|(name, values)| instance(Name::Spelled(name.as_bytes()), values));
    let mut file = File {
        header: header.collect(),
        ..File::default()
    };
    for (found, line) in reader.instances.into_iter().zip(reader.lines) {
        let index = file.reserve();
        if let Some((entity, values)) = found {
            file.put(index, &instance(schema::name(entity.name), values));
            file.lines.push(line);
        }
    }
    // By way of STEP, each value gets the one form that it would have there.
    let (read, _) = step::read(step::print(&file, &VOCABULARY), &VOCABULARY)
        .map_err(|fault| Fault { line: 0, ..fault })?;
    let lines = file.lines;
    Ok((File { lines, ..read }, reader.faults))
}
