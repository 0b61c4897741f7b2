"""One physical scene, and a simulator of each instrument's wire protocol in front of it.

The simulators share the leaf and canopy models with the product, but no code with the drivers, so
that one mistake cannot cancel itself out in a test.
"""
