//! Numbers as people type them: grouped digits, either decimal mark, fractions, feet and inches.

use super::options::Decimal;

const CURRENCIES: [&str; 8] = ["€", "$", "£", "¥", "EUR", "USD", "GBP", "CHF"];

/// A number under both decimal marks, since one cell may not tell which is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Numeral {
    point: Option<f64>,
    comma: Option<f64>,
}

/// A numeral and what is written beside it.
#[derive(Debug, PartialEq)]
pub struct Amount<'a> {
    pub numeral: Numeral,
    /// A unit, a currency, any other words, or nothing.
    pub label: &'a str,
}

impl Numeral {
    pub fn exact(number: f64) -> Numeral {
        Numeral {
            point: Some(number),
            comma: Some(number),
        }
    }

    /// The decimal mark that this spelling proves.
    pub fn proves(self) -> Option<Decimal> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }

    pub fn is_ambiguous(self) -> bool {
        self.proves().is_none() && self.point != self.comma
    }

    /// The number, by `mark` only where the spelling leaves it open.
    pub fn value(self, mark: Decimal) -> f64 {
        let value = match mark {
            Decimal::Point => self.point.or(self.comma),
            Decimal::Comma => self.comma.or(self.point),
        };
        value.unwrap_or_default()
    }

    fn negated(self) -> Numeral {
        Numeral {
            point: self.point.map(|n| -n),
            comma: self.comma.map(|n| -n),
        }
    }
}

pub fn is_currency(label: &str) -> bool {
    CURRENCIES.contains(&label)
}

/// Digits that would be damaged as a number: `007`, a telephone number, a long serial number.
pub fn is_code(text: &str) -> bool {
    let digits = text.strip_prefix('+').unwrap_or(text);
    let telephone = digits.len() < text.len() && digits.len() > 6;
    let padded = digits.len() > 1 && digits.starts_with('0');
    is_digits(digits) && (padded || telephone || digits.len() > 15)
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn amount(text: &str) -> Option<Amount<'_>> {
    let bracketed = text.strip_prefix('(').and_then(|t| t.strip_suffix(')'));
    let trailing = text.strip_suffix('-').filter(|t| !t.ends_with([',', '.']));
    let (mut negative, text) = match bracketed.or(trailing) {
        Some(inner) => (true, inner),
        None => signed(text),
    };
    let mut amount = match CURRENCIES
        .iter()
        .find_map(|c| Some((*c, text.strip_prefix(c)?)))
    {
        Some((currency, rest)) => {
            let (minus, rest) = signed(rest.trim_start());
            negative |= minus;
            let bare = unsigned(rest).filter(|amount| amount.label.is_empty())?;
            Amount {
                label: currency,
                ..bare
            }
        }
        None => unsigned(text)?,
    };
    if negative {
        amount.numeral = amount.numeral.negated();
    }
    Some(amount)
}

fn signed(text: &str) -> (bool, &str) {
    match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn unsigned(text: &str) -> Option<Amount<'_>> {
    if !text.starts_with(|c: char| c.is_numeric() || c == '.' || c == ',') {
        return None;
    }
    if let Some(inches) = feet_and_inches(text) {
        return Some(Amount {
            numeral: Numeral::exact(inches),
            label: "in",
        });
    }
    let (numeral, rest) = match fraction(text) {
        Some((number, rest)) => (Numeral::exact(number), rest),
        None => decimal(text)?,
    };
    // `4A` and `12b` are marks on a drawing far more often than amperes or bars.
    let mark = rest.len() == 1 && rest.starts_with(char::is_alphabetic) && !"mgVW".contains(rest);
    (!mark).then(|| Amount {
        numeral,
        label: rest.trim_start(),
    })
}

/// `5' - 10 3/4"`, in inches.
fn feet_and_inches(text: &str) -> Option<f64> {
    let (feet, rest) = leading_digits(text)?;
    let rest = rest.trim_start();
    let rest = rest
        .strip_prefix(['\'', '′', '’'])
        .or(rest.strip_prefix("ft"))?;
    let rest = rest.trim_start_matches([' ', '-', '–']);
    let (inches, mark) = fraction(rest)
        .or_else(|| decimal(rest).map(|(numeral, mark)| (numeral.value(Decimal::Point), mark)))?;
    matches!(mark.trim(), "\"" | "″" | "”" | "''" | "in").then_some(feet * 12.0 + inches)
}

