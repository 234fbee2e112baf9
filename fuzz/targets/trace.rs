//! A trace, in JSON Lines or as a table, is refused or replays.
#![no_main]

use std::sync::LazyLock;

use interlock_fuzz::{SPEC, compile, replay};
use interlock_spec::Spec;
use interlock_spec::trace::{Dialect, Readings};

static SPECS: LazyLock<[Spec; 2]> = LazyLock::new(|| {
    [SPEC, include_str!("../seeds/spec/pressure.policy")].map(|it| compile(it.as_bytes()).unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    SPECS.iter().for_each(|spec| replay(spec, bytes));
    Readings::new("trace", bytes, Dialect::default())
        .into_iter()
        .flatten()
        .for_each(drop);
});
