"""What each rule does: read files, call the numerical code, write files."""
