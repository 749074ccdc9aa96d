"""The best that is known of each instance, kept on disk by its hash."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hfsolve.core.errors import HfsolveError, InputError, give_note
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact_values, plain_value
from hfsolve.core.runtime.cache import cache_home
from hfsolve.core.schedule import Result
from hfsolve.core.schema import NonNegative, validated
from hfsolve.solving.choices import versions
from hfsolve.validation.optimality import OptimalityProof, read_proof, write_proof
from hfsolve.validation.verifier import Verification, least_meant
from hfsolve.validation.verify import verify

REFERENCE_FORMAT = "hfsolve-reference/1"
SETTLED = ("optimal", "infeasible")


def _path(folder: Path, instance_hash: str, objective: str, kind: str = "json") -> Path:
    return folder / f"{instance_hash.removeprefix('sha256:')}-{objective}.{kind}"


def stored_reference(
    instance: Instance, objective: str, time_limit: float | None, folder: Path | None
) -> tuple[Result | None, bool]:
    """Any stored result that passes `verify`; and whether it spares a solve, or is only a start."""
    if folder is None:
        return None, False
    with suppress(Exception):  # However an entry is damaged, the instance is solved again.
        if not (path := _path(folder, instance.hash, objective)).is_file():
            return None, False
        entry = files.parse_json(files.read_text(path))
        result, verdict = Result.from_dict(entry["result"]), verify(instance, entry["result"])
        if entry["format"] == REFERENCE_FORMAT and result.objective == objective and verdict.ok:
            had = validated(NonNegative | None, entry["time_limit"], "time_limit", {}) or 0
            had_time = had >= (math.inf if time_limit is None else time_limit)
            if reusable := _reusable(instance, result, verdict, had_time):
                return reusable, True
            return result if result.operations else None, False
    return None, False


def _reusable(
    instance: Instance, result: Result, verdict: Verification, had_time: bool
) -> Result | None:
    """The result with exact numbers, if it is proven or had as much time as this solve would.

    What `verify` establishes holds whoever found it. A solver's word counts only if it comes from
    the versions that are installed now.
    """
    same_versions = versions().items() <= result.versions.items()
    if result.status == "infeasible":
        return result if same_versions or not verdict.unverified else None
    if verdict.value is None or result.lower_bound is None:
        return None
    if verdict.optimal or (same_versions and result.status == "optimal"):
        return _as_optimal(result, verdict)
    if not (same_versions and had_time and result.status == "feasible"):
        return None
    stored = result.lower_bound if isinstance(result.lower_bound, list) else [result.lower_bound]
    claimed = least_meant(instance, result.objective.split(","), stored)
    bound = max(claimed, exact_values(verdict.lower_bound))
    if bound >= exact_values(verdict.value):
        return None  # No solve calls such a result "feasible".
    return replace(result, value=verdict.value, lower_bound=plain_value(bound))


def _as_optimal(result: Result, verdict: Verification) -> Result:
    return replace(result, status="optimal", value=verdict.value, lower_bound=verdict.value)


def stored_proof(instance: Instance, objective: str, folder: Path | None) -> OptimalityProof | None:
    """A saved proof, if `verify` finds that it shows the optimum."""
    with suppress(HfsolveError):
        if folder and (path := _path(folder, instance.hash, objective, "proof")).is_file():
            verdict = verify(instance, proof := read_proof(path))
            if verdict.optimal and proof.result.objective == objective:
                return replace(proof, result=_as_optimal(proof.result, verdict))
    return None


def store_proof(proof: OptimalityProof, folder: Path) -> None:
    if proof.verified:
        result = proof.result
        try:
            write_proof(proof, _path(folder, result.instance_hash, result.objective, "proof"))
        except InputError as error:  # The audit's rows are worth more than this file.
            give_note(f"a proof was verified, and could not be saved: {error}")


def store_reference(result: Result, time_limit: float | None, folder: Path) -> None:
    limit = None if time_limit == math.inf else time_limit
    entry = {"format": REFERENCE_FORMAT, "time_limit": limit, "result": result.to_dict()}
    with suppress(InputError):  # An entry that can't be written must not cost the audit its rows.
        path = _path(folder, result.instance_hash, result.objective)
        files.write_text(path, files.format_json(entry))


def cache_folder(cache: bool | files.FilePath) -> Path | None:
    """A folder that was asked for must be usable. The default one may be done without."""
    if cache is False:
        return None
    folder = cache_home() / "optima" if cache is True else Path(cache)
    try:
        files.make_folder(folder)
        files.check_writable(folder / "entry")
    except InputError:
        if cache is not True:
            raise
        return None
    return folder
