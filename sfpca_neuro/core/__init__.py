"""The decomposition on plain arrays. Private: the public names are in `sfpca_neuro`."""
