//! Dates as people type them, turned into ISO 8601.

use jiff::{Span, Timestamp, civil};

use super::number::is_digits;
use super::options::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date under both orders of day and month, since one cell may not tell which is meant.
#[derive(Clone, Debug, PartialEq)]
pub struct Day {
    dmy: Option<civil::Date>,
    mdy: Option<civil::Date>,
    /// `T` and the time, or nothing.
    clock: String,
}

impl Day {
    pub fn parse(text: &str) -> Option<Day> {
        if !(6..=48).contains(&text.len()) {
            return None;
        }
        let (date, clock) = match text.find(':') {
            Some(colon) => {
                let (date, time) = text.split_at(text[..colon].rfind([' ', 'T'])?);
                (date.trim_end_matches([',', ' ']), clock(&time[1..])?)
            }
            None => (text, String::new()),
        };
        let parts: Vec<&str> = date
            .split(['/', '-', '.', ' ', ','])
            .filter(|p| !p.is_empty())
            .collect();
        let &[first, second, third] = parts.as_slice() else {
            return None;
        };
        if !date.starts_with(first) || !date.ends_with(third) {
            return None;
        }
        let both = |date| (date, date);
        let (dmy, mdy) = match (month(first), month(second)) {
            (Some(month), _) => both(calendar(third, month, second)),
            (_, Some(month)) if first.len() == 4 => both(calendar(first, month, third)),
            (_, Some(month)) => both(calendar(third, month, first)),
            _ => {
                let mark = date
                    .chars()
                    .find(|c| !c.is_ascii_digit())
                    .filter(|c| "/-.".contains(*c))?;
                // `01.02.03` and `10-11-12` number the sections of a specification.
                let short = first.len() != 4 && third.len() != 4;
                if date.matches(mark).count() != 2 || (short && mark != '/') {
                    return None;
                }
                let by_day = || calendar(third, small(second)?, first);
                match mark {
                    _ if first.len() == 4 => both(calendar(first, small(second)?, third)),
                    '.' => both(by_day()),
                    _ => (by_day(), calendar(third, small(first)?, second)),
                }
            }
        };
        dmy.or(mdy).map(|_| Day { dmy, mdy, clock })
    }

    /// The order that this spelling proves.
    pub fn proves(&self) -> Option<DateOrder> {
        match (self.dmy, self.mdy) {
            (Some(_), None) => Some(DateOrder::Dmy),
            (None, Some(_)) => Some(DateOrder::Mdy),
            _ => None,
        }
    }

    pub fn is_ambiguous(&self) -> bool {
        self.proves().is_none() && self.dmy != self.mdy
    }

    /// The date, by `order` only where the spelling leaves it open.
    pub fn iso(&self, order: DateOrder) -> String {
        let date = match order {
            DateOrder::Dmy => self.dmy.or(self.mdy),
            DateOrder::Mdy => self.mdy.or(self.dmy),
        };
        format!("{}{}", date.unwrap_or_default(), self.clock)
    }
}

/// The date that a spreadsheet counts as this many days, between 1954 and 2119.
pub fn from_serial(days: f64) -> Option<String> {
    if days.fract() != 0.0 || !(20_000.0..80_000.0).contains(&days) {
        return None;
    }
    let date = civil::date(1899, 12, 30).checked_add(Span::new().days(days as i64));
    date.ok().map(|date| date.to_string())
}

fn small(digits: &str) -> Option<i8> {
    digits
        .parse()
        .ok()
        .filter(|_| digits.len() <= 2 && is_digits(digits))
}

fn month(word: &str) -> Option<i8> {
    if word.len() < 3 || !word.starts_with(char::is_alphabetic) {
        return None;
    }
    let word = word.to_lowercase();
    MONTHS
        .iter()
        .zip(1..)
        .find(|(name, _)| name.starts_with(&word))
        .map(|(_, month)| month)
}

fn calendar(year: &str, month: i8, day: &str) -> Option<civil::Date> {
    let year = match (year.len(), year.parse().ok()?) {
        (4, year @ 1000..) => year,
        (2, year @ 0..70) => year + 2000,
        (2, year @ 70..) => year + 1900,
        _ => return None,
    };
    civil::Date::new(year, month, small(day)?).ok()
}

fn clock(text: &str) -> Option<String> {
    if format!("2000-01-01T{text}").parse::<Timestamp>().is_ok() {
        return Some(format!("T{text}"));
    }
    let lower = text.to_lowercase();
    let (afternoon, morning) = (lower.strip_suffix("pm"), lower.strip_suffix("am"));
    let (hour, rest) = afternoon
        .or(morning)
        .unwrap_or(&lower)
        .trim()
        .split_once(':')?;
    let hour = match (small(hour)?, afternoon, morning) {
        (hour, Some(_), _) => hour % 12 + 12,
        (hour, _, Some(_)) => hour % 12,
        (hour, ..) => hour,
    };
    let time: civil::Time = format!("{hour:02}:{rest}").parse().ok()?;
    Some(if time == civil::Time::midnight() {
        String::new()
    } else {
        format!("T{time}")
    })
}
