"""Generate, store and benchmark labelled open F_d-graphs with flow.

The names in `__init__.pyi` are the public interface; everything in a submodule may change. Each is
imported on first use, so that `import fdgen` and `fdgen --help` stay quick.
"""

import lazy_loader

from fdgen import version

__version__ = version.VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
