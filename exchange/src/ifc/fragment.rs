//! The stored format of instances: the tokens that fragments add to STEP's, and the piece that a
//! component's form holds. `docs/ifc.md` gives the layout.

use tenon_concept::{Form, Hash, ObjectId};

use super::schema::Schema;
use crate::step::token::{Cursor, Term, Token, put_bytes, put_varint};

/// An instance of the same fragment: the next unnumbered one, or the one so far before it.
pub(super) const LOCAL: u8 = 0;
/// A [`Link`] that holds its fragment.
pub(super) const INLINE: u8 = 1;
/// A [`Link`] that holds the hash of its fragment.
pub(super) const STORED: u8 = 2;
/// An object, by id.
pub(super) const OBJECT: u8 = 3;
/// The placement of an object, by the object's id.
pub(super) const PLACEMENT_OF: u8 = 4;
/// The one instance that claims this one.
pub(super) const MEMBER: u8 = 5;
/// All instances that claim this one.
pub(super) const MEMBERS: u8 = 6;
/// A value that the component which links here supplies.
pub(super) const SLOT: u8 = 7;
/// Ends an instance's attributes. Its claims follow, each a reference and a position.
pub(super) const CLAIMS: u8 = 8;
/// Marks an instance whose GlobalId was already repeated in its file.
pub(super) const REPEATED: u8 = 9;

pub(super) fn mark(kind: u8) -> Token<'static> {
    Token::Extension(kind, &[])
}

pub(super) fn object_id(payload: &[u8]) -> Option<ObjectId> {
    payload.try_into().ok().map(ObjectId)
}

/// The encoding of some tokens.
pub(super) fn encoded<'a>(tokens: impl IntoIterator<Item = Token<'a>>) -> Vec<u8> {
    let mut out = Vec::new();
    tokens.into_iter().for_each(|token| token.put(&mut out));
    out
}

/// A reference to an instance of another fragment.
#[derive(Clone, Copy)]
pub(super) struct Link<'a> {
    /// The identity of a fragment that is written once however often it is linked.
    pub key: Option<u64>,
    /// The instance's number in the fragment.
    pub entry: u64,
    pub stored: bool,
    /// The fragment, or its hash.
    pub body: &'a [u8],
}

impl<'a> Link<'a> {
    pub fn of(token: Token<'a>) -> Option<Self> {
        let Token::Extension(kind @ (INLINE | STORED), payload) = token else {
            return None;
        };
        let mut cursor = Cursor(payload);
        let key = cursor.bytes()?.try_into().ok().map(u64::from_le_bytes);
        Some(Self {
            key,
            entry: cursor.varint()?,
            stored: kind == STORED,
            body: cursor.0,
        })
    }

    pub fn put(self, out: &mut Vec<u8>) {
        let mut payload = Vec::with_capacity(self.body.len() + 12);
        put_bytes(
            &mut payload,
            self.key
                .map(u64::to_le_bytes)
                .as_ref()
                .map_or(&[], |key| key),
        );
        put_varint(&mut payload, self.entry);
        payload.extend_from_slice(self.body);
        Token::Extension(if self.stored { STORED } else { INLINE }, &payload).put(out);
    }

    pub fn hash(self) -> Option<Hash> {
        self.body.try_into().ok().filter(|_| self.stored).map(Hash)
    }
}

/// The blobs that freshly encoded bytes name, also from within inline fragments.
pub(super) fn blobs_in(bytes: &[u8]) -> Vec<Hash> {
    fn collect(mut cursor: Cursor, found: &mut Vec<Hash>) {
        while let Some(token) = cursor.token() {
            match Link::of(token) {
                Some(link) if link.stored => found.extend(link.hash()),
                Some(link) => collect(Cursor(link.body), found),
                None => {}
            }
        }
    }
    let mut found = Vec::new();
    collect(Cursor(bytes), &mut found);
    found.sort_unstable();
    found.dedup();
    found.shrink_to_fit();
    found
}

/// What the instances in a form must be read by.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub schema: &'static Schema,
    /// The length unit, in metres.
    pub length: f64,
}

impl PartialEq for Origin {
    fn eq(&self, other: &Self) -> bool {
        self.schema.code == other.schema.code && (self.length / other.length - 1.0).abs() < 1e-7
    }
}

impl Origin {
    /// A form of this origin, with the terms that `terms` appends.
    pub fn form(self, terms: impl FnOnce(&mut Vec<u8>)) -> Form {
        let mut bytes = Vec::with_capacity(256);
        Token::Integer(self.schema.code as i64).put(&mut bytes);
        Token::Real(self.length).put(&mut bytes);
        terms(&mut bytes);
        Form {
            blobs: blobs_in(&bytes),
            bytes: bytes.as_slice().into(),
            needs: Vec::new(),
        }
    }
}

/// A form, opened.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub origin: Origin,
    pub terms: Cursor<'a>,
}

impl<'a> Piece<'a> {
    pub fn of(form: &'a Form) -> Option<Self> {
        let mut terms = Cursor(&form.bytes);
        let (Token::Integer(code), Token::Real(length)) = (terms.token()?, terms.token()?) else {
            return None;
        };
        let origin = Origin {
            schema: Schema::get(usize::try_from(code).ok()?)?,
            length,
        };
        length.is_normal().then_some(Self { origin, terms })
    }

    pub fn first(mut self) -> Term<'a> {
        self.terms.next().unwrap_or(Term::NULL)
    }
}

/// That `member` is among the members of `holder`, a relationship or the like.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim {
    pub member: u32,
    pub holder: u32,
    /// From 1 where the members are in order; else 0.
    pub position: u32,
}

/// One member's claims, from a sorted list.
pub(super) fn claims_of(claims: &[Claim], member: u32) -> &[Claim] {
    let rest = &claims[claims.partition_point(|claim| claim.member < member)..];
    &rest[..rest
        .iter()
        .take_while(|claim| claim.member == member)
        .count()]
}
