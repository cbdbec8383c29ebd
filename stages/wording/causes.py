"""The sentence that states each finding, by its code. `sentences` explains the templates.

Scripts rely on the codes, so a code is never renamed or given another meaning. The words may change.
"""

from collections.abc import Callable

from ..core import FEWEST_MICROPHONES, Finding
from . import lists

# A format string, or a function for what a format string cannot say.
Template = str | Callable[[Finding], str]

# Parts that several sentences share.
_NEED_DISTANCES = (
    f"With under {FEWEST_MICROPHONES} microphones each recording must give true distances to the source. These"
)
_RATE = (
    "The played sound is {stretch:abs.2%} {stretch:longer/shorter} in the recording than in its file, so the "
    "recorder's or the player's sample rate is not what its header says."
)
_AGAINST_AIR = (
    "contradicts the {against}: it makes all lengths {change:abs.1%} {change:longer/shorter}, "
    "as if the air were at {celsius:.0f} degrees Celsius."
)
_SCALE_ERROR = (
    "All lengths may be {scale_percent:.2g}% off ({scale_error:length} over the array's width of {width:length}), "
    "which sigma does not include."
)
_HORIZONTAL_ONLY = "Microphones and sources lie near one plane, so the sound gives only horizontal positions."
_NO_LAYOUT = "The layout contradicts the sound, and was not used:"

# Faults of a single channel. They also stand beside that channel, as a remark.
_CHANNEL_FAULTS = {
    "silent_channel": "silent",
    "only_noise": "heard nothing in common with the others, only steady noise",
    "deaf_channel": "heard nothing in common with the others",
    "bass_only_channel": "holds only bass, with next to nothing above {cutoff_hz:.0f} Hz",
    "copied_channel": "a copy of {original}",
    "processed_copy": "only follows {original}, as a processed copy does",
    "mix_channel": "a mix of other channels, and not a microphone",
    "timecode_channel": "timecode, and not a microphone",
    "cabled_channel": "the played sound, recorded by cable",
    "clipped_channel": "clipped in {share:.2%} of its samples",
    "invalid_samples": "{samples} samples were not numbers, and count as silence",
    "inverted_channel": "inverted polarity",
    "odd_gain": "{gain_db:abs.0f} dB {gain_db:louder/quieter} than the typical channel",
    "out_of_reach": "heard too few of the sounds",
    "unplaceable_channel": "its arrival times do not fit any one position",
    "unknown_position": "the array has no position for it, so it was not used",
}

# The short form of a finding, for the row of each of its channels in the table of microphones.
REMARKS: dict[str, Template] = {
    **_CHANNEL_FAULTS,
    "microphone_moved": lists.move,
    "placed_by_layout": "placed by the layout",
}

_INPUT: dict[str, Template] = {
    **{code: f"{{names}}: {text}." for code, text in _CHANNEL_FAULTS.items()},
    "input_note": "{text}",
    "too_short": "{input}: the channels overlap in time for less than a second.",
    "silent_recording": "{input}: the recording is silent.",
    "too_few_channels": "{input}: only {usable} of {total} channels are usable, and at least {needed} are needed.",
    "too_few_events": "{input}: too few events (rows) have values at enough microphones.",
    "no_common_sound": "{input}: no sound was heard in common on five or more channels.",
    "trimmed_responses": (
        "{input}: the sound begins at the same time in every channel, though they hear different echoes. Each "
        "response was trimmed or aligned to its own first arrival, which removed the delays."
    ),
    "b_format": (
        "{input}: the channels are directional patterns at one point, with no delays between them, as in Ambisonic "
        "B-format. They have no positions to find."
    ),
    "ultrasonic": "The sound is ultrasonic, so the band {low_khz:.0f}-{high_khz:.0f} kHz was used.",
    "crosstalk": "The channels leak into each other. That crosstalk was taken out.",
    "estimator_needs_more": "The {text}.",
    "estimator_failed": "An estimator was skipped: {text}",
    "stage_unused": "This input did not go through the stage {stage}, so its replacement, {name}, had no part.",
}

