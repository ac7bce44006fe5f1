"""The methods compared, and the references that bound them."""
