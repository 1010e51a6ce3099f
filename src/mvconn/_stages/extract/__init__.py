"""From any input to one `Patterns` per region."""
