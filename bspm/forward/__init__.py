"""The forward model: sources on the atrial wall in, torso potentials out."""
