"""A study's runs in the formats of other tools."""
