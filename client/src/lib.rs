//! Client library and command line for Shipwatch.
