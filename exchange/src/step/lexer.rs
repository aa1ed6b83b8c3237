//! Turns the text of instances into tokens, counting lines on the way.

use super::token::{Name, Token, put_spelled};
use super::{Fault, Vocabulary, text};
use tenon_concept::limits::MAX_LIST_DEPTH;

/// Whether each byte may stand in a keyword.
const IN_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte < 0x80 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'!');
        byte += 1;
    }
    table
};

const NAME_WINDOW: usize = 48;

/// Looks at 16 bytes at a time.
#[inline(always)]
fn first_bracket(bytes: &[u8; NAME_WINDOW]) -> Option<usize> {
    const ONES: u128 = u128::MAX / 0xff;
    let found = |(at, word): (usize, &[u8; 16])| {
        let zeroed = u128::from_le_bytes(*word) ^ (ONES * u128::from(b'('));
        let marks = zeroed.wrapping_sub(ONES) & !zeroed & (ONES << 7);
        (marks != 0).then(|| 16 * at + marks.trailing_zeros() as usize / 8)
    };
    bytes.as_chunks().0.iter().enumerate().find_map(found)
}

pub(super) struct Lexer<'a> {
    text: &'a [u8],
    vocabulary: &'a Vocabulary,
    pub at: usize,
    pub line: u32,
    pub out: Vec<u8>,
    /// Where each reference starts in `out`.
    pub references: Vec<u32>,
    pub warnings: Vec<Fault>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], vocabulary: &'a Vocabulary, at: usize, line: u32) -> Self {
        Self {
            text,
            vocabulary,
            at,
            line,
            out: Vec::new(),
            references: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn rest(&self) -> &'a [u8] {
        self.text.get(self.at..).unwrap_or(&[])
    }

    /// The next byte that is no space, comment or print directive.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        match self.text.get(self.at) {
            Some(&byte) if byte > b' ' && byte != b'/' && byte != b'\\' => Some(byte),
            _ => self.skip_space(),
        }
    }

    fn skip_space(&mut self) -> Option<u8> {
        loop {
            match *self.rest() {
                [b'\r', b'\n', ..] => (self.at, self.line) = (self.at + 2, self.line + 1),
                [b'\r' | b'\n', ..] => (self.at, self.line) = (self.at + 1, self.line + 1),
                [..=b' ', ..] => self.at += 1,
                [b'\\', b'N' | b'F', b'\\', ..] => self.at += 3,
                [b'/', b'*', ref rest @ ..] => {
                    self.pass(
                        2 + memchr::memmem::find(rest, b"*/").map_or(rest.len(), |end| end + 2),
                    );
                }
                [byte, ..] => return Some(byte),
                [] => return None,
            }
        }
    }

    /// Moves over `length` bytes that may hold line ends.
    fn pass(&mut self, length: usize) {
        let passed = &self.rest()[..length];
        let ends = memchr::memchr2_iter(b'\r', b'\n', passed)
            .filter(|&at| !passed[at..].starts_with(b"\r\n"));
        self.line += ends.count() as u32;
        self.at += length;
    }

    #[inline]
    fn take(&mut self, belongs: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest
            .iter()
            .position(|&byte| !belongs(byte))
            .unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    #[cold]
    pub fn unexpected(&mut self, wanted: &str) -> Fault {
        if self.peek().is_none()
            || memchr::memmem::rfind(self.rest(), b"END-ISO-10303-21").is_none()
        {
            let end = self.rest().len();
            self.pass(end);
            return Fault::new(
                self.line,
                "the file is cut off: it ends before END-ISO-10303-21",
            )
            .hint("copy or export it again; read as it is, it would delete all that is missing");
        }
        let is_after_hash = self.text[..self.at].ends_with(b"#");
        match self.rest() {
            [b'A'..=b'Z', ..] if is_after_hash => return self.unsupported("a constant (`#NAME`)"),
            [b'@', b'A'..=b'Z', ..] => return self.unsupported("a constant (`@NAME`)"),
            [b'@', b'0'..=b'9', ..] => return self.unsupported("a value instance (`@1`)"),
            rest if rest.starts_with(b"&SCOPE") => return self.unsupported("a scope (`&SCOPE`)"),
            _ => {}
        }
        let found: Vec<u8> = self
            .rest()
            .iter()
            .copied()
            .take_while(|&byte| byte >= b' ')
            .take(20)
            .collect();
        Fault::new(
            self.line,
            format!(
                "expected {wanted}, found `{}`",
                String::from_utf8_lossy(&found)
            ),
        )
    }

    /// For what ISO 10303-21 allows, and a model cannot keep.
    pub fn unsupported(&self, what: &str) -> Fault {
        Fault::new(self.line, format!("Tenon does not read {what}"))
            .hint("export the model as one self-contained file, in edition 2 of ISO 10303-21")
    }

    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    #[inline(always)]
    pub fn expect(&mut self, byte: u8) -> Result<(), Fault> {
        if self.eat(byte) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{}`", char::from(byte))))
        }
    }

    /// Moves over `keyword` if it comes next.
    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.peek();
        let start = self.at;
        let found = self.word().eq_ignore_ascii_case(keyword.as_bytes());
        if !found {
            self.at = start;
        }
        found
    }

    fn word(&mut self) -> &'a [u8] {
        self.take(|byte| IN_WORD[usize::from(byte)])
    }

    #[inline(always)]
    fn name(&mut self, wanted: &str) -> Result<Name<'a>, Fault> {
        let next = self.peek();
        // Nearly every name is known, in capitals, and followed by its bracket.
        if let Some(ahead) = self.rest().first_chunk::<NAME_WINDOW>()
            && let Some(length) = first_bracket(ahead)
            && let Some(name) = self.vocabulary.capitalised(&ahead[..length])
        {
            self.at += length;
            return Ok(name);
        }
        match next {
            Some(b'A'..=b'Z' | b'a'..=b'z' | b'_' | b'!') => Ok(self.vocabulary.name(self.word())),
            _ => Err(self.unexpected(wanted)),
        }
    }

    /// The number after a `#`.
    #[inline]
    pub fn id(&mut self) -> Result<u64, Fault> {
        let (id, end) = self.digits(0, self.at);
        let zeros = || self.rest().iter().take_while(|&&byte| byte == b'0').count();
        if end == self.at || end - self.at > 19 && end - self.at - zeros() > 19 {
            return Err(self.unexpected("an instance number"));
        }
        self.at = end;
        Ok(id)
    }

    /// A number with the digits from `at` on added to its end, and where those end.
    #[inline(always)]
    fn digits(&self, mut number: u64, mut at: usize) -> (u64, usize) {
        while let Some(digit @ ..10) = self.text.get(at).map(|byte| byte.wrapping_sub(b'0')) {
            (number, at) = (number.wrapping_mul(10).wrapping_add(digit.into()), at + 1);
        }
        (number, at)
    }

    /// A name, its values and the semicolon.
    pub fn instance(&mut self) -> Result<(), Fault> {
        if self.eat(b'(') {
            Name::COMPLEX.put(&mut self.out);
            while !self.eat(b')') {
                Token::Typed(self.name("the name of an entity")?).put(&mut self.out);
                self.values(1)?;
            }
            Token::End.put(&mut self.out);
        } else {
            self.name("the name of an entity")?.put(&mut self.out);
            self.values(0)?;
        }
        self.expect(b';')
    }

    /// Values between parentheses.
    pub fn values(&mut self, depth: usize) -> Result<(), Fault> {
        if depth >= MAX_LIST_DEPTH {
            return Err(Fault::new(
                self.line,
                format!("lists are nested more than {MAX_LIST_DEPTH} deep"),
            ));
        }
        self.expect(b'(')?;
        if !self.eat(b')') {
            loop {
                self.value(depth)?;
                if !self.eat(b',') {
                    break;
                }
            }
            if !self.eat(b')') {
                return Err(self.unexpected("`,` or `)`"));
            }
        }
        Token::End.put(&mut self.out);
        Ok(())
    }

    /// The values that most of a file is made of; [`Self::other_value`] has the rest.
    #[inline(always)]
    fn value(&mut self, depth: usize) -> Result<(), Fault> {
        match self.peek() {
            Some(b'#') => {
                self.at += 1;
                self.references.push(self.out.len() as u32);
                Token::Ref(self.id()?).put(&mut self.out);
            }
            Some(b'$') => {
                self.at += 1;
                Token::Null.put(&mut self.out);
            }
            Some(b'0'..=b'9' | b'-') if self.short_number() => {}
            Some(b'\'') => self.string()?,
            Some(b'(') => {
                Token::List.put(&mut self.out);
                self.values(depth + 1)?;
            }
            _ => self.other_value(depth)?,
        }
        Ok(())
    }

    /// Takes a number whose digits are its token as they stand, which saves parsing a float.
    #[inline]
    fn short_number(&mut self) -> bool {
        let is_negative = self.text[self.at] == b'-';
        let start = self.at + usize::from(is_negative);
        let (whole, point) = self.digits(0, start);
        let (digits, end) = match self.text.get(point) {
            Some(b'.') => self.digits(whole, point + 1),
            _ => (whole, point),
        };
        let is_plain = point > start
            && end - start <= 18
            && matches!(self.text.get(end), Some(b',' | b')'))
            && !(is_negative && digits == 0);
        if !is_plain {
            return false;
        }
        let digits = digits as i64 * if is_negative { -1 } else { 1 };
        if end == point {
            Token::Integer(digits).put(&mut self.out);
        } else if !put_spelled(&mut self.out, digits, end - point - 1) {
            return false;
        }
        self.at = end;
        true
    }

    fn other_value(&mut self, depth: usize) -> Result<(), Fault> {
        let token = match self.peek() {
            Some(b'*') => {
                self.at += 1;
                Token::Derived
            }
            Some(b'0'..=b'9' | b'-' | b'+') => self.number()?,
            Some(b'.')
                if self.rest().get(1).is_some_and(u8::is_ascii_digit) && self.is_fraction() =>
            {
                self.number()?
            }
            Some(b'.') => {
                self.at += 1;
                let word = self.take(|byte| byte >= b' ' && !b".,()';".contains(&byte));
                self.expect(b'.')?;
                Token::Enum(word)
            }
            Some(b'"') => {
                self.at += 1;
                let mut binary = vec![b'"'];
                while self.peek().is_some_and(|byte| byte.is_ascii_hexdigit()) {
                    binary.extend_from_slice(self.take(|byte| byte.is_ascii_hexdigit()));
                }
                binary.push(b'"');
                Token::Verbatim(&binary).put(&mut self.out);
                return self.expect(b'"');
            }
            _ => {
                let start = self.at;
                let name = self.name("a value")?;
                let word = &self.text[start..self.at];
                if is_not_finite(word) && self.peek() != Some(b'(') {
                    self.odd_number(word)
                } else {
                    Token::Typed(name).put(&mut self.out);
                    return self.values(depth + 1);
                }
            }
        };
        token.put(&mut self.out);
        Ok(())
    }

    /// Tells `.5` from `.2D.`.
    fn is_fraction(&self) -> bool {
        self.rest()[1..]
            .iter()
            .find(|byte| !byte.is_ascii_alphanumeric() && **byte != b'_')
            != Some(&b'.')
    }

    fn number(&mut self) -> Result<Token<'a>, Fault> {
        if let Ok((real, length)) = fast_float2::parse_partial::<f64, _>(self.rest())
            && let (word, [b',' | b')', ..]) = self.rest().split_at(length)
            && real.is_finite()
            && word.contains(&b'.')
        {
            self.at += length;
            return Ok(Token::Real(real));
        }
        let word = self
            .take(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'+' | b'#'));
        let spelled = str::from_utf8(word).unwrap_or_default();
        if !word.contains(&b'.')
            && let Ok(integer) = spelled.parse()
        {
            return Ok(Token::Integer(integer));
        }
        match spelled.parse::<f64>() {
            Ok(real) if real.is_finite() && spelled.contains(['.', 'e', 'E']) => {
                Ok(Token::Real(real))
            }
            Ok(_) => Ok(self.odd_number(word)),
            Err(_) if is_not_finite(word) => Ok(self.odd_number(word)),
            Err(_) => {
                self.at -= word.len();
                Err(self.unexpected("a number"))
            }
        }
    }

    fn odd_number(&mut self, word: &'a [u8]) -> Token<'a> {
        let message = format!(
            "{} is not a usable number; it is kept as written",
            String::from_utf8_lossy(word)
        );
        self.warnings.push(Fault::new(self.line, message));
        Token::Verbatim(word)
    }

    fn string(&mut self) -> Result<(), Fault> {
        let rest = &self.rest()[1..];
        let is_plain = |byte: &u8| matches!(byte, 0x20..0x7f) & (*byte != b'\\');
        // Without an early exit, the check is vectorised.
        if let Some(end) = memchr::memchr(b'\'', rest)
            && rest.get(end + 1) != Some(&b'\'')
            && rest[..end]
                .iter()
                .fold(true, |all, byte| all & is_plain(byte))
        {
            Token::Text(&rest[..end]).put(&mut self.out);
            self.at += end + 2;
            return Ok(());
        }
        let Some(end) = closing_quote(rest) else {
            return Err(self.unexpected("a string that ends"));
        };
        let (decoded, flaw) = text::decode(&rest[..end]);
        match flaw {
            None => Token::Text(decoded.as_bytes()).put(&mut self.out),
            Some(flaw) => {
                Token::RawText(&rest[..end]).put(&mut self.out);
                self.warnings.push(Fault::new(self.line, flaw.warning()));
            }
        }
        self.pass(end + 2);
        Ok(())
    }
}

