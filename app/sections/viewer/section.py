"""Any measure in any window, on the electrodes and as a matrix, beside the signals."""

from pathlib import Path

import numpy as np

from ....analytics.phases import seizures_of
from ....analytics.tensors import Tensor
from ....framework.parallel import single_blas_thread
from ....framework.results.result import VARIANCE
from ...figures import courses
from ...figures.drawing.canvas import COLUMN, framed
from ...figures.drawing.envelopes import amplitude
from ...figures.drawing.labels import margin
from ...figures.maps.contacts import marked
from ...figures.maps.layout import SPAN
from ...writers.blocks import Block, Figures, Html
from ...writers.page import templates
from ...writers.pictures import Picture
from ...writers.section import Section
from ..subjects.patient import Patient
from ..subjects.traces import load_traces
from .frames import slider, wanted_moments
from .moments import traces_at

#: A contact's diameter, as a share of the pitch. Links run between the contacts.
_DOT = 0.74


class Viewer(Section):
    """It has no finding of its own."""

    name, title, folded = "explore", "Window by window", False

    def __init__(self, patient: Patient) -> None:
        self.patient = patient
        self.traces = patient.checked("traces", lambda signals: traces_at(patient, signals, wanted_moments(patient)))

    def details(self) -> list[Block]:
        patient, layout = self.patient, self.patient.layout
        with single_blas_thread():
            frames = slider(patient, self.traces or {})
        dots = {"span": SPAN, "radius": _DOT * layout.pitch / 2, "marked": marked(layout, _DOT * layout.pitch)}
        template = templates(Path(__file__).parent).get_template("viewer.html")
        viewer = Html(template.render(patient=patient, layout=layout, dots=dots, slider=frames))
        return [viewer] if frames["moments"][0]["traces"] else [viewer, self._signals()]

    def _signals(self) -> Figures:
        """Draw what a folder without the windows' own traces has of the signals."""
        patient = self.patient
        index = next((trial.recording for trial in patient.seizures), 0)
        recorded, what = patient.recordings[index], "The signals as analysed"
        traces, span = (
            load_traces(recorded.raw, recorded.folder) if recorded.folder else {},
            seizures_of(recorded.raw)[1],
        )
        if "whole" not in traces and VARIANCE in recorded.raw.coords:
            variance = Tensor(recorded.raw[VARIANCE])
            traces, what = (
                {"whole": amplitude(variance, variance.rows())} | traces,
                "Each channel's amplitude per window",
            )
        shown, pictures = courses.traced(recorded.channels, []), []
        for name, each in traces.items():
            if name == "whole" or np.ptp(each.times) < 0.4 * np.ptp(span):
                figure = framed(COLUMN, 0.75 + 0.125 * max(6, len(shown)), margin(shown) + 0.26, 0.38, 0.15)
                during = span if name == "whole" else (each.times[0], each.times[-1])
                phases = patient.spans[index] if patient.spans else None
                drawn = courses.draw_timeline({}, {}, each.coarser(courses.MOST_DRAWN), during, phases, shown, figure)
                pictures.append(Picture.of(f"signals_{name}", f"The signals: {name}", drawn))
        return Figures(pictures, f"{what}, each on its own scale.", "columns")
