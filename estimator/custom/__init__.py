"""A user's own parts: find one by its SPEC, and call it with checks on what it returns."""
