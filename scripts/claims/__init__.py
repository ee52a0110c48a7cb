"""The measurements behind the paper's claims. data/README.md defines each column."""
