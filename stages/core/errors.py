"""The exceptions that micsurvey raises on purpose."""


class MicsurveyError(Exception):
    """The root of every error whose message is meant for the user."""


class InputError(MicsurveyError, ValueError):
    """A file, argument or setting cannot be used (exit status 2)."""


class EstimatorError(MicsurveyError):
    """An estimator could not be loaded, raised, or broke the protocol."""


class StageError(MicsurveyError):
    """A function that replaces a stage could not be loaded, raised, or returned something unusable."""


class UndeterminedError(MicsurveyError):
    """The input is readable but no geometry follows from it. The pipeline turns this into a failed result."""
