"""The release. A test keeps it equal to that in Cargo.toml."""

__version__ = "0.1.0"
