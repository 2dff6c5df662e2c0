//! libFuzzer around the target that `KMERLITE_FUZZ` names. See `README.md`.

#![no_main]

use std::error::Error;
use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs, process};

use kmerlite::fuzzing::Fuzzer;

static FUZZER: LazyLock<Fuzzer> = LazyLock::new(|| {
    start().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        process::exit(2)
    })
});

/// Writes the target's seeds to the folder that `KMERLITE_SEEDS` names, if it names one.
fn start() -> Result<Fuzzer, Box<dyn Error>> {
    let Ok(name) = env::var("KMERLITE_FUZZ") else {
        Fuzzer::names().for_each(|name| println!("{name}"));
        process::exit(0)
    };
    kmerlite::silence_caught_panics();
    let fuzzer = Fuzzer::new(&name)?;
    if let Some(folder) = env::var_os("KMERLITE_SEEDS") {
        for (number, seed) in fuzzer.seeds()?.iter().enumerate() {
            fs::write(Path::new(&folder).join(format!("seed-{number}")), seed)?;
        }
    }
    Ok(fuzzer)
}

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&FUZZER); }, |input: &[u8]| {
    FUZZER.run(input).ok();
});
