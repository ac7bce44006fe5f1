"""The drives that the methods are compared on, and how one is run and scored."""
