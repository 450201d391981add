use std::path::Path;

use sha2::{Digest, Sha256};
use tempfile::TempDir;

use super::*;

// From FIPS 180-2.
const EMPTY: &str = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const MILLION_AS: &str = "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (name, text) in files {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    dir
}

/// Returns how the run ended, and its notes.
fn run_into(out: &mut dyn Write, dir: &Path, options: &str) -> (Outcome<u64>, String) {
    let (mut outcome, mut notes) = (Ok(0), Vec::new());
    let run = |args: Args| {
        outcome = checksum(
            &Args {
                paths: vec![dir.into()],
                ..args
            },
            out,
            &mut notes,
        );
        Ok(())
    };
    support::test(run, options);
    (outcome, String::from_utf8(notes).unwrap())
}

/// The output, with the folder's own name taken out.
fn output(dir: &TempDir, options: &str) -> (Outcome<u64>, String, String) {
    let mut out = Vec::new();
    let (outcome, notes) = run_into(&mut out, dir.path(), options);
    let prefix = format!("{}/", String::from_utf8_lossy(&line::name(dir.path())));
    (
        outcome,
        String::from_utf8_lossy(&out).replace(&prefix, ""),
        notes,
    )
}

#[test]
fn the_default_is_the_source_of_this_crate() {
    // Cargo starts a test in its package's folder. The other tests do not depend on where they are.
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).unwrap();
    let mut out = Vec::new();
    support::test(
        |args| checksum(&args, &mut out, &mut io::sink()).map(drop),
        "",
    );
    let expected = line::format(
        &Sha256::digest(fs::read("src/lib.rs").unwrap()),
        "src/lib.rs".as_ref(),
    );
    assert!(
        out.split_inclusive(|&byte| byte == b'\n')
            .any(|line| line == expected)
    );
}

#[test]
fn paths_are_sorted_as_bytes_and_not_by_directory() {
    let dir = folder(&[("a/z", "abc"), ("a.txt", ""), ("a0", "abc"), ("B", "")]);
    let (outcome, out, notes) = output(&dir, "");
    assert_eq!(
        out,
        format!("{EMPTY}  B\n{EMPTY}  a.txt\n{ABC}  a/z\n{ABC}  a0\n")
    );
    assert_eq!((outcome, notes.as_str()), (Ok(6), ""));
    assert_eq!(output(&folder(&[]), "--timeline").1, "");
}

#[test]
fn files_and_directories_come_in_the_order_given() {
    let dir = folder(&[("z", "abc"), ("d/2", ""), ("d/1", "abc"), ("a", "")]);
    let mut out = Vec::new();
    let run = |args: Args| {
        let paths: Vec<PathBuf> = ["z", "d", "a"].map(|name| dir.path().join(name)).into();
        checksum(&Args { paths, ..args }, &mut out, &mut io::sink()).map(drop)
    };
    support::test(run, "");
    let expected = [("z", "abc"), ("d/1", "abc"), ("d/2", ""), ("a", "")]
        .map(|(name, text)| line::format(&Sha256::digest(text), &dir.path().join(name)));
    assert_eq!(out, expected.concat());
}

#[test]
fn files_larger_than_the_cap_are_hashed_within_it() {
    let million = "a".repeat(1_000_000);
    let dir = folder(&[("1", &million), ("2", "abc"), ("3", &million)]);
    let (outcome, out, notes) = output(&dir, "--jobs 3 --memory 5000 --timeline");
    assert_eq!(outcome, Ok(2_000_003));
    assert_eq!(out, format!("{MILLION_AS}  1\n{ABC}  2\n{MILLION_AS}  3\n"));
    assert!(notes.contains("at most 5000 of the 5000"), "{notes}");
    assert_eq!(
        output(&folder(&[("x", "abc")]), "--memory 1").1,
        format!("{ABC}  x\n")
    );
}

