"""`pvedge survey`: a site's sweeps, taken from a page and kept in a folder."""
