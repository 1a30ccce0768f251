#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    basalt_fuzz::tokens::check(input);
    basalt_fuzz::signatures::check(input);
});