#[test]
fn results_come_in_order_when_the_first_is_last_and_the_ring_wraps() {
    let run = |_: Args| {
        let (stop, jobs) = (CancelToken::new(), Vec::from_iter(0..200));
        let (results, overtaken) = (InOrder::new(4, &stop), proberen::Latch::new(3));
        let work = |&job: &u32| {
            match job {
                0 => overtaken.wait(),
                1..4 => overtaken.count_down(),
                _ => {}
            }
            job
        };
        let taken: Vec<_> = thread::scope(|scope| {
            for _ in 0..6 {
                scope.spawn(|| results.work(&jobs, work));
            }
            jobs.iter()
                .map(|_| results.take_within(std::time::Duration::MAX).unwrap())
                .collect()
        });
        check!(taken == jobs, "the results are in order");
        Ok(())
    };
    support::test(run, "");
}

struct Failing(io::ErrorKind);

impl Write for Failing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(self.0.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_full_disk_is_an_error() {
    let dir = folder(&[("a", "")]);
    let (outcome, _) = run_into(&mut Failing(io::ErrorKind::StorageFull), dir.path(), "");
    assert!(matches!(outcome, Err(Failure::Other(cause)) if cause.starts_with("cannot write")));
}

#[test]
fn a_bad_argument_is_refused() {
    for options in [
        "--memory 0",
        "--memory 1T",
        "--memory K",
        "--jobs 0",
        "no/such/folder",
        "src no/such/file",
    ] {
        let run = |args| checksum(&args, &mut io::sink(), &mut io::sink()).map(drop);
        assert!(
            matches!(support::try_run(run, options), Err(Failure::Usage(_))),
            "{options}"
        );
    }
    assert_eq!(["7", "2k", "3M"].map(size), [Ok(7), Ok(2048), Ok(3 << 20)]);
}

#[cfg(unix)]
mod unix {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::symlink;
    use std::os::unix::net::UnixListener;

    use super::*;

    #[test]
    fn a_closed_pipe_stops_the_workers_in_the_middle_of_a_file() {
        const HUGE: u64 = 4 << 30; // sparse, so it takes no room
        let dir = folder(&[]);
        for name in ["a", "b", "c"] {
            fs::File::create(dir.path().join(name))
                .unwrap()
                .set_len(HUGE)
                .unwrap();
        }
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        // Two workers read, the third waits for memory, and there is no line to write.
        let (outcome, notes) = run_into(
            &mut pipe::Watched(writer),
            dir.path(),
            "--jobs 3 --memory 2M",
        );
        assert!(outcome.unwrap() < HUGE);
        assert_eq!(notes, "");
    }

    #[test]
    fn odd_names_are_written_as_sha256sum_writes_them() {
        let line = |name: &[u8]| line::format(&[0xab], OsStr::from_bytes(name).as_ref());
        assert_eq!(line(b"a\\b\nc\rd"), b"\\ab  a\\\\b\\nc\\rd\n");
        assert_eq!(line(b" caf\xe9\t*"), b"ab   caf\xe9\t*\n");
        assert_eq!(line(b"-"), b"ab  ./-\n");
    }

    #[test]
    fn what_cannot_be_hashed_is_reported_and_the_rest_go_on() {
        let dir = folder(&[("file", "abc")]);
        symlink("nowhere", dir.path().join("broken\nlink")).unwrap();
        symlink(".", dir.path().join("circle")).unwrap();
        symlink("file", dir.path().join("link")).unwrap();
        UnixListener::bind(dir.path().join("socket")).unwrap();
        let (outcome, out, notes) = output(&dir, "");
        assert_eq!(out, format!("{ABC}  file\n{ABC}  link\n"));
        assert_eq!(
            outcome,
            Err(Failure::Other("1 of 5 paths could not be read".into()))
        );
        let expected = [
            "broken\\nlink: No such file",
            "circle: skipped",
            "socket: skipped",
        ];
        assert_eq!(notes.lines().count(), expected.len());
        assert!(
            notes
                .lines()
                .zip(expected)
                .all(|(note, part)| note.contains(part)),
            "{notes}"
        );
    }
}
