//! A ticket: one line that lets a firm find an owner and claim what was shared.

use crate::line;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};
use tenon_concept::{Error, Result};
use tenon_timeline::PublicKey;

const PREFIX: &str = "tenon1-";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Secret(#[serde(with = "serde_bytes")] pub [u8; 16]);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ticket {
    #[serde(rename = "k")]
    pub key: PublicKey,
    /// What the owner calls itself.
    #[serde(rename = "f")]
    pub firm: String,
    #[serde(rename = "a")]
    pub addresses: Vec<String>,
    /// The name of the namespace.
    #[serde(rename = "n")]
    pub namespace: String,
    #[serde(rename = "s")]
    pub secret: Secret,
}

impl fmt::Display for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&line::write(PREFIX, self))
    }
}

impl FromStr for Ticket {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        line::read(PREFIX, "ticket", text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ticket_survives_mail_and_a_cut_one_is_refused() {
        let (firm, namespace) = ("sample".into(), "house".into());
        let ticket = Ticket {
            key: PublicKey([7; 32]),
            firm,
            addresses: Vec::new(),
            namespace,
            secret: Secret([9; 16]),
        };
        let line = ticket.to_string();
        let mailed = format!("> T{}\r\n> {}\n", &line[1..60], &line[60..]);
        assert_eq!(mailed.parse::<Ticket>().unwrap(), ticket);
        for end in 8..line.len() {
            assert!(
                line[..end]
                    .parse::<Ticket>()
                    .unwrap_err()
                    .message
                    .contains("cut off")
            );
        }
    }
}
