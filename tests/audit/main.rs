//! The ordering audit: `cargo audit-orderings`.
//!
//! It weakens each ordering in the library and removes each fence, one at a time, and expects some
//! loom model to fail. A site where none does must be explained in `explained.rs`.

mod explained;
mod models;
mod sites;

use std::process::ExitCode;

use models::{Models, in_parallel};
use sites::Site;

enum Verdict {
    Caught { by: String },
    Survived,
    Unreached,
}

fn judge(models: &Models, site: &Site, weaker: &str) -> Verdict {
    let reaching = models.reaching(&site.place);
    let weakening = format!("{} {weaker}", site.place);
    match reaching
        .iter()
        .find(|model| !models.passes(model, &weakening))
    {
        Some(model) => Verdict::Caught {
            by: model.to_string(),
        },
        None if reaching.is_empty() => Verdict::Unreached,
        None => Verdict::Survived,
    }
}

/// Prints the verdict, and returns whether it is acceptable.
fn report(site: &Site, weaker: &str, verdict: &Verdict) -> bool {
    let reason = explained::reason(site, weaker);
    let (fine, outcome) = match (verdict, reason) {
        (Verdict::Caught { by }, None) => (true, format!("caught by {by}")),
        (Verdict::Caught { by }, Some(_)) => (false, format!("EXPLAINED, yet caught by {by}")),
        (Verdict::Survived, Some(reason)) => (true, format!("survived: {reason}")),
        (Verdict::Survived, None) => (false, "SURVIVED, with no explanation".to_owned()),
        (Verdict::Unreached, _) => (false, "UNREACHED by any model".to_owned()),
    };
    println!("{} {} -> {weaker}: {outcome}", site.place, site.order);
    fine
}

fn main() -> ExitCode {
    let filters: Vec<String> = std::env::args().skip(1).collect();
    let mut sites = sites::scan();
    let models = Models::build_and_run();
    for place in models.places() {
        let known = sites.iter().any(|site| site.place == place);
        assert!(known, "a model reached {place}, which the scan missed");
    }
    sites.retain(|site| filters.is_empty() || filters.iter().any(|f| site.place.contains(f)));

    let cases: Vec<(&Site, &str)> = (sites.iter())
        .flat_map(|site| site.weakenings().iter().map(move |&weaker| (site, weaker)))
        .collect();
    let results = in_parallel(&cases, |&(site, weaker)| {
        let verdict = judge(&models, site, weaker);
        let fine = report(site, weaker, &verdict);
        (fine, matches!(verdict, Verdict::Caught { .. }))
    });

    let count = |wanted| results.iter().filter(|&&result| result == wanted).count();
    let (caught, explained) = (count((true, true)), count((true, false)));
    let failed = results.len() - caught - explained;
    println!(
        "\n{} sites, {} weakenings: {caught} caught, {explained} explained",
        sites.len(),
        cases.len()
    );
    println!("audit: {} passed, {failed} failed", caught + explained);
    ExitCode::from(u8::from(failed > 0 || cases.is_empty()))
}
