//! Instances that no file supplied.

use tenon_concept::{Unit, Value};

use super::Writer;
use crate::ifc::fragment::encoded;
use crate::ifc::guid;
use crate::ifc::scalar::Scalars;
use crate::ifc::schema::{self, Attribute, Kind, Role};
use crate::step::token::{Term, Token};

pub(super) fn text(text: &str) -> Vec<u8> {
    encoded([Token::Text(text.as_bytes())])
}

pub(super) fn reference(index: Option<u32>) -> Vec<u8> {
    encoded([index.map_or(Token::Null, |index| Token::Ref(index.into()))])
}

pub(super) fn references(indices: impl IntoIterator<Item = u32>) -> Vec<u8> {
    list(indices.into_iter().map(|index| Token::Ref(index.into())))
}

pub(super) fn list<'a>(members: impl IntoIterator<Item = Token<'a>>) -> Vec<u8> {
    encoded([Token::List].into_iter().chain(members).chain([Token::End]))
}

fn choice(value: &str) -> Vec<u8> {
    encoded([Token::Enum(value.as_bytes())])
}

impl<'a> Writer<'a> {
    pub(super) fn scalars(&self) -> Scalars<'a> {
        Scalars {
            schema: self.schema,
            units: self.units,
            unit: None,
        }
    }

    /// What an attribute holds when nothing is known: the least that its schema allows.
    pub(super) fn blank(&self, attribute: &Attribute) -> Vec<u8> {
        let sort = attribute.sort;
        match sort.kind {
            _ if attribute.derived => encoded([Token::Derived]),
            _ if attribute.optional => Term::NULL.0.into(),
            _ if sort.many => list([]),
            Kind::Enumeration(values) => {
                let vague = values
                    .split(' ')
                    .find(|value| matches!(*value, "NOTDEFINED" | "NOCHANGE" | "ELEMENT"));
                choice(vague.or(values.split(' ').next()).unwrap_or_default())
            }
            Kind::Text => text(""),
            Kind::Boolean => choice("F"),
            Kind::Logical => choice("U"),
            Kind::Integer | Kind::Real => self
                .scalars()
                .encode(&Value::Integer(0), sort)
                .unwrap_or(encoded([Token::Real(1.0)])),
            Kind::Select(_) | Kind::Other => Term::NULL.0.into(),
        }
    }

    /// A new instance with these attributes, and blanks for the rest.
    pub(super) fn fresh(&mut self, entity: &str, given: &[(&str, Vec<u8>)]) -> u32 {
        let attributes = self
            .schema
            .named(entity)
            .map_or(&[][..], |entity| &entity.attributes);
        let value =
            |attribute: &Attribute| match given.iter().find(|(name, _)| *name == attribute.name) {
                Some((_, value)) if !attribute.derived => value.clone(),
                _ => self.blank(attribute),
            };
        let values: Vec<u8> = attributes.iter().flat_map(value).collect();
        let index = self.out.file.reserve();
        self.out.put(index, schema::name(entity), &values);
        index
    }

    /// A new instance of an IfcRoot, whose GlobalId follows from `seed`.
    pub(super) fn fresh_root(
        &mut self,
        entity: &str,
        seed: &[&str],
        given: &[(&str, Vec<u8>)],
    ) -> u32 {
        let own = [
            (
                "GlobalId",
                text(&guid::derived(&[&[entity], seed].concat())),
            ),
            ("OwnerHistory", self.needed_history()),
        ];
        self.fresh(entity, &[&own, given].concat())
    }

    /// An owner history where the schema demands one.
    pub(super) fn needed_history(&mut self) -> Vec<u8> {
        let attribute = self
            .schema
            .named("IfcRoot")
            .and_then(|root| root.attributes.get(1));
        if attribute.is_some_and(|history| history.optional) {
            return reference(None);
        }
        if self.history.is_none() {
            let person = reference(Some(
                self.fresh("IfcPerson", &[("FamilyName", text("Unknown"))]),
            ));
            let firm = reference(Some(
                self.fresh("IfcOrganization", &[("Name", text("Unknown"))]),
            ));
            let user = self.fresh(
                "IfcPersonAndOrganization",
                &[("ThePerson", person), ("TheOrganization", firm.clone())],
            );
            let tool = [
                ("ApplicationDeveloper", firm),
                ("Version", text(env!("CARGO_PKG_VERSION"))),
                ("ApplicationFullName", text("Tenon")),
                ("ApplicationIdentifier", text("Tenon")),
            ];
            let given = [
                ("OwningUser", reference(Some(user))),
                (
                    "OwningApplication",
                    reference(Some(self.fresh("IfcApplication", &tool))),
                ),
                (
                    "CreationDate",
                    encoded([Token::Integer(self.time.0 / 1_000_000)]),
                ),
            ];
            self.history = Some(self.fresh("IfcOwnerHistory", &given));
        }
        reference(self.history)
    }

    /// The file's units; SI units where it has none.
    pub(super) fn needed_units(&mut self) -> Vec<u8> {
        if self.assignment.is_none() {
            let names = [
                ("LENGTH", "METRE"),
                ("AREA", "SQUARE_METRE"),
                ("VOLUME", "CUBIC_METRE"),
                ("PLANEANGLE", "RADIAN"),
            ];
            let units = names.map(|(kind, name)| {
                self.fresh(
                    "IfcSIUnit",
                    &[
                        ("UnitType", choice(&format!("{kind}UNIT"))),
                        ("Name", choice(name)),
                    ],
                )
            });
            self.assignment =
                Some(self.fresh("IfcUnitAssignment", &[("Units", references(units))]));
        }
        reference(self.assignment)
    }

    /// The contexts that the shapes so far use; a new one if they use none.
    pub(super) fn needed_contexts(&mut self) -> Vec<u8> {
        let file = &self.out.file;
        let is_context = |&index: &u32| {
            self.schema
                .entity(file.get(index).name)
                .is_some_and(|e| e.role == Role::Context)
        };
        let mut contexts: Vec<u32> = (0..file.len()).filter(is_context).collect();
        if contexts.is_empty() {
            let given = [
                ("ContextType", text("Model")),
                ("CoordinateSpaceDimension", encoded([Token::Integer(3)])),
                (
                    "WorldCoordinateSystem",
                    reference(Some(self.fresh_axes([0.0; 3], &[]))),
                ),
            ];
            contexts.push(self.fresh("IfcGeometricRepresentationContext", &given));
        }
        references(contexts)
    }

    pub(super) fn fresh_axes(&mut self, origin: [f64; 3], directions: &[(&str, [f64; 3])]) -> u32 {
        let point = self.fresh(
            "IfcCartesianPoint",
            &[("Coordinates", list(origin.map(Token::Real)))],
        );
        let mut given = vec![("Location", reference(Some(point)))];
        for &(name, ratios) in directions {
            let direction = self.fresh(
                "IfcDirection",
                &[("DirectionRatios", list(ratios.map(Token::Real)))],
            );
            given.push((name, reference(Some(direction))));
        }
        self.fresh("IfcAxis2Placement3D", &given)
    }

    /// A project for objects that came without theirs, since it is what gives their units.
    pub(super) fn fresh_project(&mut self) -> u32 {
        let (units, contexts) = (self.needed_units(), self.needed_contexts());
        let given = [
            ("Name", text("Project")),
            ("UnitsInContext", units),
            ("RepresentationContexts", contexts),
        ];
        self.fresh_root("IfcProject", &[], &given)
    }

    /// A unit that IFC has no measure for, known by its symbol.
    pub(super) fn fresh_unit(&mut self, symbol: &str) -> u32 {
        let powers = Unit::parse(symbol)
            .map(|unit| unit.dimension)
            .unwrap_or_default()
            .0;
        let exponents = self.out.file.reserve();
        let values = encoded(
            powers
                .into_iter()
                .take(7)
                .map(|power| Token::Integer(power.into())),
        );
        self.out
            .put(exponents, schema::name("IfcDimensionalExponents"), &values);
        let given = [
            ("Dimensions", reference(Some(exponents))),
            ("UnitType", choice("USERDEFINED")),
            ("Name", text(symbol)),
        ];
        self.fresh("IfcContextDependentUnit", &given)
    }
}
