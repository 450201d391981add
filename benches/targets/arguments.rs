//! `cargo bench` gives every benchmark the same command line, which is usually meant for criterion.

/// Criterion's and the test harness's flags that take a value.
const WITH_VALUE: [&str; 19] = [
    "-b",
    "--baseline",
    "--baseline-lenient",
    "-c",
    "--color",
    "--confidence-level",
    "--format",
    "--load-baseline",
    "--measurement-time",
    "--noise-threshold",
    "--nresamples",
    "--output-format",
    "--plotting-backend",
    "--profile-time",
    "-s",
    "--sample-size",
    "--save-baseline",
    "--significance-level",
    "--warm-up-time",
];

/// Those that take none.
const ALONE: [&str; 12] = [
    "--bench",
    "--discard-baseline",
    "--exact",
    "--ignored",
    "--include-ignored",
    "-n",
    "--nocapture",
    "--noplot",
    "--quick",
    "--quiet",
    "--show-output",
    "--test",
];

/// The command line without the flags that are not ours. It asks for a smoke run if `cargo test` is
/// the caller or `--test` is among them.
pub fn ours(given: Vec<String>) -> Vec<String> {
    let has = |flag: &str| given.iter().any(|argument| argument == flag);
    let under_cargo_test = (given.is_empty() || cfg!(debug_assertions))
        && !["--bench", "--trial", "--list"].into_iter().any(has);
    let smoke = under_cargo_test || has("--test");

    let (mut kept, mut rest) = (Vec::new(), given.into_iter());
    while let Some(argument) = rest.next() {
        let flag = argument.split('=').next().unwrap_or_default();
        if WITH_VALUE.contains(&flag) && flag == argument {
            rest.next();
        } else if !WITH_VALUE.contains(&flag) && !ALONE.contains(&flag) {
            kept.push(argument);
        }
    }
    if smoke {
        kept.extend(["--smoke", "--round=1ms", "--rounds=1"].map(String::from));
    }
    kept
}