fn leading_digits(text: &str) -> Option<(f64, &str)> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok().filter(|_| digits.len() < 16)?, rest))
}

/// `3/4`, `1 3/4`, `1-3/4` or `1¾`. Only halves, quarters and so on: `30/60` is no number.
fn fraction(text: &str) -> Option<(f64, &str)> {
    fn part(text: &str) -> Option<(f64, &str)> {
        let eighths = "⅛¼⅜½⅝¾⅞"
            .chars()
            .zip(1..)
            .find(|(c, _)| text.starts_with(*c));
        if let Some((sign, eighths)) = eighths {
            return Some((f64::from(eighths) / 8.0, text.strip_prefix(sign)?));
        }
        let (above, rest) = leading_digits(text).filter(|_| !text.starts_with('0'))?;
        let (below, rest) =
            leading_digits(rest.strip_prefix('/').filter(|r| !r.starts_with('0'))?)?;
        let halved = below <= 256.0 && (below as u32).is_power_of_two();
        (halved && above < below).then_some((above / below, rest))
    }
    part(text).or_else(|| {
        let (whole, rest) = leading_digits(text)?;
        let (part, rest) = part(rest.trim_start_matches([' ', '-']))?;
        Some((whole + part, rest))
    })
}

fn decimal(text: &str) -> Option<(Numeral, &str)> {
    let mut digits = String::new();
    let mut rest = text;
    while let Some(next) = rest.chars().next() {
        let after = &rest[next.len_utf8()..];
        match next {
            '0'..='9' | '.' | ',' => digits.push(next),
            '０'..='９' | '．' | '，' => digits.extend(char::from_u32(next as u32 - 0xfee0)),
            ' ' | '\'' | '’' if after.starts_with(|c: char| c.is_ascii_digit()) => {
                digits.push(' ')
            }
            _ => break,
        }
        rest = after;
    }
    let (exponent, rest) = rest.split_at(exponent_length(&digits, rest));
    let read = |mark, group| {
        let number: f64 = (ungrouped(&digits, mark, group)? + exponent).parse().ok()?;
        number.is_finite().then_some(number)
    };
    let (point, comma) = (read('.', ','), read(',', '.'));
    let numeral = match (point, comma) {
        (None, None) => return None,
        // Nobody groups the digits before an exponent.
        (Some(_), Some(_)) if !exponent.is_empty() => {
            Numeral::exact(if digits.contains(',') { comma? } else { point? })
        }
        _ => Numeral { point, comma },
    };
    Some((numeral, rest))
}

/// `12E3` is an article number; `1.2E3`, `12E+3` and `12e3` are numbers.
fn exponent_length(mantissa: &str, text: &str) -> usize {
    let Some(power) = text.strip_prefix(['e', 'E']) else {
        return 0;
    };
    let unsigned = power.strip_prefix(['+', '-']).unwrap_or(power);
    let digits = unsigned.bytes().take_while(u8::is_ascii_digit).count();
    let code = text.starts_with('E') && unsigned.len() == power.len() && is_digits(mantissa);
    if digits == 0 || code {
        0
    } else {
        text.len() - unsigned.len() + digits
    }
}

/// The digits in Rust's spelling, if they are well formed under this decimal mark.
fn ungrouped(digits: &str, mark: char, group: char) -> Option<String> {
    let (whole, decimals) = match digits.split_once(mark) {
        Some((whole, decimals)) if is_digits(decimals) => (whole, decimals),
        Some(_) => return None,
        None if digits.is_empty() => return None,
        None => (digits, "0"),
    };
    let mut groups = whole.split([group, ' ']);
    let first = groups.next()?;
    let sound = if first.len() == whole.len() {
        first.len() < 2 || !first.starts_with('0')
    } else {
        (1..=3).contains(&first.len()) && !first.starts_with('0') && groups.all(|g| g.len() == 3)
    };
    sound.then(|| format!("0{}.{decimals}", whole.replace([group, ' '], "")))
}
