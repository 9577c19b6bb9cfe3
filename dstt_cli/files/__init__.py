"""Opening, decoding, parsing and safely replacing files."""
