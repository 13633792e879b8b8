"""The types that every layer shares: Study, Model and Run, and the errors a user can cure."""
