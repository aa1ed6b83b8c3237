//! The commands and their flags. Most are the API's own calls.

use crate::demo::Demo;
use crate::{keeping, manual};
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;
use tenon_node::Serve;
use tenon_node::api::*;

/// A peer-to-peer object model for construction projects
#[derive(Parser)]
#[command(name = "tenon", version, max_term_width = 100, after_help = AFTER_HELP)]
pub struct Cli {
    #[command(flatten)]
    pub global: Global,
    #[command(subcommand)]
    pub command: Command,
}

const AFTER_HELP: &str =
    "An address is [firm:]namespace[/object[/component]][@version].\nNew here? Run `tenon demo`.";

#[derive(Args)]
#[command(about = None, long_about = None, next_help_heading = "Global options")]
pub struct Global {
    /// The node's folder [default: the platform's data folder]
    #[arg(
        long,
        global = true,
        env = "TENON_HOME",
        hide_env_values = true,
        value_name = "DIR"
    )]
    pub home: Option<PathBuf>,
    /// Reach the firm's node from another desk
    #[arg(long, global = true, env = "TENON_URL", hide_env_values = true)]
    pub url: Option<String>,
    /// Act as the user with this token
    #[arg(long, global = true, env = "TENON_TOKEN", hide_env_values = true)]
    pub token: Option<String>,
    /// With an https URL: believe the certificates in this PEM file
    #[arg(
        long,
        global = true,
        env = "TENON_CA",
        hide_env_values = true,
        value_name = "FILE"
    )]
    pub ca: Option<PathBuf>,
    /// Read and write in this workspace or variant
    #[arg(short, long, global = true, value_name = "NAME")]
    pub workspace: Option<String>,
    /// Print one JSON value, or one a line for a stream
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    Demo(Demo),
    Init(keeping::Start),
    Id(Id),
    Status(GetStatus),
    Serve(Serve),
    Signin(SignIn),
    Verify(Verify),
    Backup(keeping::Backup),
    CatchUp(CatchUp),
    /// Replace the node's key, while the node is stopped
    #[command(subcommand)]
    Key(keeping::Key),
    /// Offer a namespace to a partner, which then runs `takeover`
    #[group(skip)]
    Handover {
        #[command(flatten)]
        call: HandOver,
        #[command(flatten)]
        recovery: keeping::RecoveryKey,
    },
    Takeover(TakeOver),

    /// Check a model or a table into a namespace, storing only what changed
    #[group(skip)]
    Import {
        /// An .ifc, .ifcxml, .ifczip, .zip, .bcf, .bcfzip, .csv, .tsv, .xlsx or .toml file
        #[arg(value_name = "FILE")]
        path: PathBuf,
        #[command(flatten)]
        call: Import,
    },
    /// Write objects, now or in any earlier state, as a file
    #[group(skip)]
    Export {
        #[command(flatten)]
        call: Export,
        /// The file, whose extension picks the format: .ifc, .ifczip, .zip, .ifcxml, .glb, .dae, .kml, .kmz, .gml, .bcf, .csv, .tsv, .xlsx, .toml, .json or .schema.json
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Make the concepts and individuals of a definition file as it describes them
    #[group(skip)]
    Apply {
        /// A TOML definition file
        #[arg(value_name = "FILE")]
        path: PathBuf,
        #[command(flatten)]
        call: Apply,
    },
    New(New),
    /// Set an individual's values, or a concept's components
    #[group(skip)]
    Set {
        #[command(flatten)]
        call: Set,
        /// Attach a file as a component
        #[arg(long, value_name = "NAME=PATH")]
        file: Vec<String>,
    },
    Unset(Unset),
    Retype(Retype),
    Promote(Promote),
    Migrate(Migrate),
    Check(Check),
    Mv(Move),
    Rm(Remove),
    Purge(Purge),
    Copy(Duplicate),
    Restore(Restore),
    Submit(Submit),
    Label(SetLabel),

    Checkout(Checkout),
    Update(Update),
    Commit(CommitWorkspace),
    Discard(Discard),
    Holds(ListHolds),
    Unlock(Unlock),
    /// List your commits that wait for a partner, and those that came back
    Outbox {
        #[command(subcommand)]
        command: Option<OutboxCommand>,
    },
    /// Try design alternatives: start, list, share, merge and close them
    #[command(subcommand)]
    Variant(VariantCommand),
    Review(Inspect),
    Split(Split),
    Unify(Unify),
    Pair(Pair),
    Unpair(Unpair),
    Conflicts(Conflicts),
    Resolve(Resolve),
    #[command(flatten)]
    Flow(crate::flow::FlowCommand),
    /// Edit objects together with others, and see each value as it moves
    ///
    /// Reads NAME=VALUE, ADDRESS/NAME=VALUE or `commit [MESSAGE]` from standard input, one a line,
    /// and leaves at its end. When the last editor leaves, everyone's changes become one commit.
    Live(tenon_node::live::Attend),

    Show(Show),
    Ls(List),
    /// List the individuals that match a query, or make a table of them
    #[group(skip)]
    Query {
        #[command(flatten)]
        call: Tabulate,
        /// Write a .csv, .tsv or .xlsx file
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    Summary(Summary),
    Match(Recognize),
    Log(Log),
    /// Say what differs between two states; two files need no node
    Diff {
        /// The earlier state: an address or an IFC file. With -w and no states: that workspace's changes
        #[arg(requires = "b")]
        a: Option<String>,
        /// The later state
        b: Option<String>,
        /// Exit with 5 if anything was added, removed or changed
        #[arg(long)]
        exit_code: bool,
        /// Answer from the copy, without asking a partner's node
        #[arg(long)]
        cached: bool,
    },
    /// Merge two edits of one IFC file, whatever their line numbers. This needs no node
    Merge {
        /// The file that both sides started from
        base: PathBuf,
        /// One edit of it, which prevails where the two clash
        ours: PathBuf,
        /// The other edit
        theirs: PathBuf,
        /// The merged file, which may be one of the three
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Map one firm's concepts to another's, and carry edits back
    #[command(subcommand)]
    Map(MapCommand),

    /// Read many namespaces as one
    #[command(subcommand)]
    Project(ProjectCommand),
    Geometry(Geometry),
    /// List the elements that overlap, come too near, or are there twice
    #[group(skip)]
    Clash {
        #[command(flatten)]
        call: FindClashes,
        /// Write them as topics, in a .bcf or .bcfzip file
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// That file's version of BCF, 2.1 or 3.0
        #[arg(long, value_name = "VERSION", requires = "output")]
        bcf: Option<String>,
    },
    /// Keep clash checks, and see what each commit did to them
    #[command(subcommand)]
    ClashRule(ClashRuleCommand),
    /// Open, list and discuss topics, which travel as BCF
    #[command(subcommand)]
    Topic(TopicCommand),

    Share(Share),
    Join(Join),
    Sync(Synchronize),
    /// Sync by files, where there is no network
    #[command(subcommand)]
    Bundle(keeping::Bundle),
    Fetch(Fetch),
    Accept(Accept),
    /// Print a reference as one line, signed by its owner; or check such a line off-line
    Ref {
        #[command(flatten)]
        call: Vouch,
        /// Check the line that is given in place of an address. This needs no node
        #[arg(long)]
        verify: bool,
    },
    Subscribe(Subscribe),
    Unsubscribe(Unsubscribe),
    Subscriptions(Subscriptions),
    /// List your unread notifications
    #[command(args_conflicts_with_subcommands = true)]
    #[group(skip)]
    Inbox {
        #[command(flatten)]
        call: Inbox,
        #[command(subcommand)]
        read: Option<InboxCommand>,
    },
    /// Print notifications as they come, starting with those that are unread
    Watch,

    Grant(Give),
    Revoke(Revoke),
    Rights(Explain),
    Owner(SetOwner),
    /// Add, list, change and remove users
    #[command(subcommand)]
    User(UserCommand),
    /// Put users into groups, and take them out
    #[command(subcommand)]
    Group(GroupCommand),
    /// Make and revoke tokens
    #[command(subcommand)]
    Token(TokenCommand),
    /// List and withdraw tickets
    #[command(subcommand)]
    Ticket(TicketCommand),
    /// Make, list and revoke secret URLs, for those who have only a browser or a feed reader
    #[command(subcommand)]
    Link(LinkCommand),
    /// Name partners
    #[command(subcommand)]
    Partner(PartnerCommand),
    /// Name the nodes that serve a namespace while this one is off
    #[command(subcommand)]
    Mirror(MirrorCommand),
    /// Post notifications to a URL
    #[command(subcommand)]
    Webhook(WebhookCommand),

    Completions(manual::Completions),
    Man(manual::Man),
}

#[derive(Subcommand)]
pub enum InboxCommand {
    Read(MarkRead),
}

#[derive(Subcommand)]
pub enum OutboxCommand {
    Retry(OutboxRetry),
    Drop(OutboxDrop),
}

#[derive(Subcommand)]
pub enum VariantCommand {
    New(VariantNew),
    List(VariantList),
    Share(VariantShare),
    Merge(VariantMerge),
    Close(VariantClose),
}

#[derive(Subcommand)]
pub enum MapCommand {
    /// Store a mapping with its concepts, run it, and keep it current from now on
    #[group(skip)]
    Add {
        /// A TOML mapping file
        #[arg(value_name = "FILE")]
        path: PathBuf,
        #[command(flatten)]
        call: MapAdd,
    },
    Back(MapBack),
    Run(MapRun),
    List(MapList),
}

#[derive(Subcommand)]
pub enum ProjectCommand {
    Add(ProjectAdd),
    Remove(ProjectRemove),
    Show(ProjectShow),
}

#[derive(Subcommand)]
pub enum ClashRuleCommand {
    Add(ClashRuleAdd),
    List(ClashRuleList),
    Report(ClashReport),
    Accept(ClashAccept),
}

#[derive(Subcommand)]
pub enum TopicCommand {
    Add(TopicAdd),
    Comment(TopicComment),
    List(TopicList),
    Show(TopicShow),
}

#[derive(Subcommand)]
pub enum UserCommand {
    Add(UserAdd),
    List(UserList),
    Set(UserSet),
    Remove(UserRemove),
}

#[derive(Subcommand)]
pub enum GroupCommand {
    Add(GroupAdd),
    Remove(GroupRemove),
}

#[derive(Subcommand)]
pub enum TokenCommand {
    New(TokenNew),
    Revoke(TokenRevoke),
}

#[derive(Subcommand)]
pub enum LinkCommand {
    Add(LinkAdd),
    List(LinkList),
    Revoke(LinkRevoke),
}

#[derive(Subcommand)]
pub enum TicketCommand {
    List(TicketList),
    Withdraw(TicketWithdraw),
}

#[derive(Subcommand)]
pub enum PartnerCommand {
    Name(NamePartner),
}

#[derive(Subcommand)]
pub enum MirrorCommand {
    Add(MirrorAdd),
    Remove(MirrorRemove),
}

#[derive(Subcommand)]
pub enum WebhookCommand {
    Add(WebhookAdd),
    List(WebhookList),
    Remove(WebhookRemove),
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_flags_of_a_command_clash() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
