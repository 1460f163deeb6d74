"""The candidate models, with a folder for each family of them."""
