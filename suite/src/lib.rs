//! Collection and selection of test cases.
