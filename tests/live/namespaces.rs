//! Two network namespaces with no route to anywhere else. One cable joins them for the control link, and one for the air.

use std::process::{self, Command};

/// The base station's end of each cable. The devices' ends in 2.
pub const CONTROL_IP: &str = "192.0.2.1";
pub const AIR_IP: &str = "198.51.100.1";

pub struct Namespaces {
    pub base: String,
    pub devices: String,
}

impl Namespaces {
    /// Fails with the reason where namespaces cannot be made.
    pub fn new(label: &str) -> Result<Self, String> {
        let [base, devices] = ["base", "devices"].map(|side| format!("crn-{label}-{}-{side}", process::id()));
        ip(&format!("netns add {base}"))?;
        let made = Self { base, devices };
        let Self { base, devices } = &made;
        ip(&format!("netns add {devices}"))?;
        for (cable, address) in [("control", CONTROL_IP), ("ether", AIR_IP)] {
            ip(&format!("-n {base} link add name {cable} type veth peer name {cable} netns {devices}"))?;
            for (namespace, host) in [(base, 1), (devices, 2)] {
                let network = address.trim_end_matches('1');
                ip(&format!("-n {namespace} address add {network}{host}/24 dev {cable}"))?;
                ip(&format!("-n {namespace} link set dev {cable} up"))?;
                ip(&format!("-n {namespace} link set dev lo up"))?;
            }
        }
        Ok(made)
    }

    /// While the cable is out, the devices' sends fail and the base station's vanish.
    pub fn plug_control(&self, plugged: bool) {
        ip(&format!("-n {} link set dev control {}", self.devices, if plugged { "up" } else { "down" })).unwrap();
    }
}

impl Drop for Namespaces {
    fn drop(&mut self) {
        for namespace in [&self.base, &self.devices] {
            ip(&format!("netns delete {namespace}")).ok();
        }
    }
}

fn ip(arguments: &str) -> Result<(), String> {
    let output = Command::new("ip").args(arguments.split_whitespace()).output();
    let output = output.map_err(|error| format!("ip, of iproute2, does not start: {error}"))?;
    let said = String::from_utf8_lossy(&output.stderr);
    if output.status.success() { Ok(()) } else { Err(format!("`ip {arguments}` says: {}", said.trim())) }
}
