"""One expression language for terms, weights, curves and measurement equations.

Text is scanned, parsed into a tree and evaluated by walking it. It never reaches `eval`.
"""
