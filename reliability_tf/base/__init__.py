"""Array types, errors, checks of arguments, progress and the archive format."""
