"""A sweep's best row with all its detail, which a worker cannot send back."""

import contextlib
from dataclasses import replace
from pathlib import Path

from retrofit.core.decoding import BUNDLE
from retrofit.core.errors import RetrofitError
from retrofit.search.space.combinations import UNSET
from retrofit.search.space.variants import VariantBuilder
from retrofit.search.sweep.results import SweepResults
from retrofit.study.files.provenance import Provenance, of_files
from retrofit.study.run.runner import Comparison, run_study


def best_in_full(swept: SweepResults) -> Comparison | None:
    """From the files as the sweep read them. Only a row that a worker has run is run here."""
    if not swept.confirmed:
        return None
    packed, row = swept.plan.packed, int(swept.ranked[0])
    job, batch = packed.job, packed.batch([row])
    each = zip(job.origin.keys, batch.values, batch.levels[row], strict=True)
    settings = [(key, values[level]) for key, values, level in each if level != UNSET]
    with contextlib.suppress(RetrofitError), contextlib.ExitStack() as stack:
        stack.callback(BUNDLE.reset, BUNDLE.set(job.files))
        spec, catalogue = VariantBuilder(job).of(settings)
        found = run_study(spec, job.origin, catalogue=catalogue)
        return replace(found, title=swept.title)
    return None


def sweep_provenance(swept: SweepResults) -> Provenance:
    packed = swept.plan.packed
    read = {name: x for name, x in packed.job.files.items() if isinstance(x, bytes)}
    paths = {x.as_posix() for x in packed.inputs}
    files = {Path(name): x for name, x in read.items() if name in paths}
    return of_files(swept.plan.origin, files, (x for name, x in read.items() if name not in paths))
