//! Reports, plots and exported code, as functions from a result to bytes.
