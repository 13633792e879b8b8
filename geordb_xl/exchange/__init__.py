"""The files that pass to and from an external solver: samples out, and responses back."""
