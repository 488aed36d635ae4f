//! Killed, changed, damaged and filled up: a build goes on to the same bytes, or says why not.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::time::Instant;

use crate::running::{
    BUILD_PATH, Running, assert_built, file_names, json, mid_build, shell, with_path,
};
use crate::support::Sandbox;

#[test]
#[ignore = "takes a while"]
fn kills_at_random_moments_end_on_the_same_bytes() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(4);
    let mut arc = || format!("v{} v{} {}\n", random.u32(..600), random.u32(..600), random.u8(..9));
    sandbox.write("weighted.txt", (0..1500).map(|_| arc()).collect::<String>());
    sandbox.ok("generate glp --vertices 5000 --edges 20000 -o glp.txt");
    for graph in ["glp.txt --bit-parallel 4", "weighted.txt --weighted --paths --switch-after 2"] {
        let began = Instant::now();
        sandbox.ok(&format!("build {graph} -o expected.hop"));
        let whole = began.elapsed();
        let mut kills = 0;
        let mut resumes = 0;
        while kills < 15 || resumes < 5 {
            let mut work = String::from("work");
            for attempt in 0.. {
                let can_resume = sandbox.run(&format!("status {work}")).code == Some(0);
                let line = match can_resume && random.bool() {
                    true => format!("resume {work}"),
                    false => format!("build {graph} -o g.hop --work-dir {work}"),
                };
                let memory = 32 << random.u32(..4);
                let threads = random.u32(1..4);
                let line = format!("{line} --memory {memory}M --threads {threads} --quiet");
                let mut child = sandbox.command(&line).stderr(Stdio::piped()).spawn().unwrap();
                // Later attempts get longer, so that the longest task ends on any machine.
                std::thread::sleep(whole.mul_f64(random.f64() * f64::from(attempt + 4) / 20.0));
                child.kill().unwrap();
                let ended = child.wait_with_output().unwrap();
                if ended.status.success() {
                    break;
                }
                assert_eq!(ended.status.signal(), Some(9), "{line}: {ended:?}");
                kills += 1;
                if can_resume && random.bool() && sandbox.path(&work).exists() {
                    let moved = format!("moved-{kills}");
                    fs::rename(sandbox.path(&work), sandbox.path(&moved)).unwrap();
                    work = moved;
                }
            }
            assert_built(&sandbox);
            resumes += json(&sandbox, "stats g.hop")["resumes"].as_u64().unwrap();
            fs::remove_file(sandbox.path("g.hop")).unwrap();
        }
        fs::remove_file(sandbox.path("g.hop.build.json")).unwrap();
        for name in file_names(&sandbox, "").iter().filter(|name| name.starts_with("moved-")) {
            fs::remove_dir_all(sandbox.path(name)).unwrap();
        }
    }
}

#[test]
fn standard_input_is_needed_once_and_may_not_change() {
    let sandbox = Sandbox::new();
    let graph = b"a b\nb c\nc a\nc d\n";
    let line = "build - -o g.hop --rank-file ranks";
    sandbox.write("ranks", "d\n");
    assert_eq!(sandbox.pipe("build - -o expected.hop --rank-file ranks", graph).code, Some(0));
    fs::remove_file(sandbox.path("ranks")).unwrap();
    assert_eq!(shell(&sandbox, "mkfifo ranks").0, Some(0));

    for (again, input) in [("resume g.hop.work", &b""[..]), (line, b""), (line, graph)] {
        let mut build = Running::start(&sandbox, line);
        std::io::Write::write_all(&mut build.child.stdin.take().unwrap(), graph).unwrap();
        drop(build.until("vertices: 4"));

        let other = sandbox.pipe(line, b"a b\nb c\nc a\nd c\n");
        assert_eq!(other.code, Some(1));
        assert!(other.stderr.contains("standard input has changed"), "{other:?}");

        let ranks = sandbox.path("ranks");
        let writer = std::thread::spawn(move || fs::write(ranks, "d\n").unwrap());
        let ran = sandbox.pipe(again, input);
        assert!(ran.code == Some(0) && ran.stderr.contains("resuming after"), "{ran:?}");
        writer.join().unwrap();
        assert_built(&sandbox);
    }
}

#[test]
fn a_changed_input_or_option_is_refused_by_name() {
    let sandbox = with_path();
    drop(mid_build(&sandbox));
    for flag in ["--paths", "--rank degree", "--bit-parallel 2", "--no-header"] {
        let name = flag.split(' ').next().unwrap().trim_start_matches("--no");
        sandbox.fails(&format!("{BUILD_PATH} {flag}"), 1, &[name, "has changed", "--restart"]);
    }
    let graph = String::from_utf8(sandbox.read("path.txt")).unwrap();
    for changed in [graph.replace("998 999", "997 999"), graph + "0 999\n"] {
        sandbox.write("path.txt", changed);
        for line in [BUILD_PATH, "resume g.hop.work"] {
            sandbox.fails(line, 1, &["path.txt has changed", "--restart"]);
        }
    }
    sandbox.ok(&format!("{BUILD_PATH} --restart"));
    assert_eq!(sandbox.ok("query g.hop 0 999"), "1\n");
}

