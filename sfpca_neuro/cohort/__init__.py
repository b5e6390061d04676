"""Many recordings, each into a folder of its own.

The modules here are the steps of one recording, which `task` puts in order. `running` spreads the
recordings over workers, and `summary` describes them together.
"""
