# Arrays tens of metres across. Frames must be several times as long as sound takes to cross the array.
outdoors: true
signal:
  frame_seconds: 0.256
  hop_seconds: 0.064
