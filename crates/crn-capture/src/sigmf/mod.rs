//! SigMF: a file of samples, and a JSON file beside it that describes them.

mod annotate;
mod compose;
mod pair;
mod parse;

pub use annotate::{Annotation, AnnotationWriter};
pub(crate) use compose::compose;
pub(crate) use pair::Pair;
pub(crate) use parse::load;

const NAMESPACE: &str = "crn";
/// Parsed JSON takes many times its size in memory, and a larger file is most likely misnamed samples.
const MAX_METADATA_MIB: u64 = 16;
