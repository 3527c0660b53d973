//! Plots of a coded radio network, on one HTML page that needs no network.
//!
//! A [`Chart`] becomes a [`Figure`]: an SVG with its data. A [`Page`] holds figures
//! and tables, and offers each for download. Every string is taken as text, never as markup or as a formula.
//!
//! ```
//! use crn_report::{Chart, Mark, Page};
//!
//! let mut chart = Chart::new("Backlog", "slot", "packets");
//! chart.add("<mean>", Mark::Line, [(0.0, 8.0), (10.0, 0.0)]);
//! let mut page = Page::new("A batch", "Simulated");
//! page.figures("Over time", [chart.figure("backlog", "Packets in the system.")]);
//! assert!(page.html().contains("&lt;mean&gt;"));
//! ```

mod axis;
mod canvas;
mod chart;
mod collision;
mod page;
mod style;
mod table;
mod text;
mod timeline;

pub use chart::{Chart, Mark, Point};
pub use page::{Figure, Page};
pub use table::Table;

// The figures that only `crn` draws. They will gain fields, so they are not part of the promised interface.
#[doc(hidden)]
pub use self::{
    collision::{Collision, Sender},
    timeline::{Outcome, Span, Timeline},
};
