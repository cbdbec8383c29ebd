"""The previewing process. It reads the configuration, and then answers each request until its input ends."""

import sys
from functools import partial
from pathlib import Path

from ...stages.core import MicsurveyError, when_compiling
from ..inputs import open_input
from ..jobs import Previews, numerics
from ..search import chosen_estimator
from ..settings import Config
from .protocol import Preview, Request


def answer(request: Request, recording: Path, config: Config, previews: Previews) -> Preview:
    """Make the preview that a request asks for. An error that is meant for the user is returned in it."""
    end = min(request.seconds, config.input.end or request.seconds)
    config = config.model_copy(update={"input": config.input.model_copy(update={"end": end})})
    try:
        source = open_input(recording, config)
        if request.task == "channels":
            result = previews.check_channels(source, config)
        else:
            result = previews.update(source, config, afresh=request.task == "afresh")
    except MicsurveyError as error:
        return Preview(request=request, error=str(error))
    return Preview(request=request, result=result, move=previews.move, dead=sorted(previews.dead))


def serve(recording: Path) -> None:
    """Read the configuration from standard input, and then answer each line of it with one on standard output."""
    # An estimator that prints must not garble the answers.
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    config = Config.model_validate_json(sys.stdin.buffer.readline())
    previews = Previews(chosen_estimator(config))

    def send(preview: Preview) -> None:
        answers.write(preview.model_dump_json().encode() + b"\n")
        answers.flush()

    with numerics():
        for line in sys.stdin.buffer:
            request = Request.model_validate_json(line)
            with when_compiling(partial(send, Preview(request=request, compiling=True))):
                preview = answer(request, recording, config, previews)
            send(preview)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
