"""Choosing among the devices that PortAudio lists on each system. The lists are made up after its source."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline.live.devices import Device
from micsurvey.pipeline.live.sound_cards import cards_of, choose_input, choose_output
from micsurvey.stages import InputError

WASAPI, DIRECT_SOUND, KERNEL = "Windows WASAPI", "Windows DirectSound", "Windows WDM-KS"


def numbered(*rows):
    return [Device(number, *row, 48000) for number, row in enumerate(rows)]


def windows(inputs=8, *, claimed=None, kernel_inputs=None):
    """A laptop and one interface, under four drivers. MME and DirectSound claim so many of its inputs."""
    ends = [
        ("Microphone Array (Realtek(R) Audio)", 2, 0),
        ("Analogue Inputs (Focusrite USB Audio)", inputs, 0),
        ("Speakers (Realtek(R) Audio)", 0, 2),
        ("Speakers (Focusrite USB Audio)", 0, 4),
    ]
    old = [(name, claimed if claimed and "Analogue" in name else ins, outs) for name, ins, outs in ends]
    return [
        ("Microsoft Sound Mapper - Input", "MME", 2, 0),
        *((name[:31], "MME", ins, outs) for name, ins, outs in old),
        ("Primary Sound Capture Driver", DIRECT_SOUND, 8, 0) if inputs > 2 else ("Primary Sound Driver", "MME", 0, 2),
        *((name, DIRECT_SOUND, ins, outs) for name, ins, outs in old),
        *((name, WASAPI, ins, outs) for name, ins, outs in ends),
        ("Analogue Inputs (wc4800_8214)", KERNEL, kernel_inputs or inputs, 0),
        ("Output (wc4800_8214)", KERNEL, 0, 4),
    ]


SERVERS = [
    (name, "ALSA", n, n) for name, n in (("sysdefault", 128), ("samplerate", 128), ("pulse", 32), ("default", 32))
]
LAPTOP = [("HDA Intel PCH: ALC295 Analog (hw:0,0)", "ALSA", 2, 2), ("HDA Intel PCH: HDMI 0 (hw:0,3)", "ALSA", 0, 8)]
UMC = ("UMC1820: USB Audio (hw:1,0)", "ALSA", 10, 12)
MAC = [
    ("MacBook Pro Microphone", "Core Audio", 1, 0),
    ("MacBook Pro Speakers", "Core Audio", 0, 2),
    ("BlackHole 16ch", "Core Audio", 16, 16),
    ("Scarlett 18i20 USB", "Core Audio", 20, 20),
]
ASIO = [("ASIO4ALL v2", "ASIO", 8, 2), ("Focusrite USB ASIO", "ASIO", 18, 20)]
PULSE = [
    ("Default Source", "PulseAudio", 32, 0),
    ("alsa_output.usb-UMC1820-00.multichannel-output.monitor", "PulseAudio", 12, 0),
    ("alsa_input.usb-UMC1820-00.multichannel-input", "PulseAudio", 10, 0),
    ("alsa_output.usb-UMC1820-00.multichannel-output", "PulseAudio", 0, 12),
]
SYSTEMS = {
    "Windows": (windows(), (WASAPI, "Analogue Inputs (Focusrite USB Audio)", "Speakers (Focusrite USB Audio)")),
    "Windows, all inputs only in the kernel": (windows(2, kernel_inputs=8), (KERNEL, "Analogue", "Output (wc4800")),
    "Windows with ASIO": (windows() + ASIO, ("ASIO", "Focusrite USB ASIO", "Focusrite USB ASIO")),
    "Linux": ([*LAPTOP, UMC, *SERVERS], ("ALSA", "UMC1820", "UMC1820")),
    "Linux, with the server holding the card": (LAPTOP + SERVERS, ("ALSA", "pulse", "pulse")),
    "Linux, with PortAudio's PulseAudio driver": (SERVERS + PULSE, ("PulseAudio", "alsa_input.usb", "alsa_output.usb")),
    "macOS": (MAC, ("Core Audio", "Scarlett", "Scarlett")),
}


@pytest.mark.parametrize("system", SYSTEMS)
@given(data=st.data())
def test_the_one_interface_is_chosen_with_its_own_output_in_whatever_order_it_is_listed(system, data):
    rows, (driver, input_name, output_name) = SYSTEMS[system]
    cards = cards_of(numbered(*data.draw(st.permutations(rows))))
    recording = choose_input(cards, None, 4)
    playing = choose_output(cards, None, 1, recording)
    assert (recording.driver, playing.driver) == (driver, driver)
    assert (recording.name[: len(input_name)], playing.name[: len(output_name)]) == (input_name, output_name)


def test_a_card_s_entries_under_all_drivers_are_one_card_though_mme_cuts_their_names():
    cards = {card.name: len(card.devices) for card in cards_of(numbered(*windows()))}
    assert (cards["Focusrite USB Audio"], cards["Realtek(R) Audio"]) == (6, 6)


@pytest.mark.parametrize("claimed", [2, 8])
def test_stereo_pairs_lead_to_asio_even_if_old_drivers_claim_more(claimed):
    with pytest.raises(InputError, match=r"stereo pairs.*--asio"):
        choose_input(cards_of(numbered(*windows(2, claimed=claimed))), None, 4)


@pytest.mark.parametrize(
    ("rows", "wanted", "number"),
    [
        (windows(), "focus", 11),
        (windows(), "2", 2),
        (windows(), "analogue", 11),
        ([*LAPTOP, UMC, *SERVERS], "default", 6),
    ],
)
def test_a_name_means_a_card_s_best_driver_and_a_number_that_very_device(rows, wanted, number):
    assert choose_input(cards_of(numbered(*rows)), wanted, 4).number == number


def test_another_card_s_output_is_chosen_under_the_recording_s_driver():
    cards = cards_of(numbered(*windows()))
    playing = choose_output(cards, "realtek", 1, choose_input(cards, "2", 4))
    assert (playing.driver, playing.name) == ("MME", "Speakers (Realtek(R) Audio)")


@pytest.mark.parametrize(
    ("wanted", "inputs", "cause"),
    [
        (None, 6, "several.*UMC1820.*Scarlett"),
        ("intel", 6, "does not have 6.*UMC1820"),
        ("x", 6, "no such"),
        (None, 32, "No device has 32 or more inputs: plug one in"),
    ],
)
def test_without_one_clear_card_the_choices_are_listed(wanted, inputs, cause):
    cards = cards_of(numbered(*LAPTOP, UMC, ("Scarlett 18i20: USB Audio (hw:2,0)", "ALSA", 18, 20)))
    with pytest.raises(InputError, match=cause):
        choose_input(cards, wanted, inputs)
