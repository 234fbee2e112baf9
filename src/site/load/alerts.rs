//! Checks the `alerts` and the `console` of a site file.

use std::time::Duration;

use interlock_alerts::{Channel, Filter, Place, Protocol, Target, WebhookSecrets};
use interlock_handler_service::{Cause, Secret};
use interlock_spec::suggest;
use interlock_spec::yaml::Spanned;

use super::Loader;
use crate::site::alerts::{AlertsPlan, ChannelFile, ChannelPlan};
use crate::site::file::Text;
use crate::site::tls::TlsLoader;
use crate::site::values::{parse_timeout, parse_upstream};
use crate::site::vitals::VitalsPlan;
use crate::site::{ConsolePlan, HANDLER, MonitorPlan};

impl Loader<'_> {
    /// Only the handler's process reads the channels' secrets.
    pub(super) fn alerts(
        &mut self,
        monitors: &[MonitorPlan],
        vitals: Option<&VitalsPlan>,
        only: Option<&str>,
    ) -> AlertsPlan {
        let file = self.file;
        let room = file.room.as_ref().map(|it| self.name_of_room(it));
        let mut plan = file.alerts.plan(room);
        for it in &file.interceptors {
            let room = it
                .room
                .as_ref()
                .map_or(plan.room.clone(), |it| self.name_of_room(it));
            let device = it.name.value.clone();
            plan.places.insert(device.clone(), Place { device, room });
        }
        let specs = monitors.iter().flat_map(|it| &it.rules.specs);
        let rules = Vec::from_iter(
            specs
                .flat_map(|it| it.rule_ids())
                .chain(vitals.iter().flat_map(|it| &it.seeds).map(|it| &*it.name)),
        );
        for (at, written) in file.alerts.channels.iter().enumerate() {
            let name = &written.name;
            if name.value.trim().is_empty()
                || file.alerts.channels[..at]
                    .iter()
                    .any(|it| it.name.value == name.value)
            {
                let message = format!("the name `{}` is taken or empty", name.value);
                self.mistake(
                    name,
                    message,
                    "each channel's outbox is stored under its name",
                );
            }
            let filter = self.routing(written, &plan, &rules);
            plan.channels.extend(self.channel(written, filter, only));
        }
        plan
    }

    pub(super) fn console(&mut self, only: Option<&str>) -> Option<ConsolePlan> {
        let written = self.file.console.as_ref()?;
        let hint = "write where browsers reach it, such as https://or3.example:8443";
        let url = written
            .url
            .as_ref()
            .and_then(|it| self.parse(it, parse_upstream, hint));
        let tls = written
            .tls
            .as_ref()
            .map(|it| self.tls_loader(only).of_console(it));
        let usual = ConsolePlan::at(self.listen(&written.listen)?);
        let login_lasts = written.login_lasts.map_or(usual.login_lasts, |it| it.0);
        Some(ConsolePlan {
            url,
            login_lasts,
            tls,
            ..usual
        })
    }

    pub(super) fn tls_loader<'a>(&'a mut self, only: Option<&'a str>) -> TlsLoader<'a> {
        TlsLoader::new(self.file, self.folder, self.read, only, &mut self.mistakes)
    }

    fn name_of_room(&mut self, name: &Text) -> String {
        if name.value.trim().is_empty() {
            self.mistake(
                name,
                "a room needs a name",
                "write it as the staff say it, such as OR 3",
            );
        }
        name.value.clone()
    }

    /// A name that is misspelt would keep alerts from the staff without a sign.
    fn routing(&mut self, written: &ChannelFile, plan: &AlertsPlan, rules: &[&str]) -> Filter {
        let rooms = Vec::from_iter(
            plan.places
                .values()
                .map(|it| &*it.room)
                .chain([&*plan.room]),
        );
        for room in written
            .rooms
            .iter()
            .filter(|it| !rooms.contains(&&*it.value))
        {
            let hint = suggest(&room.value, rooms.iter().copied());
            self.mistake(room, format!("there is no room `{}`", room.value), hint);
        }
        for rule in written
            .rules
            .iter()
            .filter(|it| !rules.contains(&&*it.value))
        {
            let is_cause = serde_json::from_value::<Cause>(rule.value.as_str().into()).is_ok();
            // A spec that has mistakes of its own has no rules.
            if !is_cause && self.in_specs.is_empty() {
                let hint = suggest(&rule.value, rules.iter().copied());
                self.mistake(
                    rule,
                    format!("there is no rule or cause `{}`", rule.value),
                    hint,
                );
            }
        }
        let names = |all: &[Text]| all.iter().map(|it| it.value.clone()).collect();
        Filter {
            rooms: names(&written.rooms),
            rules: names(&written.rules),
            priorities: written.priorities.clone(),
            only_escalated: written.only_escalated,
        }
    }

    fn channel(
        &mut self,
        written: &ChannelFile,
        filter: Filter,
        only: Option<&str>,
    ) -> Option<ChannelPlan> {
        let target: Target =
            self.parse(&written.url, str::parse, "the scheme names the protocol")?;
        let (protocol, is_secure) = (target.protocol, target.url.is_secure());
        let mut channel = Channel {
            name: written.name.value.clone(),
            filter,
            ..Channel::to(target)
        };
        channel.heartbeat = written.heartbeat.map_or(channel.heartbeat, |it| it.0);
        if channel
            .heartbeat
            .is_some_and(|it| it < Duration::from_millis(100))
        {
            self.mistake(
                &written.name,
                "this channel's heartbeat is faster than 100ms",
                "60s is usual",
            );
        }
        let timeout = written
            .timeout
            .as_ref()
            .and_then(|it| self.parse(it, parse_timeout, "5s is usual"));
        channel.timeout = timeout.unwrap_or(channel.timeout);
        if let Some(names) =
            self.only_for(&written.hl7, protocol == Protocol::Mllp, "an mllp:// URL")
        {
            channel.hl7 = names.value.clone();
        }
        let tls = self.only_for(&written.tls, is_secure, "a URL with TLS");
        let secret = self.only_for(
            &written.secret_file,
            protocol == Protocol::Webhook,
            "a webhook",
        );
        let token = self.only_for(
            &written.token_file,
            protocol.is_http(),
            "a protocol that runs on HTTP",
        );
        let is_here = |_: &&Text| only.is_none_or(|it| it == HANDLER);
        let hint = "make one with `echo whsec_$(openssl rand -base64 32)`";
        let secrets = secret
            .filter(is_here)
            .and_then(|it| self.secret(it, WebhookSecrets::parse, hint));
        channel.secrets = secrets.unwrap_or_default();
        let hint = "it is sent as `Authorization: Bearer TOKEN`";
        Some(ChannelPlan {
            channel,
            token: token
                .filter(is_here)
                .and_then(|it| self.secret(it, Secret::parse, hint)),
            tls: tls.map(|it| self.tls_loader(only).of_channel(it)),
        })
    }

    fn only_for<'a, T>(
        &mut self,
        key: &'a Option<Spanned<T>>,
        fits: bool,
        what: &str,
    ) -> Option<&'a Spanned<T>> {
        if let Some(key) = key.as_ref().filter(|_| !fits) {
            self.mistake(
                key,
                format!("this has an effect only with {what}"),
                "change the URL, or remove it",
            );
        }
        key.as_ref().filter(|_| fits)
    }

    fn secret<T, E: ToString>(
        &mut self,
        path: &Text,
        parse: fn(&[u8]) -> Result<T, E>,
        hint: &str,
    ) -> Option<T> {
        let contents = self.read_file(path)?;
        parse(&contents)
            .map_err(|bad| self.mistake(path, bad, hint))
            .ok()
    }
}
