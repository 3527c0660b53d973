//! IQ files: raw samples and SigMF.
//!
//! [`Reader`] and [`Writer`] stream the sample types of [`Format`], as headerless files, pipes or SigMF pairs. Samples
//! are complex `f32`, with an integer type's full scale at 1.
//!
//! Not supported: WAV, archives, other sample types, several channels, and SigMF data files that hold anything but
//! samples. Each is refused with its reason. A `core:sha512` is not checked.

mod codec;
mod container;
mod error;
mod format;
mod info;
mod locate;
mod output;
mod reader;
mod sigmf;
mod writer;

pub use error::Error;
pub use format::Format;
pub use info::{Break, Info, Origin, Overrides, Spec};
pub use reader::Reader;
pub use sigmf::{Annotation, AnnotationWriter};
pub use writer::Writer;
