"""Times eddykit beside its peers."""
