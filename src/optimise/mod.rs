//! General optimisers, which know nothing of filters.

pub mod bfgs;
