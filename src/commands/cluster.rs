//! `interlock cluster`.

use std::io::{self, Write};
use std::path::PathBuf;

use futures_util::future::join_all;
use interlock_cluster::{Cluster, ClusterError, Rollout, RoomReport};
use interlock_spec::suggest;
use tokio::runtime::Runtime;

use super::{Format, on_one_line, print_json};
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{RoomPlan, Site};

/// What `{name}` stands for in the site file's `cluster`.
const OPERATOR: &str = "operator";

/// See a cluster's rooms, and roll out their specs
#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show each room's state, leader, lag and specs
    Status {
        #[command(flatten)]
        rooms: Rooms,
        /// How to print it
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Check the specs in the files, and put them in force room by room
    Publish {
        #[command(flatten)]
        rooms: Rooms,
        /// Run them beside the specs in force, where they report and block nothing
        #[arg(long)]
        shadow: bool,
    },
    /// End a shadow run, or else go back to the specs before
    Rollback(Rooms),
    /// Put one room's devices in their safe state, and begin a new epoch there
    Reset(Rooms),
}

#[derive(clap::Args)]
struct Rooms {
    /// A room's site file, or one that lists `rooms`
    site: PathBuf,
    /// Only the room with this id; repeatable
    #[arg(long, value_name = "ID")]
    room: Vec<String>,
}

type Chosen<'a> = [(&'a Site, &'a RoomPlan)];

pub(super) fn run(Arguments { action }: &Arguments) -> Result<Outcome, Failure> {
    let (Action::Status { rooms, .. }
    | Action::Publish { rooms, .. }
    | Action::Rollback(rooms)
    | Action::Reset(rooms)) = action;
    let site = super::run::load(
        &files::read_source(&rooms.site)?,
        &rooms.site,
        Some(OPERATOR),
    )?;
    let plan = site
        .cluster
        .as_ref()
        .ok_or_else(|| Failure::input(format!("{} has no `cluster`", rooms.site.display())))?;
    let chosen = rooms.choose(&site)?;
    match action {
        Action::Publish { .. } => chosen.iter().try_for_each(|it| test_specs(it.0))?,
        Action::Reset(_) if chosen.len() > 1 => {
            return Err(Failure::input("name the one room to reset, with --room"));
        }
        _ => {}
    }
    let by = format!(
        "cluster:{}",
        std::env::var("USER").unwrap_or(OPERATOR.into())
    );
    Runtime::new().map_err(Failure::other)?.block_on(async {
        let cluster = Cluster::visit(&plan.settings)
            .await
            .map_err(Failure::other)?;
        match action {
            Action::Status { format, .. } => status(&cluster, &chosen, *format).await,
            Action::Publish { shadow, .. } => {
                one_by_one(&chosen, async |it| {
                    cluster.publish(&it.id, &it.bundle, *shadow, &by).await
                })
                .await
            }
            Action::Rollback(_) => {
                one_by_one(&chosen, async |it| cluster.roll_back(&it.id, &by).await).await
            }
            Action::Reset(_) => reset(&cluster, &chosen, &by).await,
        }
    })
}

impl Rooms {
    fn choose<'a>(&self, site: &'a Site) -> Result<Vec<(&'a Site, &'a RoomPlan)>, Failure> {
        let mut all = site.rooms();
        let ids = Vec::from_iter(all.iter().map(|it| it.1.id.to_string()));
        if let Some(unknown) = self.room.iter().find(|it| !ids.contains(it)) {
            let hint = suggest(unknown, ids.iter().map(|it| &**it));
            return Err(Failure::input(format!(
                "there is no room `{unknown}`; {hint}"
            )));
        }
        all.retain(|it| self.room.is_empty() || self.room.contains(&it.1.id.to_string()));
        Ok(all)
    }
}

fn test_specs(site: &Site) -> Result<(), Failure> {
    for spec in site.replicated_rules().0.values().flat_map(|it| &it.specs) {
        if let Some(failed) = spec
            .test(&files::read)?
            .tests
            .iter()
            .find(|it| !it.passed())
        {
            let (test, room) = (&failed.name, site.name());
            return Err(Failure::input(format!(
                "nothing is published: the test `{test}` fails in the specs of {room}; see `interlock test`"
            )));
        }
    }
    Ok(())
}

fn short(version: &str) -> &str {
    version.get(..12).unwrap_or(version)
}

fn versions(current: &str, shadow: Option<&str>) -> String {
    let shadow = shadow.map(|it| format!(", and {} in shadow", short(it)));
    format!("{}{}", short(current), shadow.unwrap_or_default())
}

/// The first room that fails ends it.
async fn one_by_one(
    rooms: &Chosen<'_>,
    change: impl AsyncFn(&RoomPlan) -> Result<Rollout, ClusterError>,
) -> Result<Outcome, Failure> {
    for (index, (_, room)) in rooms.iter().enumerate() {
        let left = rooms.len() - index - 1;
        let done = change(room).await.map_err(|it| {
            Failure::other(format!(
                "room {}: {it}. Rooms after it, left as they are: {left}",
                room.id
            ))
        })?;
        writeln!(
            io::stdout(),
            "{} has the specs {}",
            room.id,
            versions(&done.current, done.shadow.as_deref())
        )
        .map_err(Failure::output)?;
    }
    Ok(Outcome::Success)
}

async fn reset(cluster: &Cluster, rooms: &Chosen<'_>, by: &str) -> Result<Outcome, Failure> {
    for (_, RoomPlan { id, .. }) in rooms {
        let answer = cluster
            .reset(id, by)
            .await
            .map_err(|it| Failure::other(format!("the handler of {id} does not answer: {it}")))?;
        let epoch = answer.map_err(Failure::other)?;
        writeln!(io::stdout(), "{id} is reset, and epoch {epoch} has begun")
            .map_err(Failure::output)?;
    }
    Ok(Outcome::Success)
}

async fn status(cluster: &Cluster, rooms: &Chosen<'_>, format: Format) -> Result<Outcome, Failure> {
    let reports = join_all(
        rooms
            .iter()
            .map(|(site, room)| cluster.report_of(&room.id, site.name())),
    )
    .await;
    let print = |report: &RoomReport| match format {
        Format::Json => print_json(&mut io::stdout(), report),
        Format::Text => writeln!(io::stdout(), "{}", on_one_line(&line(report))),
    };
    reports
        .iter()
        .try_for_each(print)
        .map_err(Failure::output)?;
    Ok(if reports.iter().all(RoomReport::is_well) {
        Outcome::Success
    } else {
        Outcome::Violation
    })
}

fn line(
    RoomReport {
        id,
        leader,
        handler,
        ..
    }: &RoomReport,
) -> String {
    let leader = leader.as_ref().map_or("NO LEADER".into(), |it| {
        format!(
            "led by {}, lag {:.1} ms, specs {}",
            it.member,
            it.lag_ms,
            versions(&it.spec, it.shadow.as_deref())
        )
    });
    let handler = handler.as_ref().map_or("NO HANDLER".into(), |it| {
        format!(
            "{}, active incidents: {}, handled by {}",
            it.state, it.active_incidents, it.member
        )
    });
    format!("{id}: {handler}; {leader}")
}
