"""A reader for each format of electrodes and meshes, and the checks of their places."""
