"""Lower a checked program to the intermediate form of its machine, and analyse it on the way.

The folders, from the bottom up:

- `ir`: the intermediate form itself, made of expression nodes and statements, and its printer.
- `translate`: the checked tree as nodes, with named values written out and plan data moved into columns.
- `state`: aggregates over the roster as fields of a state, which is updated one task at a time.
- `pruning`: what is certain to be illegal before a roster is complete.
- `rcsp`: the relaxation of the rules that pricing turns into a network with resources.
- `dominance`: when one state is at least as good as another.
- `shortcuts`: rewrites of the finished procedures that only make them quicker.
- `assemble`: runs all of these, and returns a `Form`.

docs/internals/from-rule-to-network.md follows one small contract through every stage.
"""

from rave.lower.assemble import lower

__all__ = ["lower"]
