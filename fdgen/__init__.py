"""Generate, store and benchmark labelled open F_d-graphs with flow.

The names in `__init__.pyi` are the public interface, with those of `fdgen.testing`. Everything in another
submodule may change. Each is imported on first use, so that `import fdgen` and `fdgen --help` stay quick.
"""

import lazy_loader

from fdgen import version

__version__ = version.VERSION
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
# It needs an extra, so neither `from fdgen import *` nor `help(fdgen)` may load it.
__all__.remove("testing")


def __dir__() -> list[str]:
    return list(__all__)
