"""The command `field-import`."""
