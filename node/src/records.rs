//! Every kind of record in the private log.

use crate::{access, mapping, model, news, peers, purge, repair, work};
use tenon_concept::{Context, Result};
use tenon_timeline::{Record, Store};

fn count<R: Record>(store: &Store) -> Result<(&'static str, usize)> {
    let all = store.records::<R>();
    let all = all.at(|| format!("the private log's table `{}`", R::TABLE))?;
    Ok((R::TABLE, all.len()))
}

/// Reads all records, and counts those of each table.
pub fn count_records(store: &Store) -> Result<Vec<(&'static str, usize)>> {
    let tables = [
        count::<access::grant::Grant>,
        count::<access::grant::Narrowed>,
        count::<access::grant::Invitation>,
        count::<access::link::Link>,
        count::<access::user::User>,
        count::<access::user::Former>,
        count::<access::user::Group>,
        count::<access::user::Token>,
        count::<access::visit::Visit>,
        count::<mapping::records::Following>,
        count::<mapping::records::Trace>,
        count::<mapping::records::Dependent>,
        count::<model::extract::Extract>,
        count::<model::lineage::Lineage>,
        count::<model::verdicts::Decided>,
        count::<news::clash::Known>,
        count::<news::mail::Letter>,
        count::<news::mail::Posted>,
        count::<news::notice::Told>,
        count::<news::notice::Tally>,
        count::<news::notice::Passed>,
        count::<news::notice::Reacted>,
        count::<news::subscription::Subscription>,
        count::<news::webhook::Webhook>,
        count::<peers::courier::Correspondence>,
        count::<peers::reclaiming::Unasked>,
        count::<peers::records::Listening>,
        count::<peers::records::Partner>,
        count::<peers::records::Following>,
        count::<peers::records::Fork>,
        count::<purge::erasure::Erased>,
        count::<repair::Mending>,
        count::<work::hold::Holds>,
        count::<work::hold::Edition>,
        count::<work::outbox::Queued>,
        count::<work::outbox::Body>,
        count::<work::outbox::Counter>,
        count::<work::proposal::Answered>,
    ];
    tables.iter().map(|count| count(store)).collect()
}
