"""Phase maps, rotor tracks and wavefronts on the torso."""
