"""A certificate as one page of HTML."""

from collections.abc import Iterator

from hfsolve.core.errors import InputError
from hfsolve.core.formats import files
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact_values, show, show_value
from hfsolve.core.permutation import decoding_in_words
from hfsolve.core.schedule import Schedule
from hfsolve.core.sequences import Sequences
from hfsolve.plotting import html
from hfsolve.plotting.views import chart_html
from hfsolve.validation.gaps.certificate import Certificate
from hfsolve.validation.verifier import SOURCES
from hfsolve.validation.witnesses.proof import prove_each


def write_report(
    instance: Instance,
    schedule: Schedule | Sequences,
    certificate: Certificate,
    path: files.FilePath,
) -> None:
    """Save one page with a certificate's verdict, its charts, and why its bound holds.

    Args:
        instance: The shop and its jobs.
        schedule: The schedule that was certified.
        certificate: What `certify` returned for those two.
        path: The HTML file to write. It needs no other file.
    """
    title = f"{instance.name or 'Certificate'}: the schedule is {certificate.verdict}"
    files.write_text(path, html.page(title, _report(instance, schedule, certificate)))


def _report(
    instance: Instance, schedule: Schedule | Sequences, certificate: Certificate
) -> Iterator[str]:
    yield html.tag("p", instance)
    if certificate.decoding:
        yield html.tag("p", decoding_in_words(certificate.decoding))
    yield from (html.tag("p", note) for note in certificate.notes)
    if (best := certificate.result) is None:
        items = (html.tag("li", violation) for violation in certificate.violations)
        yield f"<ol>{''.join(items)}</ol>"
        try:
            yield chart_html(instance, {"the schedule": schedule})
        except InputError:
            yield html.tag("p", "These sequences have no times, so there is nothing to draw.")
        return
    rows = {
        "the schedule": certificate.value,
        "the optimum" if best.status == "optimal" else "the best found": best.value,
        "lower bound": best.lower_bound,
        "gap" if best.status == "optimal" else "gap, at most": certificate.gap,
    }
    yield html.table(
        ["", certificate.objective], [(name, show_value(x)) for name, x in rows.items()]
    )
    yield chart_html(instance, {"the schedule": schedule, "the best found": best})
    yield html.tag("h2", "What the bound rests on")
    if certificate.verified and best.bound_source in SOURCES:
        yield html.tag(
            "p", "That no schedule is better has a refutation, which was checked with no solver."
        )
        return
    if best.bound_source in SOURCES:
        source = SOURCES[best.bound_source or ""]
        yield html.tag("p", f"It rests on {source}. What follows is all that a witness shows.")
    criteria = best.objective.split(",")
    proofs = prove_each(instance, criteria, best.witness, exact_values(best.value))
    for name, (bound, reason) in zip(criteria, proofs, strict=True):
        yield html.tag("p", f"No schedule has {name} below {show(bound)}: {reason}.")
