//! The compact encoding of STEP values that both the arena and stored fragments use.
//! Decoding never fails: bytes that make no sense read as the end.

const END: u8 = 0;
const NULL: u8 = 1;
const DERIVED: u8 = 2;
const INTEGER: u8 = 3;
const REAL: u8 = 4;
const TEXT: u8 = 5;
const RAW_TEXT: u8 = 6;
const ENUM: u8 = 7;
const VERBATIM: u8 = 8;
const LIST: u8 = 9;
const TYPED: u8 = 10;
const REF: u8 = 11;
const WIDE_REF: u8 = 12;
/// Followed by one tag for each count of decimal places.
const DECIMAL: u8 = 16;
const POWERS: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];
/// Beyond this, digits take more room than the eight bytes of the number itself.
const MAX_DIGITS: f64 = (1u64 << 48) as f64;
const EXTENSION: u8 = 32;

/// The target of a reference that leads nowhere.
pub(crate) const NOWHERE: u32 = u32::MAX;

/// The name of an entity or a type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Name<'a> {
    Known(u16),
    Spelled(&'a [u8]),
}

impl Name<'_> {
    /// The name of a complex instance, whose values are its typed parts.
    pub const COMPLEX: Name<'static> = Name::Spelled(b"");

    #[inline]
    pub fn put(self, out: &mut Vec<u8>) {
        match self {
            Name::Known(number) => put_varint(out, u64::from(number) + 1),
            Name::Spelled(word) => put_tagged(out, 0, word),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Token<'a> {
    /// Closes a list, a typed value or an instance.
    End,
    Null,
    Derived,
    Integer(i64),
    Real(f64),
    /// UTF-8, with escapes resolved.
    Text(&'a [u8]),
    /// A string that breaks the standard, as it stood between its quotes.
    RawText(&'a [u8]),
    Enum(&'a [u8]),
    /// A binary literal, or a number that fits no machine type.
    Verbatim(&'a [u8]),
    List,
    Typed(Name<'a>),
    /// An `#id` while a file is being read; from then on the index of an instance.
    Ref(u64),
    /// A kind and a payload that mean something to the layer above.
    Extension(u8, &'a [u8]),
}

impl Token<'_> {
    #[inline(always)]
    pub fn put(self, out: &mut Vec<u8>) {
        match self {
            Token::End => out.push(END),
            Token::Null => out.push(NULL),
            Token::Derived => out.push(DERIVED),
            Token::List => out.push(LIST),
            Token::Integer(value) => put_signed(out, INTEGER, value),
            Token::Real(value) => match decimal(value) {
                Some((digits, places)) => put_signed(out, DECIMAL + places, digits),
                None => {
                    out.push(REAL);
                    out.extend_from_slice(&value.to_le_bytes());
                }
            },
            Token::Text(bytes) => put_tagged(out, TEXT, bytes),
            Token::RawText(bytes) => put_tagged(out, RAW_TEXT, bytes),
            Token::Enum(bytes) => put_tagged(out, ENUM, bytes),
            Token::Verbatim(bytes) => put_tagged(out, VERBATIM, bytes),
            Token::Extension(kind, bytes) => put_tagged(out, EXTENSION + kind, bytes),
            Token::Typed(name) => {
                out.push(TYPED);
                name.put(out);
            }
            Token::Ref(target) => match u32::try_from(target) {
                Ok(narrow) => {
                    out.push(REF);
                    out.extend_from_slice(&narrow.to_le_bytes());
                }
                Err(_) => {
                    out.push(WIDE_REF);
                    out.extend_from_slice(&target.to_le_bytes());
                }
            },
        }
    }
}

/// Points the reference that starts `bytes` at another target.
pub(crate) fn redirect(bytes: &mut [u8], target: u32) {
    match bytes {
        [REF, rest @ ..] if rest.len() >= 4 => rest[..4].copy_from_slice(&target.to_le_bytes()),
        [WIDE_REF, rest @ ..] if rest.len() >= 8 => {
            rest[..8].copy_from_slice(&u64::from(target).to_le_bytes())
        }
        _ => {}
    }
}

/// The fewest decimal digits, and their places, that give back exactly `value`.
fn decimal(value: f64) -> Option<(i64, u8)> {
    // What is exact with some places is exact with more, so only the most that fit are tried.
    let places = POWERS
        .iter()
        .rposition(|power| (value * power).abs() < MAX_DIGITS)?;
    let scaled = value * POWERS[places];
    let digits = (scaled + 0.5f64.copysign(scaled)) as i64;
    ((digits as f64 / POWERS[places]).to_bits() == value.to_bits())
        .then(|| without_zeros(digits, places as u8))
}

fn without_zeros(mut digits: i64, mut places: u8) -> (i64, u8) {
    for (power, zeros) in [(100_000_000, 8), (10_000, 4), (100, 2), (10, 1)] {
        if places >= zeros && digits % power == 0 {
            (digits, places) = (digits / power, places - zeros);
        }
    }
    (digits, places)
}

/// Appends a real that was spelled with these digits and places, as [`Token::put`] would, if that
/// takes no rounding.
#[inline]
pub(super) fn put_spelled(out: &mut Vec<u8>, digits: i64, places: usize) -> bool {
    if places >= POWERS.len() || digits.abs() >= MAX_DIGITS as i64 - 1 {
        return false;
    }
    let (digits, places) = match digits % 10 {
        0 => without_zeros(digits, places as u8),
        _ => (digits, places as u8),
    };
    put_signed(out, DECIMAL + places, digits);
    true
}

#[inline]
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(crate) fn varint_length(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

/// Starts an extension token, whose payload of `length` bytes the caller appends.
pub(crate) fn open_extension(out: &mut Vec<u8>, kind: u8, length: usize) {
    out.push(EXTENSION + kind);
    put_varint(out, length as u64);
}

#[inline]
fn put_signed(out: &mut Vec<u8>, tag: u8, value: i64) {
    out.push(tag);
    put_varint(out, ((value << 1) ^ (value >> 63)) as u64);
}

#[inline]
fn put_tagged(out: &mut Vec<u8>, tag: u8, bytes: &[u8]) {
    out.push(tag);
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// What is left of some encoded bytes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*head)
    }

    #[inline(always)]
    pub fn varint(&mut self) -> Option<u64> {
        if let [byte @ ..0x80, rest @ ..] = self.0 {
            self.0 = rest;
            return Some((*byte).into());
        }
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.array()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    #[inline(always)]
    fn signed(&mut self) -> Option<i64> {
        self.varint()
            .map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    #[inline(always)]
    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = usize::try_from(self.varint()?).ok()?;
        let (head, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        Some(head)
    }

    #[inline(always)]
    pub fn name(&mut self) -> Option<Name<'a>> {
        match self.varint()? {
            0 => self.bytes().map(Name::Spelled),
            number => u16::try_from(number - 1).ok().map(Name::Known),
        }
    }

    #[inline(always)]
    pub fn token(&mut self) -> Option<Token<'a>> {
        let [tag] = self.array()?;
        Some(match tag {
            END => Token::End,
            NULL => Token::Null,
            DERIVED => Token::Derived,
            LIST => Token::List,
            INTEGER => Token::Integer(self.signed()?),
            REAL => Token::Real(f64::from_le_bytes(self.array()?)),
            TEXT => Token::Text(self.bytes()?),
            RAW_TEXT => Token::RawText(self.bytes()?),
            ENUM => Token::Enum(self.bytes()?),
            VERBATIM => Token::Verbatim(self.bytes()?),
            TYPED => Token::Typed(self.name()?),
            REF => Token::Ref(u32::from_le_bytes(self.array()?).into()),
            WIDE_REF => Token::Ref(u64::from_le_bytes(self.array()?)),
            DECIMAL..EXTENSION => {
                Token::Real(self.signed()? as f64 / POWERS[usize::from(tag - DECIMAL)])
            }
            EXTENSION.. => Token::Extension(tag - EXTENSION, self.bytes()?),
            _ => return None,
        })
    }

    /// The digits and places of the next token, if it is a real that is kept as those.
    #[inline]
    pub fn decimal(&mut self) -> Option<(i64, u8)> {
        let [tag @ DECIMAL..EXTENSION, rest @ ..] = self.0 else {
            return None;
        };
        let mut ahead = Cursor(rest);
        let digits = ahead.signed()?;
        *self = ahead;
        Some((digits, tag - DECIMAL))
    }

    /// The next token, with the bytes that encode it.
    #[inline(always)]
    pub fn spelled(&mut self) -> Option<(Token<'a>, &'a [u8])> {
        let before = self.0;
        let token = self.token()?;
        Some((token, &before[..before.len() - self.0.len()]))
    }
}

/// Whole values, up to the end of their list.
impl<'a> Iterator for Cursor<'a> {
    type Item = Term<'a>;

    #[inline]
    fn next(&mut self) -> Option<Term<'a>> {
        let mut ahead = *self;
        let mut depth = 0usize;
        loop {
            match ahead.token()? {
                Token::List | Token::Typed(_) => depth += 1,
                Token::End => depth = depth.checked_sub(1)?,
                _ => {}
            }
            if depth == 0 {
                let term = Term(&self.0[..self.0.len() - ahead.0.len()]);
                *self = ahead;
                return Some(term);
            }
        }
    }
}

/// One whole encoded value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Term<'a>(pub &'a [u8]);

impl<'a> Term<'a> {
    pub const NULL: Term<'static> = Term(&[NULL]);

    /// The first token, which says what the value is.
    #[inline(always)]
    pub fn head(self) -> Token<'a> {
        Cursor(self.0).token().unwrap_or(Token::Null)
    }

    pub fn is_null(self) -> bool {
        matches!(self.head(), Token::Null | Token::Derived)
    }

    /// The word of an enumeration value.
    #[inline]
    pub fn choice(self) -> Option<&'a [u8]> {
        Cursor(self.0.strip_prefix(&[ENUM])?).bytes()
    }

    /// The members of a list or a typed value; nothing for any other.
    #[inline]
    pub fn items(self) -> Cursor<'a> {
        let mut cursor = Cursor(self.0);
        match cursor.token() {
            Some(Token::List | Token::Typed(_)) => cursor,
            _ => Cursor(&[]),
        }
    }

    /// The value without the type that wraps it.
    #[inline]
    pub fn plain(self) -> Term<'a> {
        match self.head() {
            Token::Typed(_) => self.items().next().unwrap_or(Term::NULL),
            _ => self,
        }
    }

    /// The words of a string or an enumeration value.
    pub fn text(self) -> Option<std::borrow::Cow<'a, str>> {
        match self.plain().head() {
            Token::Text(bytes) | Token::Enum(bytes) => Some(String::from_utf8_lossy(bytes)),
            Token::RawText(raw) => Some(super::text::decode(raw).0.into()),
            _ => None,
        }
    }

    pub fn number(self) -> Option<f64> {
        match self.plain().head() {
            Token::Real(value) => Some(value),
            Token::Integer(value) => Some(value as f64),
            _ => None,
        }
    }

    /// The instance that the value refers to.
    #[inline]
    pub fn target(self) -> Option<u32> {
        match self.head() {
            Token::Ref(index) if index < NOWHERE.into() => Some(index as u32),
            _ => None,
        }
    }

    /// Every instance that the value refers to, at any depth.
    #[inline]
    pub fn targets(self) -> impl Iterator<Item = u32> + use<'a> {
        Targets(Cursor(self.0))
    }
}

struct Targets<'a>(Cursor<'a>);

impl Iterator for Targets<'_> {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        loop {
            match self.0.token()? {
                Token::Ref(index) if index < NOWHERE.into() => return Some(index as u32),
                _ => {}
            }
        }
    }
}
