"""Making a study's runs, and storing them."""
