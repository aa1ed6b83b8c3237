//! Running a command: finding its node, making its call and printing its answer.

use crate::command::*;
use crate::terminal::{self, Page};
use crate::text::Human;
use crate::{Exit, files, log};
use serde::Serialize;
use std::path::{Path, PathBuf};
use tenon_concept::{Error, Result};
use tenon_node::api::{self, Call, File, Side};
use tenon_node::{Client, Serve};

impl Global {
    fn home(&self) -> Result<PathBuf> {
        let default =
            || directories::BaseDirs::new().map(|folders| folders.data_local_dir().join("tenon"));
        self.home.clone().or_else(default).ok_or_else(|| {
            Error::not_found("this user has no data folder").hint("name one with --home")
        })
    }

    fn client(&self, serves: bool) -> Result<Client> {
        match (&self.url, &self.token) {
            (Some(url), Some(token)) => match &self.ca {
                Some(certificates) => Client::connect(url, token).trusting(certificates),
                None => Ok(Client::connect(url, token)),
            },
            (Some(_), None) => {
                Err(Error::refused("--url needs a token").hint("pass --token, or set TENON_TOKEN"))
            }
            (None, token) => Client::open(
                &self.home()?,
                token.as_deref(),
                serves.then(tenon_web::pages),
            ),
        }
    }

    pub fn local(&self, what: &str) -> Result<PathBuf> {
        match self.url {
            Some(_) => Err(Error::invalid(format!(
                "`tenon {what}` runs on the node's own machine"
            ))
            .hint("leave out --url and TENON_URL")),
            None => self.home(),
        }
    }

    pub fn print<T: Human + Serialize>(&self, value: &T) -> Result<Exit> {
        value.remark();
        if self.json {
            terminal::print_json(value)?;
        } else {
            let mut page = Page::default();
            value.write(&mut page);
            page.print()?;
        }
        Ok(value.exit())
    }

    /// The node is closed again before anything is printed, so a slow reader holds nobody up.
    pub fn ask<C: Call>(&self, call: C) -> Result<C::Reply> {
        let answer = terminal::with_progress(C::NAME, || {
            self.client(false)?.call_in(self.workspace.as_deref(), call)
        })?;
        match self.json {
            // They are no part of the value that is printed.
            true => answer.warnings.chunks(1).for_each(terminal::warnings),
            false => terminal::warnings(&answer.warnings),
        }
        Ok(answer.value)
    }

    pub fn call<C: Call<Reply: Human>>(&self, call: C) -> Result<Exit> {
        self.print(&self.ask(call)?)
    }

    pub fn download(&self, path: &Path, call: impl Call<Reply = api::Exported>) -> Result<Exit> {
        self.save(path, &self.ask(call)?, files::write)
    }

    pub fn save(
        &self,
        path: &Path,
        exported: &api::Exported,
        write: fn(&Path, &[u8]) -> Result<()>,
    ) -> Result<Exit> {
        write(path, &exported.file.bytes)?;
        self.print(&crate::text::Saved {
            file: path.display().to_string(),
            bytes: exported.file.bytes.len(),
            objects: exported.objects,
        })
    }
}

