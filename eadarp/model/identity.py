"""The hash by which runs know their instance."""

import hashlib
from dataclasses import fields

import numpy as np

from eadarp.model.data import InstanceData
from eadarp.model.traffic import Traffic

_LABELS = ("name", "names", "details", "file_ids", "headings", "is_network")
_NOT_HASHED = (*_LABELS, "fleet_changes", "wishes", "roads", "has_usual_floor", "real_breaks")
_HASHED_APART = ("travel", "rules", "traffic", "lengths")


def fingerprint(instance: InstanceData) -> str:
    """A hash of everything that can affect a plan's cost, which leaves out the names.

    Stores hold these, so an instance must keep its hash. A rule that is None adds nothing to it.
    """
    digest = hashlib.sha256()
    values = [
        (each.name, getattr(holder, each.name))
        for holder in (instance, instance.travel, instance.rules)
        for each in fields(holder)
        if each.name not in _NOT_HASHED + _HASHED_APART
    ]
    if instance.counts_distance:
        values.append(("lengths", instance.travel.lengths))
    if instance.has_traffic:
        values.append(("traffic", instance.traffic))
    for name, value in values:
        if isinstance(value, Traffic):
            value = value.changes + value.factors
        if value is not None:
            array = np.ascontiguousarray(value, dtype="<f8")
            digest.update(f"{name}{array.shape}".encode())
            digest.update(array.data)
    return digest.hexdigest()
