"""Taking patterns in a chamber, and keeping them on disk."""
