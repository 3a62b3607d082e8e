"""From a ZX diagram, as pyzx holds or saves it, to its graph."""
