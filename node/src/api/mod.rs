//! The one typed API. Each call is a struct that the command line parses, HTTP carries and a
//! program builds; all three run the same code under the same rights.
//!
//! Build a call with `..Default::default()`. Its hidden field `_more` stands for the flags of later
//! releases, and is never to be named.

mod apply;
mod backup;
mod bcf;
mod bundle;
mod bytes;
mod check;
mod checkout;
mod clash;
mod clash_rule;
mod conflict;
mod copy;
mod deadline;
mod diff;
mod edit;
mod evolve;
mod export;
mod flow;
mod geometry;
mod handover;
mod history;
mod hold;
mod import;
mod lifetime;
mod lineage;
mod link;
mod map;
mod merge;
mod mirror;
mod news;
mod operation;
mod outbox;
mod partner;
mod project;
mod purge;
mod query;
mod read;
mod recognize;
mod reference;
mod relations;
mod remove;
mod rename;
mod restore;
mod review;
mod rights;
mod scene;
mod status;
mod table;
mod ticket;
mod topic;
mod user;
mod variant;
mod verify;
mod workspace;

pub use crate::migration::{Impact, Stayed};
pub use crate::news::{Cursor, Level, Notification, Upgrade};
pub use crate::purge::Why;
pub use crate::write::Write;
pub use apply::*;
pub use backup::*;
pub use bundle::*;
pub use bytes::*;
pub use check::*;
pub use checkout::*;
pub use clash::*;
pub use clash_rule::*;
pub use conflict::*;
pub use copy::*;
pub use diff::*;
pub use edit::*;
pub use evolve::*;
pub use export::*;
pub use flow::*;
pub use geometry::*;
pub use handover::*;
pub use history::*;
pub use hold::*;
pub use import::*;
pub use lifetime::*;
pub use lineage::*;
pub use link::*;
pub use map::*;
pub use merge::*;
pub use mirror::*;
pub use news::*;
pub(crate) use operation::{Answered, Operation, Payload, malformed, schemas};
pub use outbox::*;
pub use partner::*;
pub use project::*;
pub use purge::*;
pub use query::*;
pub use read::*;
pub use recognize::*;
pub use reference::*;
pub use relations::*;
pub use remove::*;
pub use rename::*;
pub use restore::*;
pub use review::*;
pub use rights::*;
pub use scene::*;
pub use status::*;
pub use table::*;
pub use ticket::*;
pub use topic::*;
pub use user::*;
pub use variant::*;
pub use verify::*;
pub use workspace::*;

use crate::session::Session;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tenon_concept::Result;

/// Something that a node can be asked to do.
pub trait Call: Named + Serialize + DeserializeOwned + JsonSchema + Send {
    /// What it answers with.
    type Reply: Serialize + DeserializeOwned + JsonSchema + Send;

    #[doc(hidden)]
    const MAKES_WORKSPACE: bool = false;

    /// Whether it may keep all cores busy for long.
    #[doc(hidden)]
    fn is_bulky(&self) -> bool {
        false
    }

    #[doc(hidden)]
    fn run(self, session: &Session) -> Result<Self::Reply>;
}

/// A call's place in the HTTP API.
pub trait Named {
    /// The last part of its route, `POST /api/v1/NAME`.
    const NAME: &'static str;
}

/// A call's reply, with what its caller should be told.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Answer<T> {
    /// The reply.
    pub value: T,
    /// Such as that a partner could not be reached, and how old the copy is.
    pub warnings: Vec<String>,
}

/// A sentence that says what was done.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Done {
    /// The sentence.
    pub done: String,
}

pub(crate) fn done(done: String) -> Result<Done> {
    Ok(Done { done })
}

macro_rules! calls {
    ($($name:literal $call:ty,)*) => {
        $(impl Named for $call {
            const NAME: &'static str = $name;
        })*

        /// The name of every call.
        pub const NAMES: &[&str] = &[$($name),*];

        pub(crate) static OPERATIONS: &[Operation] = &[$(Operation::of::<$call>()),*];
    };
}

