# Claps, chirps or other separate sounds, for when they are not recognised as such.
signal:
  sound: separate