_SOUND: dict[str, Template] = {
    "fixed_sound": (
        "A sound that does not move, such as a fan or crosstalk, dominated {share:.0%} of the time and was ignored."
    ),
    "narrow_band": "The source's frequency band is too narrow: {low_hz:.0f} to {high_hz:.0f} Hz.",
    "reverberation": lists.masked_source,
    "noise_or_reverberation": lists.masked_source,
    "weak_direct_sound": lists.masked_source,
    "moving_sweep": "The sound is a slow sweep, which gives clear arrivals only while the source stands still.",
    "played_not_found": "{input}: the sound of {played} could not be found in the recording.",
    "played_not_followed": "{input}: the sound of {played} could not be followed at four microphones at once.",
    "played_not_matched": "The sound of {played} could not be matched to the recording, and was not used.",
    "played_not_used": "The sound of {played} is in the recording, but made the fit worse, and was not used.",
    "played_restarts": (
        "The sound was restarted at each place, so its delay is unknown, and "
        f"{FEWEST_MICROPHONES} microphones are needed."
    ),
    "player_breaks": lists.player_breaks,
    "wrong_sample_rate": (
        _RATE + " The scale is in doubt. If it is the recorder's, all lengths are that much too {stretch:long/short}."
    ),
    "harmless_sample_rate": _RATE + " The scale comes from the tape, so this does no harm.",
    "takes_give_no_distances": _NEED_DISTANCES + " do not fit as distances.",
    "uneven_latency": _NEED_DISTANCES + " fit as distances only to {noise:length}.",
    "unplaced_takes": "The source could not be located in these recordings: {takes:list}.",
}

_CLOCKS: dict[str, Template] = {
    "unrelated_files": "{input}: no sound in common with the other files was found in {files:list}.",
    "unrelated_takes": "{input}: the channels within each file heard one sound, but the files share none.",
    "files_start_apart": "The files do not share a clock: their sound is up to {seconds:.2f} s apart ({files:list}).",
    "unshared_clock": "The files do not seem to share a clock.",
    "several_files": "The sound comes in several files, which were assumed to be from one recorder.",
    "repeating_sound": "The sound repeats exactly, so it does not show when each recorder started.",
    "channel_delays": lists.channel_delays,
    "channel_drift": (
        "The channels of one file do not share a clock, which the fit allows for. That of {names} runs "
        "{drift_ppm:abs.1f} ppm {drift_ppm:faster/slower} than that of {reference}, and is {delay_ms:abs.2f} ms "
        "{delay_ms:late/early} at the start."
    ),
    "range_bias": "All distances seem about {bias:length} too {bias:long/short}, and the error bars allow for that.",
    "anchor_biases": lists.range_biases,
    "wind": "A wind of {speed:.1f} m/s was allowed for. It blew towards {degrees:.0f} degrees (+x is 0, +y is 90).",
}

_CHANGES: dict[str, Template] = {
    "samples_spliced": (
        "{file} {samples:dropped/repeated} about {samples:absd} samples at {when}. Both parts were used."
    ),
    "channels_reordered": lists.reordered_channels,
    "microphone_moved": lists.moved_microphone,
    "suspected_gap": "{file} seems to have dropped samples near {when}.",
    "suspected_move": "{names} seems to have moved by {distance:length} near {when}.",
    "suspected_reordering": "The channels seem to have changed order near {when}.",
    "unexplained_start": (
        "What was heard before {when} does not fit these positions. The array or its wiring may have changed."
    ),
    "stops_fitting": "{names} still hears the source after {when}, but no longer fits its position. It may have moved.",
    "new_place_uncertain": (
        "{names} seems to have moved, and too little was recorded after that to find its new position."
    ),
    "move_or_shadow": (
        "{names} may have moved, or only lost its view of the source: too little supports its new position."
    ),
}

_PATH: dict[str, Template] = {
    "still_source": "The source hardly moved, so the positions cannot be found.",
    "still_or_distant_source": "The loudest source hardly moved or stayed far away, so the positions cannot be found.",
    "straight_path": "Each microphone could be anywhere round the line along which the source went.",
    "level_path": "The source hardly moved in height, so each microphone could be above or below its path.",
    "side_of_walk_unknown": "The source hardly moved in height, so {names} could be above or below its path.",
    "doubtful_plane": (
        "The microphones seem to lie in a plane, but microphones at different heights would sound the same if the "
        "source stayed at one height."
    ),
    "uneven_plan": (
        "Only horizontal positions could be fitted, and the unknown heights may be too large to ignore in this array."
    ),
    "heights_unknown": _HORIZONTAL_ONLY + " Heights are unknown, and may be about {sigma:length} off.",
    "heights_from_layout": _HORIZONTAL_ONLY + " The heights are the layout's.",
}