calls! {
    "accept" Accept,
    "apply" Apply,
    "approval-list" ApprovalList,
    "approval-show" ApprovalShow,
    "approval-take" ApprovalTake,
    "approval-withdraw" ApprovalWithdraw,
    "approve" Approve,
    "backup" Backup,
    "bundle-read" BundleRead,
    "bundle-write" BundleWrite,
    "catch-up" CatchUp,
    "check" Check,
    "checkout" Checkout,
    "comment" AddComment,
    "commit" CommitWorkspace,
    "clash" FindClashes,
    "clash-file" SaveClashes,
    "clash-rule-accept" ClashAccept,
    "clash-rule-add" ClashRuleAdd,
    "clash-rule-list" ClashRuleList,
    "clash-rule-report" ClashReport,
    "concepts" ListConcepts,
    "conflicts" Conflicts,
    "copy" Duplicate,
    "diff" Diff,
    "discard" Discard,
    "export" Export,
    "fetch" Fetch,
    "geometry" Geometry,
    "grant" Give,
    "group-add" GroupAdd,
    "group-remove" GroupRemove,
    "handover" HandOver,
    "holds" ListHolds,
    "id" Id,
    "import" Import,
    "inbox" Inbox,
    "inbox-read" MarkRead,
    "join" Join,
    "label" SetLabel,
    "link-add" LinkAdd,
    "link-list" LinkList,
    "link-revoke" LinkRevoke,
    "log" Log,
    "ls" List,
    "map-add" MapAdd,
    "map-back" MapBack,
    "map-list" MapList,
    "map-run" MapRun,
    "match" Recognize,
    "migrate" Migrate,
    "mirror-add" MirrorAdd,
    "mirror-remove" MirrorRemove,
    "mv" Move,
    "new" New,
    "outbox" Outbox,
    "outbox-drop" OutboxDrop,
    "outbox-retry" OutboxRetry,
    "owner" SetOwner,
    "pair" Pair,
    "partner-name" NamePartner,
    "point-list" PointList,
    "point-new" PointNew,
    "point-report" PointReport,
    "point-show" PointShow,
    "point-sign" PointSign,
    "point-verify" PointVerify,
    "promote" Promote,
    "purge" Purge,
    "query" Query,
    "query-file" SaveTable,
    "query-table" Tabulate,
    "project-add" ProjectAdd,
    "project-remove" ProjectRemove,
    "project-show" ProjectShow,
    "ref" Vouch,
    "reject" Reject,
    "referrers" Referrers,
    "resolve" Resolve,
    "restore" Restore,
    "retype" Retype,
    "review" Inspect,
    "revoke" Revoke,
    "rights" Explain,
    "rm" Remove,
    "role-list" RoleList,
    "role-set" RoleSet,
    "rule-list" RuleList,
    "rule-set" RuleSet,
    "scene" GetScene,
    "set" Set,
    "share" Share,
    "show" Show,
    "signin" SignIn,
    "split" Split,
    "status" GetStatus,
    "submit" Submit,
    "subscribe" Subscribe,
    "subscriptions" Subscriptions,
    "summary" Summary,
    "sync" Synchronize,
    "task" WorkList,
    "task-abort" TaskAbort,
    "task-edit" TaskEdit,
    "task-file" TaskFile,
    "task-finish" TaskFinish,
    "task-interrupt" TaskInterrupt,
    "task-list" TaskList,
    "task-new" TaskNew,
    "task-remove" TaskRemove,
    "task-show" TaskShow,
    "task-start" TaskStart,
    "takeover" TakeOver,
    "ticket-list" TicketList,
    "ticket-withdraw" TicketWithdraw,
    "timeline" GetLifetime,
    "token-new" TokenNew,
    "token-revoke" TokenRevoke,
    "topic-add" TopicAdd,
    "topic-comment" TopicComment,
    "topic-list" TopicList,
    "topic-show" TopicShow,
    "unlock" Unlock,
    "unify" Unify,
    "unpair" Unpair,
    "unset" Unset,
    "unsubscribe" Unsubscribe,
    "update" Update,
    "user-add" UserAdd,
    "user-list" UserList,
    "user-remove" UserRemove,
    "user-set" UserSet,
    "variant-close" VariantClose,
    "variant-list" VariantList,
    "variant-merge" VariantMerge,
    "variant-new" VariantNew,
    "variant-share" VariantShare,
    "verify" Verify,
    "watch" Watch,
    "webhook-add" WebhookAdd,
    "webhook-list" WebhookList,
    "webhook-remove" WebhookRemove,
    "workflow-list" WorkflowList,
    "workflow-start" WorkflowStart,
    "workflow-templates" WorkflowTemplates,
    "workspace" GetWorkspace,
}
