//! The built-in schemas, loaded on first use from the tables that `express::table` wrote.

use std::sync::{LazyLock, OnceLock};

use rustc_hash::FxHashMap;
use tenon_concept::ObjectId;

use crate::step::token::{Name, Token};
use crate::step::{Instance, Vocabulary};

pub(super) static VOCABULARY: LazyLock<Vocabulary> =
    LazyLock::new(|| Vocabulary::new(include_str!("tables/vocabulary.txt")));

/// Stored forms name a schema by its place here.
pub(super) const TABLES: [(&str, &str); 5] = [
    ("ifc2x3", include_str!("tables/ifc2x3.txt")),
    ("ifc4", include_str!("tables/ifc4.txt")),
    ("ifc4x1", include_str!("tables/ifc4x1.txt")),
    ("ifc4x2", include_str!("tables/ifc4x2.txt")),
    ("ifc4x3", include_str!("tables/ifc4x3.txt")),
];

pub(super) fn name(word: &str) -> Name<'_> {
    VOCABULARY.name(word.as_bytes())
}

/// What an entity's instances are to Tenon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Object,
    Relationship,
    /// A set whose members can be components.
    PropertySet,
    /// Anything else with a GlobalId.
    Rooted,
    Property,
    History,
    Context,
    Style,
    /// Something that a file should hold once, however many imports its users come from.
    Unique,
}

impl Role {
    pub fn has_guid(self) -> bool {
        matches!(
            self,
            Self::Object | Self::Relationship | Self::PropertySet | Self::Rooted
        )
    }

