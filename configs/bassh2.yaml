# Lund's sfsdb recordings, bassh2 among them. Their truth was computed with this speed of sound, so any other
# would show as an error of scale.
speed_of_sound: 340
