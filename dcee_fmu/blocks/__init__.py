"""What any controller is made of, each written once."""
