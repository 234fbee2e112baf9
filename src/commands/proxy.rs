//! `interlock proxy`: a site of one interceptor, one monitor and a handler.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use interlock_handler_service::ResetPolicy;
use interlock_handler_service::http::Url;
use interlock_monitor_service::{Filter, Rules};
use interlock_proxy::{Callbacks, Route, Side, Timeouts};
use interlock_solver::Solver;

use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{
    AdminFlags, AlertFlags, ConsoleFlags, DEFAULT_DATA_DIR, HandlerPlan, InterceptorPlan,
    JournalOptions, LimitFlags, LogOptions, MonitorPlan, RoutePlan, Site, TlsPlan, UpstreamPlan,
    devices_of, parse_address, parse_upstream,
};

const INTERCEPTOR: &str = "proxy";
const MONITOR: &str = "monitor";

/// Guard one SOAP service with the rules of a spec
#[derive(clap::Args)]
#[command(
    after_help = "`interlock reset DIR` or SIGUSR1 resets the rules, and `interlock reload DIR` or SIGHUP reads the spec again. \
SIGTERM and SIGINT stop the proxy cleanly."
)]
pub(crate) struct Arguments {
    /// Where clients connect, such as 127.0.0.1:8080; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    listen: SocketAddr,
    /// The service, such as http://127.0.0.1:9000/
    #[arg(long, value_name = "URL", value_parser = parse_upstream)]
    upstream: Url,
    /// The spec file
    #[arg(long)]
    spec: PathBuf,
    /// Where the journal, the logs and the admin socket are kept [default: interlock-data/IP-PORT]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Append every message to a trace that `replay` reads
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Report violations, but deliver everything
    #[arg(long)]
    shadow: bool,
    #[command(flatten)]
    alerts: AlertFlags,
    #[command(flatten)]
    console: ConsoleFlags,
    #[command(flatten)]
    admin: AdminFlags,
    #[command(flatten)]
    journal: JournalOptions,
    #[command(flatten)]
    logs: LogOptions,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(arguments: Arguments) -> Result<Outcome, Failure> {
    let mut site = site_of(&arguments)?;
    site.reread = Some(Arc::new(move || site_of(&arguments)));
    super::run::until_stopped(&site, None)
}

fn site_of(arguments: &Arguments) -> Result<Site, Failure> {
    let limits = arguments.limits.check()?;
    let access = arguments.admin.check()?;
    let solver = Solver::load()?;
    let spec = files::load_spec_within(limits.spec_bytes, &arguments.spec, &solver)?;
    solver.rest();
    let devices = Vec::from_iter(devices_of(&spec));
    if devices.len() > 1 {
        return Err(Failure::input(format!(
            "the spec's commands are for several devices (`{}`), and a proxy guards one; \
             list them in a site file for `interlock run`",
            devices.join("`, `")
        )));
    }
    let monitor = MonitorPlan {
        name: MONITOR.to_owned(),
        rules: Rules {
            specs: vec![Arc::new(spec)],
            filter: Filter::default(),
        },
        listen: None,
        inside: Some(INTERCEPTOR.to_owned()),
    };
    let interceptor = InterceptorPlan {
        name: INTERCEPTOR.to_owned(),
        listen: arguments.listen,
        control: None,
        side: Side::Service,
        upstream: UpstreamPlan::Device(arguments.upstream.clone()),
        discovery: None,
        routes: vec![RoutePlan {
            monitor: MONITOR.to_owned(),
            route: Route::default(),
            over_http: false,
        }],
        record: arguments.record.clone(),
        shadow: arguments.shadow,
        timeouts: Timeouts::default(),
        callbacks: Callbacks::default(),
    };
    let site = Site {
        cluster: None,
        vitals: None,
        ecgs: Vec::new(),
        monitors: vec![monitor],
        interceptors: vec![interceptor],
        handler: HandlerPlan {
            listen: arguments.admin.admin,
            data_dir: arguments
                .data_dir
                .clone()
                .unwrap_or(DEFAULT_DATA_DIR.into()),
            has_folder_per_address: arguments.data_dir.is_none(),
            reset: ResetPolicy::Manual,
            notify: Vec::new(),
            devices: Vec::new(),
            ignores_device_names: true,
        },
        alerts: arguments
            .alerts
            .plan(INTERCEPTOR, arguments.upstream.authority()),
        console: arguments.console.plan(),
        access,
        logs: arguments.logs.settings(),
        durability: arguments.journal.durability(),
        journals_in: None,
        reread: None,
        tls: TlsPlan::default(),
        limits,
        warnings: None,
    };
    for name in site.refusable_commands() {
        tracing::warn!(
            "a rule, a halt or a reset could refuse command `{name}`; add it to `never_block`"
        );
    }
    Ok(site)
}
