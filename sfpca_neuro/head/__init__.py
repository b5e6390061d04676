"""A spherical head: the fields of the eyes and of the brain, and which of them explain a map."""
