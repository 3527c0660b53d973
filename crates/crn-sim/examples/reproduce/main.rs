//! Checks the paper's claims on the slot model, and prints `docs/results/paper.md`. Run it through `scripts/reproduce`.

mod batch;
mod lemmas;
mod page;
mod stability;
mod throughput;

use crate::page::{Section, table};

fn main() {
    let sections: [Section; 5] =
        [lemmas::model(), lemmas::potential(), stability::section(), batch::section(), throughput::section()];
    println!(
        "# The paper's claims, measured

`scripts/reproduce` writes this page, in a few minutes; do not edit it. Everything here is the slot model of
[`crn sim`](../reference/policies.md#the-slot-model), with no waveform and no radio. Statements are numbered as in the paper, where lemmas and theorems
share one count. A simulation can refute a statement and cannot prove one: *holds* means that no run broke it.
The adversary limits its arrivals in every window of w slots, and Φ is the potential function, of which s is one term.
"
    );
    let claims = sections.iter().flat_map(|section| &section.claims).map(|claim| claim.to_vec());
    println!("{}", table(&["Claim", "Bound", "Measured", "Verdict", "Has force for"], claims));
    sections.iter().for_each(|section| print!("{}", section.text));
}
