"""The shipped rule libraries. Each `NAME.rule` here can be named in a plan as `NAME`."""
