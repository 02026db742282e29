"""Resolve names and check types: syntax trees in, a `Program` out."""
