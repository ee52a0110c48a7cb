"""The figures. Each is saved as PNG and PDF, with the CSV of what it shows."""