_RECORDING: dict[str, Template] = {
    "zero_input": "The chosen inputs deliver exact zeros, which no working microphone does.",
    "device_did_not_start": "The device did not begin to deliver sound.",
    "device_stopped": "The recording ended early, at {time:.1f} s, when the device stopped delivering sound.",
    "recording_not_written": "The recording ended early, at {time:.1f} s, when it could not be written ({reason}).",
    "input_lost": "The device lost input {count} time(s), so samples may be missing.",
    "output_gaps": "The device's output ran dry {count} time(s), so the sound had gaps.",
}

_FIT: dict[str, Template] = {
    "no_geometry": "No set of microphone positions explains the arrival times.",
    "undetermined": "The recording does not determine the geometry.",
    "loosely_determined": "The data may not determine every microphone's position.",
    "too_few_sounds": "Too few sounds were heard clearly to determine the geometry.",
    "few_sounds": "Barely more sounds were heard than the geometry needs, so an error could go unnoticed.",
    "too_few_distances": "Too few of the distances agree to determine the geometry.",
    "few_distances": "Only {spare} more distances fit than the geometry needs, so an error could go unnoticed.",
    "seldom_heard": "The source was heard clearly at {names} from too few places to check that position.",
    "large_error": "The expected error, {sigma:length}, is large for an array of radius {radius:length}.",
    "uncertain_microphone": "{names} may be {sigma:length} off, which is a lot for an array of radius {radius:length}.",
    "rival_geometry": "Another geometry, {distance:length} away, fits about equally well.",
    "halves_disagree": "The two halves of the data give geometries {distance:length} apart.",
    "few_inliers": "Only {inlier_share:.0%} of the arrivals fit.",
    "misfitting_channels": lists.misfitting_channels,
    "loose_fit": "The arrivals were measured to {precision:length}, yet they fit the positions only to {noise:length}.",
    "early_sound": "Much sound reaches {names} sooner than its position allows. That position may come from an echo.",
    "missing_echoes": "The room's echoes confirm the other microphones, but not {names}, which may be misplaced.",
    "placed_by_echoes": "The direct sound was often blocked at {names}, so the room's echoes were used to place it.",
}

_ARRAY: dict[str, Template] = {
    "line_array": (
        "The microphones lie on one line. Sound alone cannot determine their spacing, wherever the source goes."
    ),
    "two_row_array": (
        "The microphones lie on two rows. Sound alone cannot determine their proportions, wherever the source goes."
    ),
    "ring_array": (
        "The microphones lie on a ring. Sound alone cannot determine its proportions, wherever the source goes."
    ),
    "far_from_flat_array": (
        "The array is flat and the source was far from it, so its width and length are not determined."
    ),
    "not_planar": "The microphones do not lie in one plane.",
    "one_sided": "The array is flat, so front and back are ambiguous: all sources are put on one side.",
    "hard_sphere": (
        "The microphones sit on a hard sphere of radius {radius_mm:.1f} mm. "
        "The sound that bends round it was allowed for."
    ),
}

_LAYOUT: dict[str, Template] = {
    "layout_shape": _NO_LAYOUT + " it has another shape.",
    "layout_size": _NO_LAYOUT + " it is {ratio:.3g} times as large.",
    "layout_overruled_at": (
        "The layout contradicts the sound at {names}, which moved or was drawn wrongly. The sound alone placed it."
    ),
    "swapped_channels": lists.swapped_channels,
    "ambiguous_swap": lists.ambiguous_swap,
    "layout_not_refined": "The sound agrees with the layout, but adds next to nothing to it.",
    "placed_by_layout": "The sound does not improve on the layout at {names}, so the layout's position is given.",
    "weak_layout": "The layout is from a calibration that was weak, so the fit does not rely on it.",
    "layout_of_unknown_status": (
        "The layout is from a calibration that may have been weak (its file does not say), "
        "so the fit does not rely on it."
    ),
}

