"""What went wrong with the sound card or the disk during a walk, as findings."""

import sys

from ...stages.core import Finding


def silence_finding(other_inputs: list[int]) -> Finding:
    """Explain chosen inputs that deliver exact zeros, which no working microphone does.

    other_inputs: the numbers of the device's inputs that do deliver sound.
    """
    if other_inputs:
        return Finding("zero_input", values={"inputs": [str(k) for k in other_inputs]}, remedies=("other_inputs",))
    if sys.platform == "darwin":  # without the permission, it gives zeros and no error
        return Finding("zero_input", remedies=("allow_microphone",))
    return Finding("zero_input", remedies=("unmute",))


def dropout_findings(input_losses: int, output_gaps: int) -> list[Finding]:
    """Report how often the driver lost input, and ran out of output."""
    counts = {"input_lost": input_losses, "output_gaps": output_gaps}
    return [Finding(code, values={"count": n}, remedies=("close_programs",)) for code, n in counts.items() if n]
