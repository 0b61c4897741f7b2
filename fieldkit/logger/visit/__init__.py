"""The visit in progress: setting it up, walking it and correcting it."""
