//! The part of an import that concerns BCF.

use super::Import;
use super::apply::namespace_address;
use crate::report::Outcome;
use crate::session::Session;
use crate::topics::Incoming;
use crate::write::Founding;
use tenon_concept::Result;
use tenon_exchange::bcf;

impl Import {
    pub(super) fn run_bcf(self, session: &Session) -> Result<Outcome> {
        let address = namespace_address(&self.into)?;
        let base = self.told(session, &address)?.map(|(commit, _)| commit);
        let mut archive = bcf::read(&self.file.bytes, &self.file.name)?;
        archive
            .warnings
            .drain(..)
            .for_each(|warning| session.warn(warning));
        let (summary, mut notes) = (format!("Import {}", self.file.name), Vec::new());
        let mut outcome = session.write(
            &address,
            Founding::Allowed,
            &self.write,
            &summary,
            |draft| {
                notes =
                    Incoming::run(session, draft, &address, archive, base, self.write.intent())?;
                Ok(())
            },
        )?;
        outcome.notes = notes;
        Ok(outcome)
    }
}
