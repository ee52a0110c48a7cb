"""The measurements behind the paper's claims. docs/results.md defines each column."""
