# Every setting, at its default. Copy this file, keep the lines that you change, and pass it to --config.
# Lengths are in metres and times in seconds.

seed: 0
speed_of_sound: null      # m/s; 343 unless this or the temperature is given
temperature: null         # degrees Celsius, or with a unit, as in 68F
humidity: null            # percent; dry air if not given, and 20 degrees if given alone
outdoors: auto            # true allows for wind, and for colder or hotter air; auto does so from about 30 m across
save_stages: false        # also write the peaks, arrivals, distances and hypotheses

input:
  kind: tdoa              # tables: tdoa (an unknown offset in each row) or toa (distances)
  units: null             # tables: m, cm, mm, ft, in, s, ms, us, ns or samples; else as the header says, or metres
  sample_rate: null       # Hz, for units: samples, or for audio in a .npy or .mat file
  channels: null          # for example "1-6,8"; all if not given
  names: null             # of the channels, for example "left,right,9-12"; else as their files or headings say
  start: null             # use the recording from this time
  end: null               # and up to this one
  layout: null            # a file of rough positions, to be refined
  played: null            # the file that the loudspeaker played, or the channel that recorded it by cable
  detections: null        # locate: a table of the calls to locate, as from Raven or BirdNET
  takes: false            # each file, folder or group of mono files is one position of the source
  take_part: null         # which varying part of mono files' names tells the take, from 1, if the names do not say
  columns: {}             # what a table's columns are, if their headings do not say, for example {Ht: z (ft)}

stages:                   # the name of an installed function that replaces each; see: micsurvey estimators
  signal_processing: null
  range_differences: null
  matching: null
  offsets: null

signal:
  rate: 16000             # Hz; audio is resampled to this
  band: [200, 7500]       # Hz; left as they are, rate and band follow a recording of ultrasound
  frame_seconds: null     # follows the array's size if not given: 0.064 to 0.512
  hop_seconds: 0.025
  sound: auto             # continuous, or separate (one event for each clap or chirp)
  onset_detector: level   # or librosa, which takes seconds to load
  max_frames: 1500        # of more, the liveliest are kept
  max_seconds: 120        # of a longer recording, this much is kept in memory; twice as much of sweeps

range_differences:
  peaks: 8                # for each pair and frame
  max_metres: null        # the lag window; follows the array's size if not given
  stack: null             # sum the correlations of neighbouring frames; if not given, where single frames match poorly

matching:
  tolerance: 0.02         # how closely peaks must agree round a triple, in 64 ms frames
  seeds: 6                # strongest peaks from which to grow an arrival vector
  max_speed: 3.0          # m/s, of the source

offsets:
  start_ranges: [1.0, 1.5, 2.2, 3.5]  # typical source distances to start from, in array radii
  rounds: 10

geometry:
  estimator: auto         # see: micsurvey estimators
  planar: auto            # true if all microphones lie in one plane, false never to assume it
  flat: auto              # true if the sources lie in that plane too, false never to assume it
  distant: auto           # true if the sources are too far for their range to show, false never to assume it
  events: 120             # how many the search uses
  options: {}             # by estimator, for example {multistart: {starts: 200}}

bundle_adjustment:
  hypotheses: 6           # of each estimator, compared after a short adjustment
  rematch_rounds: 2       # of matching the peaks again with the geometry; not done for distant sources
  smoothness: true        # hold a table's events to a smooth path, if they form one
  max_events: 5000        # of a longer table, this many are adjusted; the rest are then located

room:
  surfaces: true          # look for walls, floor and ceiling; a level walk needs them
  sharpen: true           # add their echoes to the fit of any walk, where that helps

verdict:
  weak_share: 0.03        # expected error over array radius, above which a result is weak
  failed_share: 0.25      # and above which it has failed
  min_inliers: 0.4        # share of arrivals that must fit, or the result is weak

calls:                    # for locate
  find: auto              # true gives a row for each call, false for each frame; auto finds calls outdoors
  threshold_db: 8         # by which a call must exceed the background
  longest_seconds: 3      # a longer sound is cut at its onsets; of a longer detection, this much is used

search:
  trials: 4               # the most set-ups that are tried

clocks:
  unsynchronized: false   # each file has a clock of its own; in one file or table, each channel a delay
  max_offset_seconds: 65
  max_ppm: 200            # between any two recorders

scale:
  distances: []           # measured with a tape, for example [[1, 2, 1.50]]
  tape_sigma: 0.005       # their standard error; below 1 m it shrinks with the distance, to a fifth

frame:
  axes: null              # three microphones: the origin, one on +x, one in the xy-plane at y > 0
  known: {}               # or three or more positions, for example {1: [0, 0, 1.2], ...}
  up: null                # a microphone, or "source", that is on the +z side of their plane; "source" needs no axes
  down: null              # or one on the -z side
  upright: null           # the highest microphone: puts the floor at z = 0
  clockwise: null         # with upright, three microphones that run clockwise when seen from above
  corner: null            # with upright, a microphone near the corner of the room that is to be the origin
