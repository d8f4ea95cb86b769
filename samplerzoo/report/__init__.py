"""A comparison as a picture, or as one self-contained HTML page."""
