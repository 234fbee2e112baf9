//! Works out which value each constant has after all overrides.

use std::collections::{BTreeMap, HashSet};

use interlock_automata::uppaal::is_uppaal;
use interlock_logic::did_you_mean;

use super::Compiler;
use super::macros::is_name;
use crate::constant::Constant;
use crate::file::Text;
use crate::part::Part;
use crate::{Diagnostic, Source, yaml};

#[derive(Clone)]
struct Setting<'a> {
    source: &'a Source,
    name: &'a Text,
    value: Constant,
}

type Settings<'a> = BTreeMap<&'a str, Setting<'a>>;

impl<'a> Compiler<'a> {
    pub(super) fn define_constants(&mut self, parts: &'a [Part]) {
        let used = words(parts);
        let mut all: Vec<Settings<'a>> = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            self.source = &part.source;
            let (inherited, mut own) = (self.inherit(part, &all), self.own(part));
            for setting in own.values() {
                if !inherited.contains_key(&*setting.name.value)
                    && !used.contains(&*setting.name.value)
                {
                    let is_site = index + 1 == parts.len() && !part.includes.is_empty();
                    self.note_unused(setting.name, &inherited, is_site);
                }
            }
            own.retain(|name, new| self.keeps_kind(part, name, new, &all));
            all.push(inherited.into_iter().chain(own).collect());
        }
        for (name, setting) in all.pop().unwrap_or_default() {
            self.source = setting.source;
            let span = yaml::span(setting.name);
            if self.claim("a constant", name, span.clone()).is_some()
                && let Err(error) = self.spec.schema.define(name, &[], &setting.value.formula())
            {
                self.note_at(span, error);
            }
            self.constants.insert(name, setting.value);
        }
    }

    fn own(&mut self, part: &'a Part) -> Settings<'a> {
        let (source, mut own) = (&part.source, Settings::new());
        for (name, node) in &part.file.constants.0 {
            match Constant::read(source, node) {
                _ if !is_name(&name.value) => self.mistake(
                    name,
                    "this cannot be the name of a constant",
                    "use letters, digits and `_`, and no word of the language",
                ),
                Ok(value) => drop(own.insert(
                    &name.value,
                    Setting {
                        source,
                        name,
                        value,
                    },
                )),
                Err(mistake) => self.mistakes.push(source, mistake),
            }
        }
        own
    }

    fn inherit(&mut self, part: &'a Part, all: &[Settings<'a>]) -> Settings<'a> {
        let mut inherited = Settings::new();
        for (index, entry) in &part.includes {
            for (name, setting) in &all[*index] {
                let first = inherited.entry(name).or_insert_with(|| setting.clone());
                let is_settled = part
                    .file
                    .constants
                    .0
                    .iter()
                    .any(|(own, _)| own.value == *name);
                if first.value.formula() != setting.value.formula() && !is_settled {
                    let [first, second] = [&*first, setting]
                        .map(|it| format!("{} in {}", it.value, it.source.name()));
                    let message = format!("`{name}` is {first}, but {second}");
                    self.mistake(entry, &message, "set it under `constants` in this file");
                }
            }
        }
        inherited
    }

    fn keeps_kind(
        &mut self,
        part: &Part,
        name: &str,
        new: &Setting<'_>,
        all: &[Settings<'_>],
    ) -> bool {
        let mut old = part
            .includes
            .iter()
            .filter_map(|(index, _)| all[*index].get(name));
        let Some(old) = old.find(|old| !old.value.is_like(&new.value)) else {
            return true;
        };
        let (was, file, is) = (old.value.kind(), old.source.name(), new.value.kind());
        let message = format!("`{name}` is {was} in {file}, but {is} here");
        self.mistake(
            new.name,
            &message,
            &format!("write it like `{}`", old.value.formula()),
        );
        false
    }

    /// A misspelt override would leave the included limit in force, without a sign.
    fn note_unused(&mut self, name: &Text, inherited: &Settings<'a>, is_site: bool) {
        let message = format!(
            "`{}` overrides no constant, and nothing uses it",
            name.value
        );
        if let Some(hint) = did_you_mean(&name.value, inherited.keys().copied()) {
            self.mistake(name, &message, &hint);
        } else if is_site {
            let hint = crate::suggest(&name.value, inherited.keys().copied());
            let warning = Diagnostic::warning("unused-constant", message).at(yaml::span(name));
            self.spec.warnings.push(self.source, warning.hint(hint));
        }
    }

    /// Replaces each `{name}` of a constant. Other braces stay, unless they look like a slip.
    pub(super) fn show_constants(&mut self, message: &Text) -> String {
        let mut pieces = message.value.split('{');
        let mut shown = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (name, after) = piece.split_once('}').unwrap_or_default();
            if let Some(value) = self.constants.get(name) {
                shown += &format!("{value}{after}");
                continue;
            }
            let meant = did_you_mean(name, self.constants.keys().copied());
            if let Some(hint) = meant.filter(|_| is_name(name)) {
                self.mistake(message, &format!("there is no constant `{name}`"), &hint);
            }
            shown += &format!("{{{piece}");
        }
        shown
    }
}

/// All that could name a constant.
fn words(parts: &[Part]) -> HashSet<&str> {
    let texts = parts.iter().flat_map(|Part { file, .. }| {
        let filters = file
            .events
            .0
            .iter()
            .filter_map(|(_, it)| it.as_ref()?.filter.as_ref());
        let rules = file.rules.iter().flat_map(|it| {
            it.message
                .iter()
                .chain(&it.formula)
                .chain(it.actions.0.iter().map(|it| &it.1))
        });
        let macros = file.macros.0.iter().map(|(_, body)| body);
        let commands = file.commands.0.iter().flat_map(|(_, it)| {
            let optional = [&it.device, &it.path, &it.action].into_iter().flatten();
            optional.chain([&it.body])
        });
        let replies = file.rules.iter().flat_map(|it| &it.reply);
        let sent = commands.chain(replies.flat_map(|it| it.action.iter().chain([&it.body])));
        let conditions = filters.chain(macros).chain(&file.never_block);
        conditions.chain(rules).chain(sent)
    });
    let is_gap = |it: char| !it.is_alphanumeric() && !matches!(it, '_' | '$' | '@');
    let automata = parts
        .iter()
        .flat_map(Part::sources)
        .map(Source::text)
        .filter(|it| is_uppaal(it));
    let texts = texts.map(|it| it.value.as_str()).chain(automata);
    texts.flat_map(|text| text.split(is_gap)).collect()
}
