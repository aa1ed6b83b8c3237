//! An object's own form: what its file wrote about it that no component holds.

use tenon_concept::{Form, Hash, Object, ObjectId};

use super::fragment::{Origin, Piece};
use super::guid;
use crate::step::token::{Name, Term, Token};

/// The first term of an object's form, which tells it from other formats' and later layouts.
const LAYOUT: Token = Token::Enum(b"IFC1");

pub(super) struct ObjectForm<'a> {
    pub origin: Origin,
    pub basis: Hash,
    /// The schema as the file named it.
    pub identifier: Term<'a>,
    /// A link to the file's units, for readers who do not have its project.
    pub units: Term<'a>,
    pub class: Name<'a>,
    /// How many attributes the instance had.
    pub count: usize,
    /// A bit for each required attribute that it left blank.
    pub blanks: u64,
    pub history: Term<'a>,
    pub guid: Term<'a>,
    /// A hash of the facts in the object's forms that are neither values nor noise.
    pub wording: u64,
    /// A list of [`SetForm`]s.
    pub sets: Term<'a>,
}

impl<'a> ObjectForm<'a> {
    pub fn of(object: &'a Object) -> Option<Self> {
        let Piece { origin, mut terms } = Piece::of(&object.form)?;
        let [layout, basis, identifier, units, class, wording] =
            std::array::from_fn(|_| terms.next());
        let (Token::Verbatim(basis), Token::Typed(name)) = (basis?.head(), class?.head()) else {
            return None;
        };
        let mut own = class?.items();
        let integer = |term: Option<Term>| {
            if let Token::Integer(integer) = term?.head() {
                Some(integer)
            } else {
                None
            }
        };
        (layout?.head() == LAYOUT).then_some(Self {
            origin,
            basis: Hash(basis.try_into().ok()?),
            identifier: identifier?,
            units: units?,
            class: name,
            count: u16::try_from(integer(own.next())?).ok()?.into(),
            blanks: integer(own.next())? as u64,
            history: own.next()?,
            guid: own.next()?,
            wording: integer(wording)? as u64,
            // It is most of the form, and its end shows when it is read.
            sets: Term(terms.0),
        })
    }

    pub fn encode(&self) -> Form {
        self.origin.form(|out| {
            LAYOUT.put(out);
            Token::Verbatim(&self.basis.0).put(out);
            out.extend([self.identifier.0, self.units.0].concat());
            Token::Typed(self.class).put(out);
            Token::Integer(self.count as i64).put(out);
            Token::Integer(self.blanks as i64).put(out);
            out.extend([self.history.0, self.guid.0].concat());
            Token::End.put(out);
            Token::Integer(self.wording as i64).put(out);
            out.extend_from_slice(self.sets.0);
        })
    }
}

/// How a file wrote one property set of an object.
pub(super) struct SetForm<'a> {
    /// The first part of its components' names.
    pub prefix: &'a [u8],
    /// How often a type object lists it.
    pub listed: usize,
    /// It had no members, so it is written although no component needs it.
    pub empty: bool,
    /// It is an IfcElementQuantity.
    pub quantities: bool,
    /// It had members of the kind that it should not have.
    pub mixed: bool,
    /// The names of its components, where an earlier set has the same prefix.
    pub members: Term<'a>,
    /// A link to the set, whose slot takes the members.
    pub set: Term<'a>,
    /// Links to the relationships that give it to the object, whose slots take the set.
    pub relationships: Term<'a>,
}

impl<'a> SetForm<'a> {
    pub fn of(term: Term<'a>) -> Option<Self> {
        let mut terms = term.items();
        let (Token::Text(prefix), Token::Integer(flags)) = (terms.token()?, terms.token()?) else {
            return None;
        };
        let listed = u8::try_from(flags >> 3).ok()?.into();
        let [empty, quantities, mixed] = [1, 2, 4].map(|bit| flags & bit != 0);
        Some(Self {
            prefix,
            listed,
            empty,
            quantities,
            mixed,
            members: terms.next()?,
            set: terms.next()?,
            relationships: terms.next()?,
        })
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        Token::List.put(out);
        Token::Text(self.prefix).put(out);
        let flags =
            i64::from(self.empty) | i64::from(self.quantities) << 1 | i64::from(self.mixed) << 2;
        Token::Integer((self.listed.min(u8::MAX.into()) as i64) << 3 | flags).put(out);
        [self.members, self.set, self.relationships]
            .iter()
            .for_each(|term| out.extend_from_slice(term.0));
        Token::End.put(out);
    }
}

/// The schema and units of the file that an object last came from, as [`super::Model::basis`].
pub fn basis(object: &Object) -> Option<Hash> {
    ObjectForm::of(object).map(|form| form.basis)
}

/// Whether two states of an object agree in what makes no version and yet is no noise: the types
/// and descriptions of its properties, its empty property sets, the names of its relationships.
/// Where they do not, only the newer forms export with the newer file's meaning.
pub fn same_wording(before: &Object, after: &Object) -> bool {
    ObjectForm::of(before).map(|form| form.wording)
        == ObjectForm::of(after).map(|form| form.wording)
}

/// The GlobalId that an object is exported with: its name if that is one, else the one that it
/// was imported with, else one made from its id.
pub fn global_id(id: ObjectId, object: &Object) -> String {
    if guid::is_well_formed(object.name.as_bytes()) {
        return object.name.clone();
    }
    ObjectForm::of(object)
        .and_then(|form| form.guid.text())
        .map_or_else(|| guid::of_id(id), String::from)
}