pub fn run(global: &Global, command: Command) -> Result<Exit> {
    match command {
        Command::Demo(demo) => demo.run().map(|()| Exit::Done),
        Command::Completions(completions) => completions.run(),
        Command::Man(man) => man.run(),
        Command::Init(init) => init.run(global),
        Command::Backup(backup) => backup.run(global),
        Command::Bundle(bundle) => bundle.run(global),
        Command::Key(key) => key.run(global),
        Command::Handover { call, recovery } => global.call(api::HandOver {
            recovery_key: recovery.read()?,
            ..call
        }),
        Command::Takeover(call) => global.call(call),
        Command::CatchUp(call) => global.call(call),
        Command::Serve(options) => serve(global, options),
        Command::Live(_) if global.workspace.is_some() => {
            usage("a live session edits the common model; leave out -w")
        }
        Command::Live(attend) => {
            log::start(log::asked(), None);
            crate::live::run(global, &global.client(true)?, attend)
        }
        Command::Watch => watch(global),
        Command::Import { path, call } => global.call(api::Import {
            file: File::read(path)?,
            ..call
        }),
        Command::Apply { path, call } => global.call(api::Apply {
            file: File::read(path)?,
            ..call
        }),
        Command::Set { call, file } => {
            let files = file
                .iter()
                .map(|word| files::attachment(word))
                .collect::<Result<_>>()?;
            global.call(api::Set { files, ..call })
        }
        Command::Export { call, output } => {
            let name = files::name(&output);
            global.download(&output, api::Export { name, ..call })
        }
        Command::Diff {
            a,
            b,
            exit_code,
            cached,
        } => {
            let changes = match (
                a.map(files::side).transpose()?,
                b.map(files::side).transpose()?,
            ) {
                (Some(Side::File(from)), Some(Side::File(to))) => {
                    terminal::with_progress("diff", || api::diff_files(from, to))?
                }
                (Some(from), Some(to)) => global.ask(api::Diff {
                    from,
                    to,
                    cached,
                    ..Default::default()
                })?,
                _ if global.workspace.is_some() => {
                    global
                        .ask(api::GetWorkspace {
                            ..Default::default()
                        })?
                        .changes
                }
                _ => usage("give two states to compare, or -w NAME"),
            };
            global.print(&changes)?;
            Ok(if exit_code && !changes.is_empty() {
                Exit::Different
            } else {
                Exit::Done
            })
        }
        Command::Merge {
            base,
            ours,
            theirs,
            output,
        } => {
            let (base, ours, theirs) = (File::read(base)?, File::read(ours)?, File::read(theirs)?);
            let merge = || api::merge_files(base, ours, theirs, &files::name(&output));
            let merged = terminal::with_progress("merge", merge)?;
            files::write(&output, &merged.bytes)?;
            global.print(&merged)
        }
        Command::Ref { call, verify: true } => {
            global.print(&crate::text::Checked(api::Proof::check(&call.address)?))
        }
        Command::Ref {
            call,
            verify: false,
        } => global.call(call),
        Command::Inbox {
            read: Some(InboxCommand::Read(call)),
            ..
        } => global.call(call),
        Command::Inbox { call, read: None } => global.call(call),
        Command::Map(MapCommand::Add { path, call }) => global.call(api::MapAdd {
            file: File::read(path)?,
            ..call
        }),
        Command::Map(MapCommand::Back(call)) => global.call(call),
        Command::Map(MapCommand::Run(call)) => global.call(call),
        Command::Map(MapCommand::List(call)) => global.call(call),
        Command::Id(call) => global.call(call),
        Command::Status(_) if global.workspace.is_some() => global.call(api::GetWorkspace {
            ..Default::default()
        }),
        Command::Status(call) => global.call(call),
        Command::Verify(call) => global.call(call),
        Command::New(call) => global.call(call),
        Command::Unset(call) => global.call(call),
        Command::Retype(call) => global.call(call),
        Command::Promote(call) => global.call(call),
        Command::Migrate(call) => global.call(call),
        Command::Check(call) => global.call(call),
        Command::Mv(call) => global.call(call),
        Command::Rm(call) => global.call(call),
        Command::Purge(call) => purge(global, call),
        Command::Copy(call) => global.call(call),
        Command::Restore(call) => global.call(call),
        Command::Submit(call) => global.call(call),
        Command::Label(call) => global.call(call),
        Command::Checkout(_) | Command::Update(_) | Command::Commit(_) | Command::Discard(_)
            if global.workspace.is_none() =>
        {
            usage("name the workspace with -w NAME")
        }
        Command::Checkout(call) => global.call(call),
        Command::Update(call) => global.call(call),
        Command::Commit(call) => global.call(call),
        Command::Discard(call) => global.call(call),
        Command::Holds(call) => global.call(call),
        Command::Unlock(call) => global.call(call),
        Command::Outbox { command: None } => global.call(api::Outbox {
            ..Default::default()
        }),
        Command::Outbox {
            command: Some(OutboxCommand::Retry(call)),
        } => global.call(call),
        Command::Outbox {
            command: Some(OutboxCommand::Drop(call)),
        } => global.call(call),
        Command::Variant(VariantCommand::New(call)) => global.call(call),
        Command::Variant(VariantCommand::List(call)) => global.call(call),
        Command::Variant(VariantCommand::Share(call)) => global.call(call),
        Command::Variant(VariantCommand::Merge(call)) => global.call(call),
        Command::Variant(VariantCommand::Close(call)) => global.call(call),
        Command::Review(call) => global.call(call),
        Command::Split(call) => global.call(call),
        Command::Unify(call) => global.call(call),
        Command::Pair(call) => global.call(call),
        Command::Unpair(call) => global.call(call),
        Command::Conflicts(call) => global.call(call),
        Command::Resolve(call) => global.call(call),
        Command::Flow(command) => crate::flow::run(global, command),
        Command::Show(call) => global.call(call),
        Command::Ls(call) => global.call(call),
        Command::Query {
            call,
            output: Some(output),
        } => {
            let name = files::name(&output);
            global.download(
                &output,
                api::SaveTable {
                    table: call,
                    name,
                    ..Default::default()
                },
            )
        }
        Command::Query { call, .. } if call.is_list() => global.call(call.query),
        Command::Query { call, .. } => global.call(call),
        Command::Summary(call) => global.call(call),
        Command::Match(call) => global.call(call),
        Command::Log(call) => global.call(call),
        Command::Project(ProjectCommand::Add(call)) => global.call(call),
        Command::Project(ProjectCommand::Remove(call)) => global.call(call),
        Command::Project(ProjectCommand::Show(call)) => global.call(call),
        Command::Geometry(call) => global.call(call),
        Command::Clash {
            call: check,
            output: Some(output),
            bcf,
        } => {
            let name = files::name(&output);
            global.download(
                &output,
                api::SaveClashes {
                    check,
                    name,
                    bcf,
                    ..Default::default()
                },
            )
        }
        Command::Clash { call, .. } => global.call(call),
        Command::Topic(TopicCommand::Add(call)) => global.call(call),
        Command::Topic(TopicCommand::Comment(call)) => global.call(call),
        Command::Topic(TopicCommand::List(call)) => global.call(call),
        Command::Topic(TopicCommand::Show(call)) => global.call(call),
        Command::ClashRule(ClashRuleCommand::Add(call)) => global.call(call),
        Command::ClashRule(ClashRuleCommand::List(call)) => global.call(call),
        Command::ClashRule(ClashRuleCommand::Report(call)) => global.call(call),
        Command::ClashRule(ClashRuleCommand::Accept(call)) => global.call(call),
        Command::Share(call) => global.call(call),
        Command::Join(call) => global.call(call),
        Command::Sync(call) => global.call(call),
        Command::Fetch(call) => global.call(call),
        Command::Accept(call) => global.call(call),
        Command::Subscribe(call) => global.call(call),
        Command::Unsubscribe(call) => global.call(call),
        Command::Subscriptions(call) => global.call(call),
        Command::Grant(call) => global.call(call),
        Command::Revoke(call) => global.call(call),
        Command::Rights(call) => global.call(call),
        Command::Owner(call) => global.call(call),
        Command::User(UserCommand::Add(call)) => global.call(call),
        Command::User(UserCommand::List(call)) => global.call(call),
        Command::User(UserCommand::Set(call)) => global.call(call),
        Command::User(UserCommand::Remove(call)) => global.call(call),
        Command::Group(GroupCommand::Add(call)) => global.call(call),
        Command::Group(GroupCommand::Remove(call)) => global.call(call),
        Command::Token(TokenCommand::New(call)) => global.call(call),
        Command::Token(TokenCommand::Revoke(call)) => global.call(call),
        Command::Signin(call) => global.call(call),
        Command::Link(LinkCommand::Add(call)) => global.call(call),
        Command::Link(LinkCommand::List(call)) => global.call(call),
        Command::Link(LinkCommand::Revoke(call)) => global.call(call),
        Command::Ticket(TicketCommand::List(call)) => global.call(call),
        Command::Ticket(TicketCommand::Withdraw(call)) => global.call(call),
        Command::Partner(PartnerCommand::Name(call)) => global.call(call),
        Command::Mirror(MirrorCommand::Add(call)) => global.call(call),
        Command::Mirror(MirrorCommand::Remove(call)) => global.call(call),
        Command::Webhook(WebhookCommand::Add(call)) => global.call(call),
        Command::Webhook(WebhookCommand::List(call)) => global.call(call),
        Command::Webhook(WebhookCommand::Remove(call)) => global.call(call),
    }
}

