"""The members that all families share, written once. It knows no family and no engine."""
