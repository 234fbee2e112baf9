//! A whole spec, in any language, is refused or compiles.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    interlock_fuzz::compile(bytes);
});
