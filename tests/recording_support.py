"""Simulated recordings with a coupling planted at 200-500 ms."""

import mne
import numpy as np

RATE = 250
FREQUENCIES = [40, 55, 70, 85]


def simulated_recording(seed, trials=60, selective=False):
    """In each trial OFA's four bands have random strengths. FFA has the same in an order that
    depends on the condition, and the control has others. `selective` gives OFA an ERP and extra
    power for faces instead.
    """
    rng, times = np.random.default_rng(seed), np.arange(round(0.3 * RATE)) / RATE
    labels, onsets = (
        rng.permutation(np.repeat(["face", "house"], trials // 2)),
        2 + 1.6 * np.arange(trials),
    )
    signals = rng.normal(size=(3, round((onsets[-1] + 3) * RATE)))
    waves = np.sin(2 * np.pi * np.outer(FREQUENCIES, times)) * np.sin(np.pi * times / 0.3)
    for label, onset in zip(labels, onsets, strict=True):
        burst, (shared, other) = (
            slice(start := round((onset + 0.2) * RATE), start + len(times)),
            rng.uniform(0, 3, (2, 4)),
        )
        if selective:
            signals[0, burst] += (label == "face") * (
                2 * waves.sum(axis=0) + 5 * np.sin(np.pi * times / 0.3)
            )
        else:
            signals[:, burst] += (
                np.array([shared, shared if label == "face" else shared[::-1], other]) @ waves
            )
    raw = mne.io.RawArray(
        signals * 1e-6, mne.create_info(["OFA", "FFA", "control"], RATE, "eeg"), verbose="error"
    )
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))
