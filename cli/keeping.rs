//! The commands that keep a node safe, with the files on the user's machine that they need.

use crate::command::Global;
use crate::{Exit, files, terminal};
use clap::{Args, Subcommand};
use std::io::Read;
use std::path::PathBuf;
use tenon_concept::{Context, Error, Result};
use tenon_node::BACKUP_OPENING;
use tenon_node::api::{self, File};
use tenon_node::{Authority, Init};

#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct Passphrase {
    /// The backup is encrypted with the first line of this file
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
}

impl Passphrase {
    fn read(&self) -> Result<Option<String>> {
        let text = self
            .passphrase_file
            .as_deref()
            .map(files::secret)
            .transpose()?;
        Ok(text.map(|text| text.lines().next().unwrap_or_default().to_owned()))
    }
}

/// Make a node for a firm, or restore one from backups
#[derive(Args)]
pub struct Start {
    #[command(flatten)]
    init: Option<Init>,
    /// Restore a whole backup, with any that continue it
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["name", "user"])]
    from: Vec<PathBuf>,
    #[command(flatten)]
    passphrase: Passphrase,
}

impl Start {
    pub fn run(self, global: &Global) -> Result<Exit> {
        let home = global.local("init")?;
        if let Some(init) = &self.init {
            return global.print(&tenon_node::init(&home, init)?);
        }
        let backups = self.from.iter().map(File::read).collect::<Result<_>>()?;
        let identity = tenon_node::restore(&home, backups, self.passphrase.read()?.as_deref())?;
        if let Err(Error { message, hint, .. }) = global.ask(api::CatchUp::default()) {
            terminal::warnings(&[format!("{message}; {}", hint.unwrap_or_default())]);
        }
        global.print(&identity)
    }
}

/// Write the node's key and all its logs to one file, also while it serves
#[derive(Args)]
pub struct Backup {
    /// The file to write. Whoever has it can act as the firm, unless it is encrypted
    file: PathBuf,
    /// Only what is new since this backup
    #[arg(long, value_name = "FILE")]
    since: Option<PathBuf>,
    #[command(flatten)]
    passphrase: Passphrase,
}

impl Backup {
    pub fn run(self, global: &Global) -> Result<Exit> {
        let mut call = api::Backup {
            since: None,
            passphrase: self.passphrase.read()?,
            ..Default::default()
        };
        if let Some(earlier) = &self.since {
            call = call.since(earlier)?;
        }
        let mut start = Vec::new();
        if self.file.is_file() {
            let read = |file: std::fs::File| {
                file.take(BACKUP_OPENING.len() as u64)
                    .read_to_end(&mut start)
            };
            std::fs::File::open(&self.file)
                .and_then(read)
                .at(|| self.file.display())?;
        }
        // Only a whole backup may replace a file, and only another backup.
        if !start.is_empty() && (start != BACKUP_OPENING || self.since.is_some()) {
            return Err(
                Error::invalid("the new backup would replace a file that may be needed")
                    .at(self.file.display())
                    .hint("give it another name"),
            );
        }
        global.save(&self.file, &global.ask(call)?, files::keep)
    }
}

#[derive(Subcommand)]
pub enum Bundle {
    /// Write a signed file with all that a sync would send a partner
    #[group(skip)]
    Write {
        #[command(flatten)]
        call: api::BundleWrite,
        /// The file to write. It is not encrypted
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Check a partner's bundle and take it in, as a sync would
    #[group(skip)]
    Read {
        /// The bundle
        #[arg(value_name = "FILE")]
        path: PathBuf,
        #[command(flatten)]
        call: api::BundleRead,
    },
}

impl Bundle {
    pub fn run(self, global: &Global) -> Result<Exit> {
        match self {
            Self::Write { call, output } => global.save(&output, &global.ask(call)?, files::keep),
            Self::Read { path, call } => {
                let file = File::read(path)?;
                global.print(&global.ask(api::BundleRead { file, ..call })?)
            }
        }
    }
}

#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct RecoveryKey {
    /// The firm's recovery key [default: `recovery-key` in the home]
    #[arg(long, value_name = "FILE")]
    recovery_key: Option<PathBuf>,
}

impl RecoveryKey {
    pub fn read(&self) -> Result<Option<String>> {
        self.recovery_key.as_deref().map(files::secret).transpose()
    }
}

#[derive(Subcommand)]
pub enum Key {
    /// Replace the key with a new one, on the old one's word
    Replace,
    /// Replace a lost or stolen key, and overrule all that it signed beyond this node's logs
    #[group(skip)]
    Recover {
        #[command(flatten)]
        recovery: RecoveryKey,
    },
}

impl Key {
    pub fn run(self, global: &Global) -> Result<Exit> {
        let home = global.local("key")?;
        global.print(&match self {
            Self::Replace => tenon_node::replace_key(&home, Authority::Key)?,
            Self::Recover { recovery } => {
                tenon_node::replace_key(&home, Authority::Recovery(recovery.read()?.as_deref()))?
            }
        })
    }
}
