"""The product's one category of warning, defined here so that the kernels can use it too."""


class BspmWarning(UserWarning):
    """The work went on, but something about the data was assumed, left out or doubtful."""
