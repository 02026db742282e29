"""A rule author's tools: cases, values and explanations."""
