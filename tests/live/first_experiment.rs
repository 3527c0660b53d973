//! The commands of `docs/how-to/first-experiment.md`, as they stand there, on stand-in HackRFs.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::bench::DRIVER_FOLDER;
use crate::process::Process;
use crate::rig::Rig;
use crate::support::workspace_root;

/// Each radio's variable, its name on the air, and its number.
const RADIOS: [(&str, &str, u32); 3] = [("RECORDER", "base", 256), ("ONE", "2", 2), ("TWO", "3", 3)];

fn start(rig: &Rig, line: &str) -> Process {
    let (mut command, folder) = (Command::new("sh"), Path::new(env!("CARGO_BIN_EXE_crn")).parent().unwrap());
    let json = if line.starts_with("crn") && !line.contains('>') { "--json" } else { "" };
    command.args(["-c", &format!("exec {line} {json}")]).current_dir(rig.scratch.path(""));
    command.env("PATH", format!("{}:{}", folder.display(), env::var("PATH").unwrap())).env("CENTRE", "915000000");
    command.env("LD_LIBRARY_PATH", &*DRIVER_FOLDER).env("CRN_AIR", &rig.address);
    for (variable, name, number) in RADIOS.into_iter().filter(|radio| line.contains(&format!("${}", radio.0))) {
        command.env(variable, format!("00000000000000000063726e{number:08x}")).env("CRN_HACKRF", name);
    }
    Process::start(line, command)
}

#[test]
#[ignore = "needs hackrf_transfer"]
fn the_first_experiment_runs_as_written() {
    let page = fs::read_to_string(workspace_root().join("docs/how-to/first-experiment.md")).unwrap();
    let lines = page.split("```sh\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines());
    let (rig, mut players, mut nodes, mut decodes) = (Rig::new(0.3, "", None), Vec::new(), Vec::new(), 0);
    for line in lines {
        if line.starts_with("crn base") {
            players.drain(..).for_each(|mut player: Process| player.kill());
        }
        let mut process = start(&rig, line);
        if line.contains(" -t ") {
            players.push(process);
        } else if line.starts_with("crn base") || line.starts_with("crn device") {
            nodes.push(process);
        } else if line.starts_with("crn decode") {
            let summary = process.exits(0).report().summary;
            let devices = summary["devices"].as_array().unwrap();
            assert_eq!(devices.len(), players.len(), "{summary}");
            // The recorder's crystal is 20 ppm slow, and those of the senders 7 ppm fast and slow.
            for (device, ppm) in devices.iter().zip([27.0, 13.0]) {
                let figure = |key: &str| device[key].as_f64().unwrap();
                assert!(figure("delivered") == 100.0 && figure("repeats") > 150.0, "{device}");
                assert!(figure("packet_error_rate") < 0.02 && (figure("clock_ppm") - ppm).abs() < 1.0, "{device}");
            }
            decodes += 1;
        } else {
            process.exits(0);
        }
    }
    nodes[1..].iter_mut().for_each(|device| _ = device.exits(0));
    nodes[0].interrupt();
    assert_eq!((decodes, nodes.len()), (2, 3));
    for id in [1, 2] {
        assert_eq!(rig.scratch.read(&format!("received/device-{id}.bin")), b"hello\n");
    }
}
