seed: 0
speed_of_sound: null
temperature: null
input:
  kind: tdoa
  units: null
  sample_rate: null
  channels: null
  start: null
  end: null
signal:
  rate: 16000
  band: [200, 7500]
  frame_seconds: null
  hop_seconds: 0.025
  sound: auto
  onset_detector: level
  max_frames: 1500
  max_seconds: 120
range_differences:
  peaks: 8
  max_metres: null
matching:
  tolerance: 0.02
  seeds: 6
  max_speed: 3.0
offsets:
  start_ranges: [1.0, 1.5, 2.2, 3.5]
  rounds: 4
geometry:
  estimator: auto
  planar: auto
  events: 120
  options: {}
bundle_adjustment:
  hypotheses: 6
  rematch_rounds: 2
  smoothness: true
  max_events: 5000
verdict:
  weak_share: 0.03
  failed_share: 0.25
  min_inliers: 0.4
clocks:
  unsynchronized: false
  max_offset_seconds: 65
  max_ppm: 200
scale:
  distances: []
  tape_sigma: 0.005
frame:
  axes: null
  known: {}
  up: null
  down: null
