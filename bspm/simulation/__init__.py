"""Simulated atrial fibrillation with a known driver, from the atria to the torso."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
