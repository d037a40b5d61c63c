"""The browser view's figures, as HTML."""

import math
from html import escape

import numpy as np

from orc_bringup.commands.figures import joint_label
from orc_bringup.display.snapshot import ACTUAL_COLOUR, PLANNED_COLOUR, Snapshot
from orc_description.machine import Machine
from orc_description.signals import Array

STYLE = """<style>
.orc { padding: 2px 12px 8px; font-size: 13px; font-variant-numeric: tabular-nums; color: #1e293b }
.orc .status { padding: 6px 10px; border-radius: 6px; color: #fff; font-weight: 600; overflow-wrap: anywhere }
.orc .figures { display: flex; margin: 12px 0; color: #64748b }
.orc .figures div { flex: 1 }
.orc .figures b { display: block; font-size: 24px; font-weight: 600; color: #0f172a }
.orc table { width: 100%; table-layout: fixed; border-collapse: collapse; text-align: right }
.orc th { font-weight: 500; color: #64748b; line-height: 1.25; padding: 4px }
.orc td { padding: 5px 4px; border-top: 1px solid #e2e8f0 }
.orc tr > :first-child { text-align: left; padding-left: 0; overflow: hidden; text-overflow: ellipsis }
.orc svg { width: 100%; height: 90px; margin-top: 4px; background: #f8fafc }
.orc .key { margin-top: 10px; color: #64748b }
.orc .key i { display: inline-block; width: 18px; height: 3px; margin: 0 6px 3px 0 }
</style>"""
HEADINGS = (
    "joint",
    "angle<br>deg",
    "error<br>mrad",
    "p<sub>a</sub><br>bar",
    "p<sub>b</sub><br>bar",
    "valve<br>V",
)
BAR = 1e5  # Pa


def readouts(machine: Machine, snapshot: Snapshot) -> str:
    def pressure(pascals: float) -> str:
        share = 100 * min(max(pascals / machine.oil.supply_pressure, 0), 1) if math.isfinite(pascals) else 0
        gauge = f"background: linear-gradient(to left, #dbeafe {share:.0f}%, transparent 0)"
        return f'<td style="{gauge}">{_number(pascals / BAR, 0)}</td>'

    rows = "".join(
        f"<tr><td>{escape(joint_label(joint))}</td>"
        f"<td>{_number(joint.shown_in[1] * snapshot.position[index], 1)}</td>"
        f"<td>{_number(1e3 * snapshot.joint_error[index], 2)}</td>"
        f"{pressure(snapshot.pressure_a[index])}{pressure(snapshot.pressure_b[index])}"
        f"<td>{_number(snapshot.voltage[index], 2)}</td></tr>"
        for index, joint in enumerate(machine.joints)
    )
    return f"""<div class="orc">
<div class="status" style="background: rgb{snapshot.health.value}">{escape(snapshot.status)}</div>
<div class="figures">
  <div>tool error<b id="orc-tool-error">{_number(1e3 * snapshot.tool_error(machine), 2)} mm</b></div>
  <div>supply<b id="orc-supply">{_number(snapshot.supply_pressure / BAR, 0)} bar</b></div>
</div>
<table><tr>{"".join(f"<th>{heading}</th>" for heading in HEADINGS)}</tr>{rows}</table>
<div class="key"><i style="background: rgb{PLANNED_COLOUR}"></i>planned &emsp;
<i style="background: rgb{ACTUAL_COLOUR}"></i>actual</div></div>"""


def error_chart(largest: Array, share: float) -> str:
    """The tool's error [m] over a whole recording, with a cursor at `share` of its length."""
    if not np.isfinite(largest).any():
        return ""
    peak, spans = float(np.nanmax(largest)), len(largest)
    heights = np.nan_to_num(largest) / (peak or 1.0) * 95
    bars = "".join(f"M{span} 100v-{height:.1f}h1V100z" for span, height in enumerate(heights))
    return f"""<div class="orc"><div class="key">tool error over time, at most {1e3 * peak:.2f} mm</div>
<svg viewBox="0 0 {spans} 100" preserveAspectRatio="none">
<path d="{bars}" fill="rgb{ACTUAL_COLOUR}" opacity="0.75" shape-rendering="crispEdges"/>
<path d="M{share * spans:.1f} 0v100" stroke="#0f172a" vector-effect="non-scaling-stroke"/></svg></div>"""


def notice(text: str) -> str:
    return f'<div class="orc" id="orc-notice">{escape(text)}</div>'


def _number(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}" if math.isfinite(value) else "&ndash;"
