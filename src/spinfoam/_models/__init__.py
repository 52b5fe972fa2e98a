"""What a physicist names. Each model is its recipe, and the calls that it shares with others.

The overloads by which a type checker knows the form of a result are in the stubs beside these files.
"""
