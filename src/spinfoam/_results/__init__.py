"""The forms that results take, and the numbers that they are carried in."""