#[test]
fn a_second_build_is_refused_while_the_first_lives() {
    let sandbox = with_path();
    let first = mid_build(&sandbox);
    for line in [BUILD_PATH, &format!("{BUILD_PATH} --restart"), "resume g.hop.work"] {
        sandbox.fails(line, 1, &["another build is running"]);
    }
    drop(first);
    sandbox.ok(BUILD_PATH);
    assert_built(&sandbox);
}

#[test]
fn the_users_files_survive() {
    let sandbox = with_path();
    let own = ["0.run", "hopdb-notes.txt", "lock", "manifest.json"];
    fs::create_dir(sandbox.path("g.hop.work")).unwrap();
    own.iter().for_each(|name| sandbox.write(&format!("g.hop.work/{name}"), name));
    drop(mid_build(&sandbox));
    for flags in ["--dry-run", "--restart", ""] {
        sandbox.ok(&format!("{BUILD_PATH} --work-dir g.hop.work {flags}"));
    }
    assert_eq!(file_names(&sandbox, "g.hop.work"), own);
    assert!(own.iter().all(|name| sandbox.read(&format!("g.hop.work/{name}")) == name.as_bytes()));

    let graph = sandbox.read("path.txt");
    std::os::unix::fs::symlink("path.txt", sandbox.path("link.txt")).unwrap();
    for line in ["build path.txt -o ./path.txt", "build link.txt -o path.txt"] {
        sandbox.fails(line, 1, &["it is an input"]);
    }
    assert_eq!(sandbox.read("path.txt"), graph);
}

#[test]
fn a_full_disk_is_an_error_that_says_how_to_go_on() {
    let sandbox = Sandbox::new();
    sandbox.ok("generate glp --vertices 5000 --edges 20000 -o g.txt");
    sandbox.ok("build g.txt -o expected.hop");
    let last = sandbox.read("expected.hop").len() / 1024 - 1;
    for kibibytes in [4, 40, last] {
        sandbox.write("g.hop", "the old index");
        let script = format!("ulimit -f {kibibytes}; hopdb build g.txt -o g.hop --quiet");
        let (code, log) = shell(&sandbox, &script);
        assert!(code == Some(1) && log.contains("File too large"), "{code:?} {log}");
        assert_eq!(sandbox.read("g.hop"), b"the old index");

        let status = json(&sandbox, "status g.hop.work");
        assert_eq!(status["state"], "failed");
        assert!(log.contains(status["error"].as_str().unwrap()));
        assert_eq!(json(&sandbox, "stats g.hop.work")["state"], "failed");

        let (code, log) = shell(&sandbox, "ulimit -f 0; hopdb resume g.hop.work");
        assert_eq!(code, Some(1), "the disk is still full");
        assert_eq!(shell(&sandbox, log.split_once("to go on, run: ").unwrap().1).0, Some(0));
        assert_built(&sandbox);
    }
}

#[test]
fn damaged_and_missing_runs_are_made_again() {
    let sandbox = with_path();
    type Harm = fn(Vec<u8>) -> Option<Vec<u8>>;
    let harms: [Harm; 3] = [
        |_| None,
        |bytes| Some(bytes[..bytes.len() / 2].into()),
        |mut bytes| {
            bytes.iter_mut().step_by(50).for_each(|byte| *byte ^= 4);
            Some(bytes)
        },
    ];
    for harm in harms {
        drop(mid_build(&sandbox));
        for name in file_names(&sandbox, "g.hop.work") {
            let path = sandbox.path("g.hop.work").join(&name);
            if path.is_file() && !name.contains("manifest") && !name.ends_with("lock") {
                let harmed = harm(fs::read(&path).unwrap());
                harmed.map_or_else(|| fs::remove_file(&path), |new| fs::write(&path, new)).unwrap();
            }
        }
        let ran = sandbox.run(BUILD_PATH);
        assert!(ran.code == Some(0) && ran.stderr.contains("making it again"), "{ran:?}");
        assert_built(&sandbox);
    }
}

#[test]
fn a_damaged_manifest_needs_a_restart() {
    let sandbox = with_path();
    drop(mid_build(&sandbox));
    sandbox.write("g.hop.work/hopdb-manifest.json", "{");
    for line in [BUILD_PATH, "resume g.hop.work", "status g.hop.work", "stats g.hop.work"] {
        sandbox.fails(line, 1, &["is damaged", "--restart"]);
    }
    sandbox.ok(&format!("{BUILD_PATH} --restart"));
    assert_built(&sandbox);
}

#[test]
fn a_build_whose_output_folder_is_gone_goes_on_with_another_output() {
    let sandbox = with_path();
    fs::create_dir(sandbox.path("old")).unwrap();
    let line = "build path.txt --undirected --no-reduce -o old/g.hop --work-dir g.hop.work --strategy stepping";
    drop(Running::start(&sandbox, &format!("{line} --log-format json")).until("iteration 4 ("));
    fs::remove_dir(sandbox.path("old")).unwrap();
    let ran = sandbox.run("resume g.hop.work");
    assert!(ran.stderr.contains("old/g.hop") && !ran.stderr.contains("to go on"), "{ran:?}");
    assert!(sandbox.run(BUILD_PATH).stderr.contains("resuming after"));
    assert_built(&sandbox);
}
