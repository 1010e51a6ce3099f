"""A recording's events: from its table, or else from its annotations."""

from typing import Any

from mvconn._errors import InputError
from mvconn._study.events import Event, read_events, within_run
from mvconn._study.sources import Recording

_NOT_EVENTS = ("bad", "edge", "boundary", "new segment")


def recorded_events(source: Recording, raw: Any, column: str, blocks: str | int) -> list[Event]:
    if source.events is not None:
        events = read_events(source.events, column, blocks, durations=False)
    else:
        marks = zip(
            raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True
        )
        events = [
            Event(float(t), 0, str(text))
            for t, text in marks
            if not text.lower().startswith(_NOT_EVENTS)
        ]
    if not any(event.label for event in events):
        raise InputError(
            f"{source.events or source.recording}: it has no events. Name a table of `onset` and "
            "`trial_type` in the sheet's `events` column, or annotate the recording."
        )
    return within_run(events, raw.n_times / raw.info["sfreq"], source.events or source.recording)
