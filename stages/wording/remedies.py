"""What a user can do about a finding, by code. `sentences` explains the templates."""

from typing import NamedTuple


class Remedy(NamedTuple):
    """One piece of advice.

    text: its template.
    flags: the command-line flags that it advises. It is left out if one of them was given, or cannot be.
    """

    text: str
    flags: tuple[str, ...] = ()


REMEDIES = {
    # The source's path
    "carry_source": Remedy("Carry it round and between the microphones, high and low, and record again."),
    "carry_source_closer": Remedy(
        "Carry it closer, round and between the microphones, high and low. If you did, another noise drowned it out: "
        "make it louder."
    ),
    "pass_closer": Remedy("Bring the source closer to that microphone, and carry it all round it."),
    "record_more_places": Remedy("Record for longer, with the source in more places."),
    "record_longer": Remedy(
        "The recording lasts only {take_seconds:.0f} s: record for half a minute, and walk round all the time."
    ),
    "walk_farther": Remedy(
        "The source moved only {path_length:length}: carry it round and between all the microphones."
    ),
    "more_directions": Remedy("Play the sound from more directions: all round the array, and from above and below it."),
    "come_closer": Remedy(
        "The source stayed about {source_distance:length} away: bring it closer, and take it round and over the array."
    ),
    "walk_in_loops": Remedy("The source moved nearly along a straight line: walk in loops, and raise and lower it."),
    "more_places": Remedy("Play the sound from more places: among the microphones, and all round them."),
    "vary_height": Remedy(
        "The source moved only {path_height:length} in height (out of its plane): raise and lower it."
    ),
    "walk_more": Remedy(
        "Record for longer, closer to the microphones, round all of them, and with the source high and low."
    ),
    "crouch_and_reach": Remedy("Crouch and reach as you go: raise and lower the source by a metre."),
    "sounds_near_each": Remedy("Add sounds from near each microphone, and raise and lower the source."),
    "refine_from_closer": Remedy("To refine it, bring the source closer, and play from more directions."),
    "play_round_it": Remedy("For a better position, play a sound at several places round it."),
    "record_again": Remedy("Record again."),
    # The sound
    "louder_broadband": Remedy(
        "Too little of the sound fits: play a louder, broadband one, closer to the microphones, high and low."
    ),
    "one_common_source": Remedy(
        "Check that all channels heard the same single source at the same time; use a louder, broadband sound close "
        "to the microphones."
    ),
    "louder_and_one_recording": Remedy(
        "Play a louder, broadband sound near the microphones, and check that the files are of one recording."
    ),
    "louder": Remedy("Use a louder sound."),
    "one_source_in_quiet": Remedy("Use one source, nearer the microphones, in a quiet room."),
    "broadband": Remedy("Use a broadband sound, such as hiss or claps."),
    "clap_or_nearer": Remedy("Clap, or bring the source nearer to the microphones."),
    "louder_clap_or_nearer": Remedy(
        "Make it louder if the room is noisy, clap if it echoes, or bring the source nearer."
    ),
    "nearer": Remedy("Bring it nearer to the microphones."),
    "use_played": Remedy(
        "Or play the sound from `micsurvey signal walk`, and give that file with --played.", ("--played",)
    ),
    "rest_for_sweeps": Remedy(
        "Set the loudspeaker down for each sweep, or walk with the noise from `micsurvey signal walk`."
    ),
    "give_sweep": Remedy("If it did stand still, give the sweep with --played.", ("--played",)),
    "check_played_file": Remedy("Check that it is the same file that was played."),
    "check_played_source": Remedy("Check that it is the same file that was played, or the channel that recorded it."),
    "play_louder": Remedy("If so, play it louder."),
    "play_unbroken": Remedy(
        "Play one long file without a break, such as that of `micsurvey signal stand`, or record it by cable."
    ),
    "one_latency": Remedy("Give responses that all have one latency, or use more microphones."),
    "give_played_sweeps": Remedy("If you recorded sweeps, give the sweep's file with --played.", ("--played",)),
    "export_untrimmed": Remedy(
        "Export the responses again, with one time origin for all the channels of each measurement."
    ),
    # Channels and recorders
    "no_position": Remedy("It has no position, so leave it out when you use the array."),
    "check_channel": Remedy("Check its cable and its gain, and that nothing covers it."),
    "check_codec": Remedy(
        "A surround codec does that to the channel that it takes for the LFE: record WAV or FLAC. Otherwise, look for "
        "a low-pass filter, or for something that covers the microphone."
    ),
    "record_capsules": Remedy("Give the capsules' own signals (A-format), before any encoding."),
    "check_view": Remedy("Give it a clear view of the source, and check that it stayed in place."),
    "play_round_it_or_map": Remedy("Play a sound at places round it, or give a map with --layout.", ("--layout",)),
    "lower_gain": Remedy("Lower its gain."),
    "check_inputs": Remedy("Check the recorder's inputs and gain."),
    "check_microphones": Remedy("Check that all microphones work and hear the source."),
    "longer_recording": Remedy("Record for longer."),
    "check_cabling": Remedy("Check the cabling."),
    "check_their_cables": Remedy("Check their cables."),
    "tap_one": Remedy("Tap one of these microphones to see which channel it is on."),
    "tap_each": Remedy("Before you record again, tap each microphone to check its channel."),
    "check_misfit": Remedy("Check that it stayed in place, had a clear view of the source, and dropped no samples."),
    "leave_out": Remedy("Or leave it out with --channels.", ("--channels",)),
    "clear_view_or_tape": Remedy("Give it a clear view of the source, or check it with a tape."),
    "clear_view": Remedy("For a more accurate position, give it a clear view of the source."),
    "clear_view_and_record": Remedy("Give it a clear view of the source, and record again."),
    "allow_microphone": Remedy(
        "Let this terminal use the microphone, in System Settings under Privacy & Security, and then restart it."
    ),
    "unmute": Remedy("Unmute the input in the system's sound settings, and let programs use the microphone."),
    "other_inputs": Remedy("Inputs {inputs:list} do deliver sound: choose among them with --channels."),
    "check_cable": Remedy("Check its cable and its power."),
    "free_space": Remedy("Free some space on the disk."),
    "close_programs": Remedy("Close other programs, or lower --sample-rate."),
    "check_moves_and_gaps": Remedy("Check that no microphone moved and no recorder dropped samples."),
    "check_moves_and_drift": Remedy("Check that no microphone moved, and that no recorder drifted or dropped samples."),
    "use_one_side": Remedy(
        "Or use only the part before or after that time, with --start or --end.", ("--start", "--end")
    ),
    "use_one_side_of_table": Remedy("Or use only the rows before or after that event."),
    "larger_buffer": Remedy("Give that recorder a larger buffer."),
    "unsynchronized": Remedy("Run again with --unsynchronized.", ("--unsynchronized",)),
    "unsynchronized_if_separate": Remedy(
        "If they come from separate recorders, run again with --unsynchronized.", ("--unsynchronized",)
    ),
    "check_files": Remedy(
        "Leave out what belongs to another recording; if a recorder started much earlier or later than the rest, "
        "raise clocks.max_offset_seconds. Next time, begin with some sharp, irregular claps."
    ),
    "start_recorders_first": Remedy(
        "Start all recorders before the sound, or play the one from `micsurvey signal walk`, which never repeats."
    ),
    "correct_delays": Remedy("`micsurvey apply` takes the same delays out of other recordings from this recorder."),
    "apply_corrections": Remedy("`micsurvey apply` writes a copy of a recording in which that is corrected."),
    "check_gain": Remedy("Check its gain and its pad."),
    "lock_clocks": Remedy(
        "Before you use the array for anything else, lock the sound cards to one clock, or turn on drift correction."
    ),
    # Tables
    "longer_table": Remedy("Give a longer table."),
    "more_events": Remedy(
        "The table fits only loosely: add events from more places, near the microphones and all round them."
    ),
    "more_distances": Remedy("Measure the missing distances, or add anchors, high and low."),
    "check_ranging_delay": Remedy("Check the delay that the ranging devices are set to allow for."),
    "correct_biases": Remedy("Remove the same biases from other logs from these anchors."),
    "give_units": Remedy("State it with --units.", ("--units",)),
    "other_unit": Remedy("Is it in {likely_unit}? If so, convert it."),
    # Estimators
    "try_other_estimators": Remedy("Or try another estimator."),
    "more_data_or_estimator": Remedy("Give more data, or choose another estimator."),
    # The array, and what is known of it
    "give_layout": Remedy("Give a drawing with --layout.", ("--layout",)),
    "tape_between": Remedy(
        "Measure the tape distance from {channel_names[0]} to {channel_names[1]}, and give it with --distance."
    ),
    "tape_along_row": Remedy("Measure along one row as well, for the scale."),
    "layout_also_does": Remedy("Or give a drawing with --layout.", ("--layout",)),
    "closer_or_triangle": Remedy(
        "Bring the source within twice the array's width, or give the three distances between three microphones "
        "with --distance."
    ),
    "layout_with_heights": Remedy("To get them, give a layout that has a z column."),
    "without_planar": Remedy("Run without --planar."),
    "use_planar": Remedy("If they do lie in a plane, use --planar.", ("--planar",)),
    "else_vary_height": Remedy("If not, raise and lower the source."),
    "check_layout": Remedy("Check that it shows this array, and that its sigma is not too small."),
    "check_layout_units": Remedy("Check its units, and the speed of sound."),
    "correct_layout": Remedy("Correct the layout."),
    "give_ok_result": Remedy("To build on an earlier calibration, give the result.json of one that is ok."),
    "check_if_loud": Remedy(
        "They may just be faint. If not, check that the recorders share a clock, and that the positions are in metres."
    ),
    "check_call_times": Remedy("Check that it is this recording's table, with times in seconds from its start."),
    "check_file_column": Remedy("If it names a mix or a renamed copy of the recording, delete its column of files."),
    "check_array": Remedy(
        "Check that the channels are in the array's order, that its positions are in metres, that no microphone has "
        "moved, and that the files share a clock."
    ),
    "calibrate_again": Remedy("Calibrate it again, as its result says."),
    "give_result": Remedy("Give the calibration's result.json, or export it again."),
    # The scale
    "give_temperature": Remedy("Give --temperature to reduce that error.", ("--temperature",)),
    "tape_would_check": Remedy("To check the scale, give a tape-measured --distance."),
    "give_tape": Remedy("Give a tape-measured --distance.", ("--distance",)),
    "write_fahrenheit": Remedy("If it is in Fahrenheit, write {celsius:g}F."),
    "speed_in_metres": Remedy("Give it in metres a second."),
    "tape_would_confirm": Remedy("If it is right, confirm it with a tape-measured --distance.", ("--distance",)),
    "check_both": Remedy("Check both."),
    "check_tape": Remedy("Check its microphones, and that it is in metres."),
    "check_tape_and_speed": Remedy("Check its microphones, that it is in metres, and the speed of sound."),
    "measure_again": Remedy("Measure again."),
    "check_tape_and_thermometer": Remedy("Measure again, between the capsules, and check the thermometer."),
    # The frame
    "add_clockwise": Remedy(
        "To settle that, add --clockwise with three microphones that run clockwise when seen from above."
    ),
    "compare_plan": Remedy("Compare the report's view from above with the room."),
    "add_side": Remedy("To settle that, add --up or --down.", ("--up", "--down")),
    "give_frame": Remedy(
        "To settle that, give --frame with --up or --down, or --known for four microphones that are not in one plane.",
        ("--frame", "--up", "--down", "--known"),
    ),
    "give_upright": Remedy("Or give --upright with --clockwise.", ("--upright",)),
    "name_others": Remedy("Name other microphones."),
    "name_another": Remedy("Name another microphone."),
    "check_known": Remedy("Check them, their units and the speed of sound."),
    "other_corner": Remedy("The report shows the walls that were found. Name a microphone near a corner of those."),
    "name_highest": Remedy(
        "Name the highest microphone. If you did, walk farther round the room, with a loud, broadband sound."
    ),
    # Several results
    "merge_takes": Remedy(
        "If the files are separate takes, calibrate each alone, and join the results with `micsurvey merge`."
    ),
    "give_names": Remedy("To say which microphone each channel is, calibrate with --names."),
    "check_names": Remedy("Check that both results are of the same array, and that its channels kept their order."),
    "differences_in_doubt": Remedy("The positions of {names} differ, but that need not be a move. Calibrate again."),
    "check_temperatures": Remedy("Check the temperatures and tape distances that were given."),
    "share_four": Remedy("Let the takes share at least four microphones, far apart and not in one plane."),
    "check_moved_between": Remedy("Check that it stayed in place, and that its name means one microphone throughout."),
}
