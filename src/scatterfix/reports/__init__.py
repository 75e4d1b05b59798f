"""Tables and figures for people to read, in a module or two for each command.

Start with `evaluate`, which scores a track. `figures`, `drawing` and `fonts` serve every figure.
"""
