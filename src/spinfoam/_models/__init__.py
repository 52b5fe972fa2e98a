"""The model classes that users make, such as `EPR`. Each has a recipe, and inherits the calls that models share.

The overloads by which a type checker knows the form of a result are in the stubs beside these files.
"""
