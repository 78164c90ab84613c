"""The forms that a state takes, their checks, and the method that each form gets."""
