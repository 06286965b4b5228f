"""The files of an output folder, which are written whole or not at all."""
