"""Many studies that differ in their seeds and assumptions, and what holds across them."""