_SCALE: dict[str, Template] = {
    "scale_from_speed": (
        "The scale comes from a speed of sound of {speed:.1f} m/s, which changes by 0.17% for each degree Celsius. "
        + _SCALE_ERROR
    ),
    "scale_from_table": ("The scale comes from the speed that the table's lengths were computed with. " + _SCALE_ERROR),
    "scale_from_ranges": (
        "The scale comes from the distances, and a bias that all of them share would pass for another size. "
        + _SCALE_ERROR
    ),
    "implausible_temperature": (
        "A temperature of {celsius:g} degrees Celsius is hardly credible, and all lengths depend on it."
    ),
    "implausible_speed": (
        "A speed of sound of {speed:g} m/s is that of neither air nor water, and all lengths depend on it."
    ),
    "implausible_width": "The array comes out {width:.3g} m wide, so the table's unit may be wrong.",
    "layout_against_air": "The layout's size " + _AGAINST_AIR + " The size that the sound gives was used.",
    "tape_against_air": "The tape " + _AGAINST_AIR + " The tape was used.",
    "tape_unused": "A measured distance ends at a microphone that moved or has no position, and was not used.",
    "tape_contradicted": (
        "The tape contradicts the sound, and was not used: it would change the scale by {change:+.0%}."
    ),
    "tapes_disagree": "The measured distances disagree with the array's shape by up to {distance:length}.",
    "tape_changes_scale": "The tape changes the scale by {change:+.0%}.",
}

_FRAME: dict[str, Template] = {
    "mirror_ambiguous": "Sound cannot tell an array from its mirror image.",
    "frame_degenerate": (
        "The microphones that were to define the coordinates have no positions or lie in one line, so the default "
        "axes are used."
    ),
    "known_positions_miss": "The known positions miss the result by {distance:length}.",
    "side_unclear": (
        "'{witness}' is not clearly above or below the plane of the microphones that define the coordinates."
    ),
    "clockwise_degenerate": (
        "The microphones given with --clockwise have no positions, or are nearly in one line when seen from above."
    ),
    "no_floor": "No floor was found below the microphone given with --upright, so z may not point up.",
    "no_corner": "The two walls by the microphone given with --corner were not both found, so the origin is no corner.",
}

_LOCATING: dict[str, Template] = {
    "no_source": "No sound was heard in common on five or more channels.",
    "no_path": "{text}",
    "array_does_not_fit": "The arrivals do not fit this array.",
    "no_calls": "No call was heard clearly at five or more microphones.",
    "no_detections": "The table of detections lists no call in this recording, or in the chosen part of it.",
    "calls_not_recorded": "Every call in the table of detections lies outside this recording's time or band.",
    "calls_not_shared": "There are calls at {count} microphones, but none was heard clearly at five of them together.",
    "missing_recorders": "There is no audio from {recorders:list}, so the other recorders were used.",
    "unplaced_calls": (
        "{count} of {total} calls could not be placed, and are listed in unplaced.csv. "
        "Of those, {faint} were heard clearly at fewer than five microphones."
    ),
    "weak_array": "The array's own calibration was weak.",
    "array_of_unknown_status": "The array comes from a calibration, but its file does not say whether that was ok.",
}

_SEVERAL_RESULTS: dict[str, Template] = {
    "matched_by_number": "The results have no microphone's name in common, so their channels were matched by number.",
    "weak_input": "Not every calibration was ok ({results:list}), so errors may be far larger than their bars.",
    "too_few_stayed": "The geometries differ, and too few microphones agree to tell which ones have moved.",
    "scales_differ": (
        "All lengths are {change:abs.1%} {change:longer/shorter} in {result} than in {other}, "
        "which the air does not explain."
    ),
    "too_few_shared": "Fewer than three microphones of {results:list} have the name of one in the other results.",
    "results_disagree": "{result} disagrees with the results before it about {names}.",
    "flip_open": (
        "The microphones that {result} shares ({names}) are too few or too nearly in one plane. "
        "Its others could be on either side of that plane."
    ),
}

CAUSES = _SEVERAL_RESULTS | (
    _RECORDING | _INPUT | _SOUND | _CLOCKS | _CHANGES | _PATH | _FIT | _ARRAY | _LAYOUT | _SCALE | _FRAME | _LOCATING
)
