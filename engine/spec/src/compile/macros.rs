//! Defines the `macros` of a spec file.

use interlock_logic::Schema;

use super::Compiler;
use crate::part::Part;
use crate::yaml;

impl<'a> Compiler<'a> {
    pub(super) fn define_macros(&mut self, part: &'a Part) {
        self.source = &part.source;
        for (head, body) in &part.file.macros.0 {
            let Some((name, parameters)) = signature(&head.value) else {
                let hint = "write it like `between(x, low, high)`, with a different name for each parameter";
                self.mistake(head, "this cannot be the head of a macro", hint);
                continue;
            };
            if self.claim("a macro", name, yaml::span(head)).is_some()
                && let Err(error) = self.spec.schema.define(name, &parameters, &body.value)
            {
                self.note(body, [error]);
            }
        }
    }
}

fn signature(head: &str) -> Option<(&str, Vec<&str>)> {
    let (name, list) = match head.split_once('(') {
        Some((name, rest)) => (name.trim_end(), rest.strip_suffix(')')?.trim()),
        None => (head, ""),
    };
    let parameters = Vec::from_iter(list.split_terminator(',').map(str::trim));
    let is_sound = |(index, parameter): (usize, &&str)| {
        is_name(parameter.strip_prefix('$').unwrap_or(parameter))
            && !parameters[..index].contains(parameter)
    };
    (is_name(name) && parameters.iter().enumerate().all(is_sound)).then_some((name, parameters))
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_numeric())
        && text.chars().all(|it| it.is_alphanumeric() || it == '_')
        && !matches!(text, "true" | "false")
        // A word of the language does not parse by itself.
        && Schema::default().define("name", &[], text).is_ok()
}
