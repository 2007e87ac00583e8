"""The model file: its keys, how they become a model, and the commands that write and check one."""

from locmodel.io.model_file.build import ModelFile, load

__all__ = ["ModelFile", "load"]