/// Infinity and NaN, as C runtimes print them.
fn is_not_finite(word: &[u8]) -> bool {
    let word = word.strip_prefix(b"-").unwrap_or(word);
    word.starts_with(b"1.#")
        || [&b"nan"[..], b"inf", b"infinity"]
            .iter()
            .any(|odd| word.eq_ignore_ascii_case(odd))
}

fn closing_quote(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr2(b'\'', b'\\', bytes.get(at..)?)?;
        at += match bytes[at..] {
            [b'\'', b'\'', ..] | [b'\\', b'\\', ..] => 2,
            [b'\'', ..] => return Some(at),
            // Some exporters double the apostrophe after `\S\` and some do not: only the last of a
            // run can close the string, and only before a delimiter.
            [b'\\', b'S', b'\\', b'\'', ref rest @ ..] => {
                let more = rest.iter().take_while(|&&byte| byte == b'\'').count();
                let closes = more > 0 && matches!(rest.get(more), Some(b',' | b')'));
                4 + more - usize::from(closes)
            }
            [b'\\', b'S', b'\\', _, ..] | [b'\\', b'X', b'0' | b'2' | b'4', b'\\', ..] => 4,
            [b'\\', b'P', b'A'..=b'I', b'\\', ..] => 4,
            [b'\\', b'N' | b'F', b'\\', ..] => 3,
            _ => 1,
        };
    }
}
