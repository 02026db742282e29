"""The `linework` command."""
