//! Checks the `handler` of a site file.

use interlock_handler_service::http::Url;
use interlock_handler_service::http::tls::Tls;
use interlock_handler_service::{Device, ResetPolicy, SafeStateMessage, UnusableMessage};
use interlock_spec::Diagnostic;
use interlock_spec::yaml::{self, Spanned};

use super::Loader;
use super::interceptor::listens_at;
use crate::site::HandlerPlan;
use crate::site::file::{self, Text};

impl Loader<'_> {
    pub(super) fn handler(&mut self) -> HandlerPlan {
        let handler = &self.file.handler;
        HandlerPlan {
            listen: handler.listen.as_ref().and_then(|text| self.listen(text)),
            data_dir: handler.data_dir(self.folder),
            has_folder_per_address: false,
            reset: (handler.reset.as_ref()).map_or_else(ResetPolicy::default, |it| it.value),
            notify: handler
                .notify
                .iter()
                .filter_map(|it| self.url(it))
                .collect(),
            devices: (handler.devices.iter())
                .filter_map(|device| self.device(device))
                .collect(),
            ignores_device_names: false,
        }
    }

    pub(super) fn empty_reset(&self) -> Option<Diagnostic> {
        let handler = &self.file.handler;
        let reset = handler.reset.as_ref()?;
        (reset.value != ResetPolicy::Manual && handler.devices.is_empty()).then(|| {
            let message = "with no `devices`, this lifts halts without making anything safe";
            let hint = "list each device with its `safe_state`, or write `reset: manual`";
            Diagnostic::warning("reset-without-devices", message)
                .at(yaml::span(reset))
                .hint(hint)
        })
    }

    fn url(&mut self, text: &Text) -> Option<Url> {
        self.parse(text, str::parse, "write it as http://HOST:PORT/PATH")
    }

    fn device(&mut self, device: &file::Device) -> Option<Device> {
        if device.safe_state.is_empty() {
            let hint = "list the SOAP requests that make it safe, or leave the device out";
            self.mistake(&device.name, "this device has no safe state", hint);
        }
        let messages = device.safe_state.iter();
        let safe_state = messages.filter_map(|it| self.message(it)).collect();
        let url = self.url(&device.url)?;
        let mut interceptors = self.file.interceptors.iter();
        if interceptors.any(|interceptor| listens_at(interceptor, &url)) {
            let message = "this is an interceptor, which is suspended during a reset";
            self.mistake(&device.url, message, "write the device's own address");
        }
        Some(Device {
            name: device.name.value.clone(),
            url,
            // Its files are opened when the handler starts.
            tls: Tls::default(),
            safe_state,
        })
    }

    fn message(&mut self, written: &Spanned<file::SafeStateMessage>) -> Option<SafeStateMessage> {
        let file::SafeStateMessage { xml, file, action } = &written.value;
        let (place, body) = match (xml, file) {
            (Some(xml), None) => (xml, xml.value.clone().into_bytes()),
            (None, Some(path)) => (path, self.read_file(path)?),
            _ => {
                let message = "a safe-state message needs either `xml` or `file`";
                self.mistake(written, message, "give exactly one of the two");
                return None;
            }
        };
        let message = SafeStateMessage::new(body.into(), action.as_ref().map(|it| &*it.value));
        let note = |error| match (&error, action) {
            (UnusableMessage::Action, Some(action)) => {
                self.mistake(
                    action,
                    error,
                    "copy the `soapAction` from the device's WSDL",
                );
            }
            _ => self.mistake(place, error, "write a whole SOAP envelope, in UTF-8"),
        };
        message.map_err(note).ok()
    }
}