/// Ends with a usage error that the parser could not see.
fn usage(message: &str) -> ! {
    <Cli as clap::CommandFactory>::command()
        .error(clap::error::ErrorKind::MissingRequiredArgument, message)
        .exit()
}

/// A person is shown what would go, and types the address again. A script is taken at its word.
fn purge(global: &Global, call: api::Purge) -> Result<Exit> {
    if !call.yes && !call.dry_run && terminal::is_attended() {
        let mut page = Page::default();
        let trial = api::Purge {
            dry_run: true,
            ..call.clone()
        };
        global.ask(trial)?.write(&mut page);
        if terminal::ask(page, "This cannot be undone. Type the address again")? != call.address {
            return Err(
                Error::invalid("that is not the address, and nothing was purged")
                    .hint("run it again, if you mean it"),
            );
        }
    }
    global.call(api::Purge { yes: true, ..call })
}

fn serve(global: &Global, mut flags: Serve) -> Result<Exit> {
    crate::memory::prepare_to_last();
    let home = global.local("serve")?;
    flags.log_level = flags.log_level.or_else(log::asked);
    let options = flags.configured(&home)?;
    log::start(options.log_level, options.log_format);
    let client = Client::open(&home, None, None)?;
    let await_interrupt = terminal::catch_interrupt()?;
    global.print(&client.serve(&options, tenon_web::pages())?)?;
    await_interrupt();
    Ok(Exit::Done)
}

fn watch(global: &Global) -> Result<Exit> {
    crate::memory::prepare_to_last();
    log::start(log::asked(), None);
    let (client, mut after) = (global.client(true)?, api::Cursor::default());
    loop {
        let heard = client
            .call(api::Watch {
                after,
                wait_ms: u64::MAX,
                ..Default::default()
            })?
            .value;
        for notification in &heard.notifications {
            global.print(notification)?;
        }
        after = heard.cursor;
    }
}
