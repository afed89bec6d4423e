"""Evidence that a method stays in control: control charts and proficiency tests."""
