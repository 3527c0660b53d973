//! What the binary carries for those who have no checkout: examples, and shell completions.

use std::fs;
use std::process::Command;

use crate::support::cli::Scratch;
use crate::support::workspace_root;

/// The files at any depth of the checkout's `folder`, by their paths from its root.
fn files_in(folder: &str) -> Vec<String> {
    let entries = fs::read_dir(workspace_root().join(folder)).unwrap();
    let names = entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().to_str().unwrap()));
    names.flat_map(|name| if workspace_root().join(&name).is_dir() { files_in(&name) } else { vec![name] }).collect()
}

fn printed(scratch: &Scratch, arguments: &str) -> String {
    String::from_utf8(scratch.crn(arguments).exits(0).stdout).unwrap()
}

#[test]
fn every_configuration_and_profile_is_built_in() {
    let scratch = Scratch::new();
    let mut files = files_in("configs");
    files.extend(files_in("hw").into_iter().filter(|name| name.ends_with(".toml")));
    files.sort();
    let list = printed(&scratch, "example");
    let mut listed: Vec<&str> = list.lines().filter_map(|line| line.split(' ').next()).collect();
    listed.sort();
    assert_eq!(listed, files, "commands/example.rs must list every file");

    scratch.crn("example --out copy").exits(0);
    for name in files {
        let text = fs::read_to_string(workspace_root().join(&name)).unwrap();
        assert_eq!(printed(&scratch, &format!("example {name}")), text);
        assert_eq!(scratch.read(&format!("copy/{name}")), text.as_bytes());
    }
}

#[test]
fn a_stem_names_an_example_unless_two_share_it() {
    let scratch = Scratch::new();
    assert_eq!(printed(&scratch, "example b2xx"), printed(&scratch, "example hw/b2xx.toml"));
    scratch.crn("example rtl-sdr").exits(2).mentions(&["configs/rtl-sdr.toml"]).mentions(&["hw/rtl-sdr.toml"]);
}

#[test]
fn an_edited_example_is_not_overwritten() {
    let scratch = Scratch::new();
    scratch.crn("example hackrf --out .").exits(0);
    scratch.crn("example hackrf --out .").exits(0);
    scratch.write("hw/hackrf.toml", "amp = true");
    scratch.crn("example --out .").exits(2).mentions(&["hackrf.toml"]);
    assert_eq!(scratch.read("hw/hackrf.toml"), b"amp = true");
    assert!(!scratch.path("configs").exists());
    scratch.crn("example --out hw/hackrf.toml").exits(2).mentions(&["--out"]);
}

#[test]
fn each_shell_gets_its_script_unaltered() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = printed(&scratch, &format!("completions {shell}"));
        let summary: serde_json::Value =
            serde_json::from_str(&printed(&scratch, &format!("completions {shell} --json"))).unwrap();
        assert!(script.contains("snr-db"));
        assert_eq!(script.trim_end(), summary["script"].as_str().unwrap().trim_end());
    }
}

#[test]
fn bash_completes_commands_flags_and_values() {
    let scratch = Scratch::new();
    let script = printed(&scratch, "completions bash");
    scratch.write("crn.bash", script);
    for (typed, expected) in [("dec", "decode"), ("run --kap", "--kappa"), ("example hw/b", "hw/b2xx.toml")] {
        let press_tab = format!(
            "source crn.bash; COMP_WORDS=(crn {typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _crn crn ${{COMP_WORDS[COMP_CWORD]}} ${{COMP_WORDS[COMP_CWORD - 1]}}; echo ${{COMPREPLY[*]}}"
        );
        let bash = Command::new("bash").args(["-c", &press_tab]).current_dir(scratch.path(".")).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&bash.stdout).trim(), expected);
    }
}
