"""Functions from one `DiscreteSurface` to another: parts, triangulations and resolutions."""