    fn declared(entity: &str) -> Option<Self> {
        Some(match entity {
            "IfcRoot" => Self::Rooted,
            "IfcObjectDefinition" => Self::Object,
            "IfcRelationship" => Self::Relationship,
            "IfcPropertySet" | "IfcElementQuantity" => Self::PropertySet,
            "IfcProperty" | "IfcPhysicalQuantity" => Self::Property,
            "IfcSurfaceStyle" => Self::Style,
            "IfcOwnerHistory" => Self::History,
            "IfcGeometricRepresentationContext" => Self::Context,
            "IfcApplication"
            | "IfcClassification"
            | "IfcGeometricRepresentationSubContext"
            | "IfcGridAxis"
            | "IfcMaterial"
            | "IfcMaterialLayerSet"
            | "IfcMaterialProfileSet"
            | "IfcPropertyEnumeration"
            | "IfcRepresentationMap"
            | "IfcUnitAssignment" => Self::Unique,
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Text,
    Integer,
    Real,
    Boolean,
    Logical,
    /// With its values, parted by spaces.
    Enumeration(&'static str),
    /// With its members, parted by spaces.
    Select(&'static str),
    Other,
}

/// A type with its aliases followed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sort {
    /// The named type inside any aggregates.
    pub name: &'static str,
    pub kind: Kind,
    pub many: bool,
    pub unordered: bool,
    pub is_length: bool,
}

impl Sort {
    pub const UNKNOWN: Self = Self {
        name: "",
        kind: Kind::Other,
        many: false,
        unordered: false,
        is_length: false,
    };
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Attribute {
    pub name: &'static str,
    pub optional: bool,
    pub derived: bool,
    pub sort: Sort,
}

#[derive(Debug)]
pub(super) struct Entity {
    pub name: &'static str,
    pub is_abstract: bool,
    /// The entity itself, then its ancestors.
    pub lineage: Vec<&'static str>,
    /// Inherited ones first, as files write them.
    pub attributes: Vec<Attribute>,
    pub role: Role,
    /// The attribute that names what an instance attaches to from behind.
    pub members: Option<usize>,
}

impl Entity {
    pub fn is_a(&self, ancestor: &str) -> bool {
        self.lineage.contains(&ancestor)
    }

    pub fn position(&self, attribute: &str) -> Option<usize> {
        self.attributes.iter().position(|own| own.name == attribute)
    }

    pub fn sort(&self, position: usize) -> Sort {
        self.attributes
            .get(position)
            .map_or(Sort::UNKNOWN, |attribute| attribute.sort)
    }
}

pub(super) struct Schema {
    pub code: usize,
    pub name: &'static str,
    /// By vocabulary number.
    entities: Vec<Option<Entity>>,
    types: FxHashMap<&'static str, (&'static str, &'static str)>,
    /// The defined types, by vocabulary number.
    sorts: Vec<Sort>,
    concepts: OnceLock<FxHashMap<ObjectId, &'static str>>,
}

impl Schema {
    pub fn get(code: usize) -> Option<&'static Self> {
        static LOADED: [OnceLock<Schema>; TABLES.len()] = [const { OnceLock::new() }; TABLES.len()];
        Some(LOADED.get(code)?.get_or_init(|| Self::load(code)))
    }

    /// The schema nearest to the one that a file names.
    pub fn nearest(identifier: &str) -> Option<&'static Self> {
        let identifier = identifier.trim().to_ascii_lowercase();
        let exact = TABLES
            .iter()
            .rposition(|(name, _)| identifier.starts_with(name));
        Self::get(match exact {
            Some(1) if identifier.starts_with("ifc4x") => TABLES.len() - 1,
            None if identifier.starts_with("ifc2x4") => 1,
            None if identifier.starts_with("ifc2") => 0,
            _ => exact?,
        })
    }

    fn load(code: usize) -> Self {
        let (name, table) = TABLES[code];
        let entities = std::iter::repeat_with(|| None)
            .take(VOCABULARY.len())
            .collect();
        let mut schema = Self {
            code,
            name,
            entities,
            types: FxHashMap::default(),
            sorts: vec![Sort::UNKNOWN; VOCABULARY.len()],
            concepts: OnceLock::new(),
        };
        for line in table.lines() {
            let mut words = line.splitn(3, ' ');
            let [keyword, word, rest] = std::array::from_fn(|_| words.next().unwrap_or_default());
            if !matches!(keyword, "entity" | "abstract") {
                schema.types.insert(word, (keyword, rest));
            } else if let Name::Known(number) = self::name(word) {
                schema.entities[usize::from(number)] =
                    Some(schema.load_entity(word, keyword == "abstract", rest));
            }
        }
        for &word in schema.types.keys() {
            if let Name::Known(number) = self::name(word) {
                schema.sorts[usize::from(number)] = schema.sort(word);
            }
        }
        schema
    }

    fn load_entity(&self, name: &'static str, is_abstract: bool, facts: &'static str) -> Entity {
        let mut facts = facts.split(' ');
        let parent = facts.next().and_then(|parent| self.named(parent));
        let mut attributes = parent
            .map(|parent| parent.attributes.clone())
            .unwrap_or_default();
        for fact in facts {
            if let Some((name, of)) = fact.split_once(':') {
                let sort = self.sort(of.trim_start_matches('?'));
                attributes.push(Attribute {
                    name,
                    optional: of.starts_with('?'),
                    derived: false,
                    sort,
                });
            } else if let Some(derived) = attributes
                .iter_mut()
                .find(|own| Some(own.name) == fact.strip_prefix('*'))
            {
                derived.derived = true;
            }
        }
        let mut entity = Entity {
            name,
            is_abstract,
            lineage: std::iter::once(name)
                .chain(parent.into_iter().flat_map(|p| p.lineage.iter().copied()))
                .collect(),
            attributes,
            role: Role::declared(name)
                .or(parent.map(|parent| parent.role))
                .unwrap_or(Role::Plain),
            members: None,
        };
        entity.members = super::relation::members(&entity, parent);
        entity
    }

    /// Resolves a type as the table spells it.
    pub fn sort(&self, spelled: &'static str) -> Sort {
        let name = spelled.trim_start_matches(['[', '{']);
        let mut sort = match self.types.get(name) {
            Some(&("alias", of)) => self.sort(of),
            Some(&("select", members)) => Sort {
                kind: Kind::Select(members),
                ..Sort::UNKNOWN
            },
            Some(&(_, values)) => Sort {
                kind: Kind::Enumeration(values),
                ..Sort::UNKNOWN
            },
            None => Sort {
                kind: simple(name),
                ..Sort::UNKNOWN
            },
        };
        sort.name = name;
        sort.is_length |= name == "IfcLengthMeasure";
        if name.len() < spelled.len() {
            (sort.many, sort.unordered) = (true, spelled.starts_with('{'));
        }
        sort
    }

    /// The sort of a typed value, such as `IFCLABEL('…')`.
    pub fn typed(&self, name: Name) -> Sort {
        match name {
            Name::Known(number) => self
                .sorts
                .get(usize::from(number))
                .copied()
                .unwrap_or(Sort::UNKNOWN),
            Name::Spelled(_) => Sort::UNKNOWN,
        }
    }

    #[inline]
    pub fn entity(&self, name: Name) -> Option<&Entity> {
        match name {
            Name::Known(number) => self.entities.get(usize::from(number))?.as_ref(),
            Name::Spelled(_) => None,
        }
    }

    pub fn named(&self, word: &str) -> Option<&Entity> {
        self.entity(name(word))
    }

    pub fn entities(&self) -> impl Iterator<Item = &Entity> {
        self.entities.iter().flatten()
    }

    /// The entity whose concept has this id.
    pub fn concept(&self, id: ObjectId) -> Option<&Entity> {
        let ids = || {
            self.entities()
                .map(|entity| (ObjectId::of(entity.name.as_bytes()), entity.name))
                .collect()
        };
        self.named(self.concepts.get_or_init(ids).get(&id)?)
    }

    pub fn is_a(&self, instance: Instance, ancestor: &str) -> bool {
        self.entity(instance.name)
            .is_some_and(|entity| entity.is_a(ancestor))
    }

    /// Whether an attribute of this sort may refer to an instance of `entity`.
    pub fn admits(&self, sort: Sort, entity: &Entity) -> bool {
        match sort.kind {
            Kind::Select(members) => members
                .split(' ')
                .any(|member| self.admits(self.sort(member), entity)),
            _ => entity.is_a(sort.name),
        }
    }

    /// An instance's entity. One that the schema lacks, but that has a GlobalId, stands in for the
    /// root that it resembles, so that elements of a newer or older schema are still objects.
    #[inline]
    pub fn class(&self, instance: Instance) -> Option<&Entity> {
        self.entity(instance.name)
            .or_else(|| self.resembled(instance))
    }

    #[cold]
    fn resembled(&self, instance: Instance) -> Option<&Entity> {
        let refers = |position| matches!(instance.at(position).head(), Token::Ref(_) | Token::Null);
        if !matches!(instance.at(0).head(), Token::Text(guid) if guid.len() == 22) || !refers(1) {
            return None;
        }
        let word = VOCABULARY.word(instance.name).to_ascii_uppercase();
        self.named(match instance.values.count() {
            ..=3 => return None,
            _ if word.starts_with("IFCREL") || word.contains("PROPERT") => "IfcRoot",
            9.. if word.ends_with("TYPE") || word.ends_with("STYLE") => "IfcTypeProduct",
            7.. if refers(5) && refers(6) => "IfcProduct",
            5.. => "IfcObject",
            _ => "IfcRoot",
        })
    }
}

fn simple(name: &str) -> Kind {
    match name {
        "STRING" => Kind::Text,
        "INTEGER" => Kind::Integer,
        "REAL" | "NUMBER" => Kind::Real,
        "BOOLEAN" => Kind::Boolean,
        "LOGICAL" => Kind::Logical,
        _ => Kind::Other,
    }
}
