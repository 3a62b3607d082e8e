"""Pickles name a class by its module. These modules lead those of earlier releases to `fdgen.learning`."""
