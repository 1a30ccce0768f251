"""Turns rustdoc's JSON into Rust source that compiles only while the library keeps that API."""
