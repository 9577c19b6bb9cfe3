"""What a store already has of a study, and whether the two agree."""

from collections.abc import Sequence

from dstt_cli.model.errors import InputError
from dstt_cli.study.config import KEYS, StudyConfig
from dstt_cli.study.running.store import Store
from dstt_cli.study.subjects import Subject

# These choose among runs, and change none of them.
_FREE_KEYS = ("sizes", "sequences", "budget", "instances")


def missing_sequences(
    store: Store, config: StudyConfig, subjects: Sequence[Subject]
) -> dict[str, list[int]]:
    """The sequences that each subject still needs. Refuses a config that the store contradicts."""
    stored = store.config()
    differences = [
        f"{key} ({getattr(stored, key)} there, {getattr(config, key)} now)"
        for key in KEYS
        if key not in _FREE_KEYS and getattr(stored, key) != getattr(config, key)
    ]
    if bool(stored.instances) != bool(config.instances):
        differences.append(
            f"instances (it has {'files' if stored.instances else 'random sequences'})"
        )
    for subject in subjects:
        if subject.text and store.instance_text(subject.label) not in (None, subject.text):
            differences.append(f"instances ({subject.label} has changed)")
    missing = {}
    for subject in subjects:
        if not differences:
            done, limit = set(), subject.limit(config)
            for record in store.records(subject.label, config.sequences):
                done.add(record.sequence)
                if (covered := record.covered()) < limit:
                    cause = f"runs at {subject.title} ended after {covered:,} iterations"
                    differences = [f"budget ({stored.budget} there, {config.budget} now: {cause})"]
            missing[subject.label] = [k for k in range(config.sequences) if k not in done]
    if differences:
        raise InputError(
            f"{store.path.parent} holds a study with other settings: {'; '.join(differences)}. "
            "Use another --out, or --overwrite to replace it"
        )
    return missing
