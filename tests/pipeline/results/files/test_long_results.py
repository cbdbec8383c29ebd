"""Long tables are worked on in blocks and written in pieces, which changes nothing but the memory that they take."""

import tracemalloc

import numpy as np
from helpers import scattered
from pydantic_core import to_json

from micsurvey.pipeline import load_result, locate
from micsurvey.pipeline.records import SourceDirection, SourcePosition
from micsurvey.pipeline.results import Result, csv_pieces, result_json
from micsurvey.pipeline.results.files.csv_tables import PIECE_ROWS
from micsurvey.stages.fitting import model


def sources(count):
    return [SourcePosition(time=k / 3, position=(k / 7, 1.0, 2.0), sigma=0.01, event=k) for k in range(count)]


def test_json_in_pieces_is_the_whole(tmp_path):
    directions = [SourceDirection(time=None, direction=(1, 0, 0), sigma=0.1, event=0, name='\n "sources": []')]
    result = Result(status="ok", microphones=[], sources=sources(2 * PIECE_ROWS + 1), directions=directions)
    (tmp_path / "result.json").write_bytes(content := b"".join(result_json(result)))
    assert content == to_json(result, indent=1) + b"\n"
    assert load_result(tmp_path) == result


def test_csv_in_pieces_has_every_row_once():
    pieces = list(csv_pieces(["k"], ([k] for k in range(2 * PIECE_ROWS))))
    assert len(pieces) == 3
    assert b"".join(pieces).decode().split() == ["k", *map(str, range(2 * PIECE_ROWS))]


def test_a_source_takes_little_memory():
    sources(1)
    tracemalloc.start()
    kept = sources(10_000)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    # The longest table has five million, and they must leave half of 4 GB free.
    assert size / len(kept) < 400


def test_blocks_of_events_change_no_source(monkeypatch):
    values, points, _ = scattered()
    whole = locate(values, array=points, kind="tdoa")
    monkeypatch.setattr(model, "_BLOCK_VALUES", 100)
    in_blocks = locate(values, array=points, kind="tdoa")
    assert len(whole.sources) > 70
    np.testing.assert_allclose(in_blocks.source_positions, whole.source_positions)
    np.testing.assert_allclose(*([source.sigma for source in result.sources] for result in (in_blocks, whole)))
