#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| trustlab::fuzz::formula(text));
