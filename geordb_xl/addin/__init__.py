"""The Excel add-in: building and installing it, and what its buttons do."""
