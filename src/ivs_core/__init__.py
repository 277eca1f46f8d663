"""Invariant variational schemes: conservative integrators from a Lagrangian and a group.

The names here, and those of `ivs_core.testing`, are the public interface. They are listed in
`__init__.pyi` and load on first use, so that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
