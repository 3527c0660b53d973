//! Ctrl-C keeps what a job has done.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::thread;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::cli::Scratch;
use crate::support::report::Report;

/// Runs an endless job with a report, and interrupts it once a line holds `awaited`. Its standard input
/// stays open, and is idle after `input`.
fn interrupt(scratch: &Scratch, arguments: &str, input: Vec<u8>, awaited: &str) -> Report {
    let mut child = scratch.command(&format!("{arguments} --json --report page.html")).spawn().unwrap();
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    let _open = thread::spawn(move || stdin.write_all(&input).map(|()| stdin));
    let mut text = String::new();
    while !text.contains(awaited) {
        assert!(stdout.read_line(&mut text).unwrap() > 0, "`crn {arguments}` ended by itself");
    }
    // Time to drain the pipe and to wait on it, which is the hard case. The test holds without it.
    thread::sleep(std::time::Duration::from_millis(200));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    stdout.read_to_string(&mut text).unwrap();

    assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()), "a shell's loop must end too");
    assert!(text.lines().last().unwrap().contains("\"interrupted\":true"));
    assert!(String::from_utf8(scratch.read("page.html")).unwrap().contains("It was interrupted"));
    Report::parse(text.as_bytes())
}

#[test]
fn a_run_keeps_its_summary_and_its_recording() {
    let scratch = Scratch::new();
    let run = interrupt(&scratch, "run --rate 0.5 --slots 1e9 --record heard", Vec::new(), "\"packet\"");
    let decoded = scratch.json("decode heard/base.sigmf-meta");
    assert_eq!((decoded.sorted_packets(), decoded.count("slots")), (run.sorted_packets(), run.count("slots")));
}

#[test]
fn the_slot_model_gives_what_a_run_of_that_length_gives() {
    let scratch = Scratch::new();
    let cut = interrupt(&scratch, "sim --rate 0.5 --slots 1e9 --trace", Vec::new(), "\"successful\"");
    let whole = scratch.json(&format!("sim --rate 0.5 --slots {}", cut.count("slots")));
    assert_eq!(
        ["offered", "delivered"].map(|key| cut.count(key)),
        ["offered", "delivered"].map(|key| whole.count(key))
    );
}

#[test]
fn a_pipe_is_decoded_up_to_there() {
    let scratch = Scratch::new();
    scratch.write("payload.bin", "hello");
    scratch.crn("transmit --device 3 --payload payload.bin --slots 1 --out sent.cf32").exits(0);
    let input = [scratch.read("sent.cf32"), vec![0; 40 * 80_000]].concat();
    let report = interrupt(&scratch, "decode - --format cf32", input, "\"packet\"");
    assert_eq!(report.sorted_packets()[0].payload, b"hello");
}
