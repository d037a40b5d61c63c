"""A package, so that the systems which these tests share end with them."""
