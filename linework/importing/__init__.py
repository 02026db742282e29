"""Turning other systems' files into plans."""
