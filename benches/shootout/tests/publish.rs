//! `--publish`, on a checkout of two pages.

use std::fs;
use std::path::Path;

use clap::Parser;
use tempfile::TempDir;

use crate::options::Options;
use crate::{Failure, shootout};

const TABLES: &str = "Before.\n<!-- programs: begin -->\nStale.\n<!-- programs: end -->\nAfter.\n";
const HEADLINE: &str = "Before.\n<!-- headline: begin --><!-- headline: end -->\nAfter.\n";

fn checkout(performance: &str, readme: &str) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("docs")).unwrap();
    fs::write(root.path().join("docs/performance.md"), performance).unwrap();
    fs::write(root.path().join("README.md"), readme).unwrap();
    root
}

/// Returns what it printed.
fn publish(root: &Path) -> Result<String, Failure> {
    let mut options = Options::parse_from("shootout -r 1 -d 1ms --publish".split(' '));
    options.publish = Some(root.into());
    let mut out = Vec::new();
    shootout(&options, Vec::new(), &mut out)?;
    Ok(String::from_utf8(out).unwrap())
}

#[test]
fn the_pages_and_the_chart_get_the_figures_that_were_printed() {
    let root = checkout(TABLES, HEADLINE);
    let out = publish(root.path()).unwrap();
    let [tables, readme, chart] = ["docs/performance.md", "README.md", "docs/programs.svg"]
        .map(|page| fs::read_to_string(root.path().join(page)).unwrap());
    for page in [&tables, &readme] {
        assert!(page.starts_with("Before.\n<!-- ") && page.ends_with(": end -->\nAfter.\n"));
        assert!(!page.contains("Stale"), "{page}");
    }
    assert!(readme.contains("| Idle | Busy, 1 for each CPU | Busy, 4 for each CPU |"));
    for program in ["workers", "sleeper", "task-queue"] {
        assert!(
            tables.contains(program) && chart.contains(program),
            "{program}"
        );
    }

    // A peer that got no CPU in so short a round leaves its group with no mean.
    let idle = out.split("busy process").next().unwrap();
    for group in ["Waiting", "Locking", "Services"] {
        let section = idle.split(&group.to_uppercase()).nth(1).unwrap();
        let section = section.split(", against the better of").nth(1).unwrap();
        let printed = section.split("proberen's geometric mean: ").nth(1);
        let mean = printed.map_or("-", |rest| rest.split(' ').next().unwrap());
        let cell = |page: &str, after: &str, column| {
            let row = page.split(after).nth(1).unwrap();
            row.split(" |").nth(column).unwrap().trim().to_owned()
        };
        assert_eq!(cell(&readme, &format!("| {group}"), 2), mean);
        let table = tables.split(&format!("**{group}**")).nth(1).unwrap();
        for host in 2..5 {
            let mean = cell(&readme, &format!("| {group}"), host);
            assert_eq!(
                cell(table, "**Geometric mean**", host),
                format!("**{mean}**")
            );
        }
        assert!(chart.contains(&format!("\n{mean}\n")), "{mean}");
    }
}

#[test]
fn a_page_with_no_clear_place_for_the_figures_is_refused_before_the_race() {
    let reversed = "<!-- programs: end --><!-- programs: begin -->";
    for (performance, readme, cause) in [
        ("", HEADLINE, "docs/performance.md needs"),
        (reversed, HEADLINE, "docs/performance.md needs"),
        (&TABLES.repeat(2), "", "docs/performance.md needs"),
        (TABLES, "<!-- headline: begin -->", "README.md needs"),
    ] {
        let root = checkout(performance, readme);
        let refused = publish(root.path());
        assert!(
            matches!(&refused, Err(Failure::Usage(said)) if said.starts_with(cause)),
            "{refused:?}"
        );
        assert!(!root.path().join("docs/programs.svg").exists());
    }
}
