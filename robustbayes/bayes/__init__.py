"""PyMC models, sampling and diagnostics: the only home of PyMC and ArviZ imports."""

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # the older ArviZ announces the newer on import
    import arviz  # noqa: F401
