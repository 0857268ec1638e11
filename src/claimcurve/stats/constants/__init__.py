"""The numbers that move a result, by subject, each with its reason. No setting changes them.

Most are judgements, and their comments say what they express. The sizes of grids, the starts of searches, guards
against rounding and the thresholds of mere caveats stay beside their code.
"""
