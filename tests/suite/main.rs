//! The integration tests, one scenario a module. They share one binary, which links once.

mod program;
