//! The stored format of instances: the tokens that fragments add to STEP's, and the piece that a
//! component's form holds. `docs/ifc.md` gives the layout.

use tenon_concept::{Form, Hash, ObjectId};

use super::meaning::mix_bytes;
use super::schema::Schema;
use crate::step::token::{Cursor, Term, Token, open_extension, put_varint, varint_length};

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
/// In a template, where the component's name and its value go.
pub(super) const LABEL: u8 = 10;
pub(super) const VALUE: u8 = 11;

pub(super) fn mark(kind: u8) -> Token<'static> {
    Token::Extension(kind, &[])
}

pub(super) fn object_id(payload: &[u8]) -> Option<ObjectId> {
    payload.try_into().ok().map(ObjectId)
}

/// The encoding of some tokens.
pub(super) fn encoded<'a>(tokens: impl IntoIterator<Item = Token<'a>>) -> Vec<u8> {
    let tokens = tokens.into_iter();
    let mut out = Vec::with_capacity(8 * tokens.size_hint().0);
    tokens.for_each(|token| token.put(&mut out));
    out
}

/// What tells whether two links lead to one fragment, which is then written once.
#[derive(Clone, Copy)]
pub(super) enum Identity {
    /// Only one link leads here.
    Private,
    /// The fragment's bytes, and this ordinal among the equal ones in its file.
    Bytes(u32),
    /// A hash of its meaning and such an ordinal, which later imports arrive at too.
    Meaning(u64),
}

/// A reference to an instance of another fragment.
#[derive(Clone, Copy)]
pub(super) struct Link<'a> {
    pub identity: Identity,
    /// The instance's number in the fragment.
    pub entry: u64,
    pub stored: bool,
    /// The fragment, or its hash.
    pub body: &'a [u8],
}

impl<'a> Link<'a> {
    /// The only link to the first instance of a fragment that is yet to follow.
    pub const LONE: Self = Self {
        identity: Identity::Private,
        entry: 0,
        stored: false,
        body: &[],
    };

    #[inline]
    pub fn of(token: Token<'a>) -> Option<Self> {
        let Token::Extension(kind @ (INLINE | STORED), payload) = token else {
            return None;
        };
        let mut cursor = Cursor(payload);
        let identity = match cursor.varint()? {
            0 => Identity::Private,
            1 => Identity::Meaning(u64::from_le_bytes(cursor.array()?)),
            ordinal => Identity::Bytes(u32::try_from(ordinal - 2).ok()?),
        };
        Some(Self {
            identity,
            entry: cursor.varint()?,
            stored: kind == STORED,
            body: cursor.0,
        })
    }

    pub fn put(self, out: &mut Vec<u8>) {
        self.open(self.body.len(), out);
        out.extend_from_slice(self.body);
    }

    /// Appends all but a body of this length.
    #[inline]
    pub fn open(self, body: usize, out: &mut Vec<u8>) {
        let (tag, key) = match self.identity {
            Identity::Private => (0, None),
            Identity::Meaning(key) => (1, Some(key.to_le_bytes())),
            Identity::Bytes(ordinal) => (u64::from(ordinal) + 2, None),
        };
        let key = key.as_ref().map_or(&[][..], |key| key);
        let length = varint_length(tag) + key.len() + varint_length(self.entry) + body;
        open_extension(out, if self.stored { STORED } else { INLINE }, length);
        put_varint(out, tag);
        out.extend_from_slice(key);
        put_varint(out, self.entry);
    }

    pub fn key(self) -> Option<u64> {
        match self.identity {
            Identity::Private => None,
            Identity::Bytes(ordinal) => Some(mix_bytes(ordinal.into(), self.body)),
            Identity::Meaning(key) => Some(key),
        }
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
        self.put(&mut bytes);
        terms(&mut bytes);
        Form::new(&bytes, blobs_in(&bytes))
    }

    /// A form of one link that names no blob, made in `buffer`.
    pub fn small_form(self, link: Link, buffer: &mut Vec<u8>) -> Form {
        buffer.clear();
        self.put(buffer);
        link.put(buffer);
        Form::new(buffer, Vec::new())
    }

    fn put(self, out: &mut Vec<u8>) {
        Token::Integer(self.schema.code as i64).put(out);
        Token::Real(self.length).put(out);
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

/// Claims as the terms that follow an instance's attributes.
pub(super) fn claim_terms(claims: &[Claim]) -> Vec<u8> {
    let pair = |claim: &Claim| {
        [
            Token::Ref(claim.holder.into()),
            Token::Integer(claim.position.into()),
        ]
    };
    encoded(std::iter::once(mark(CLAIMS)).chain(claims.iter().flat_map(pair)))
}
