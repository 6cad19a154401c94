//! Problem files, result files, matrix expressions and matrix file formats.
