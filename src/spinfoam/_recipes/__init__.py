"""One description of each model, which its vertices, contractions and foams all use."""
