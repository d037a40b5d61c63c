"""The experiments that go past the paper: unseen paths, ablation, harder plants and another machine."""

from orc_controller.gains import LAWS
from orc_controller.gains.declared import Parts
from orc_controller.gains.derived import default_parts
from orc_tuning.bench.paper_experiments import DEGREES, Groups, unstable
from orc_tuning.bench.results import Experiment, Outcome, Table, Target, median, worst
from orc_tuning.bench.trial import Trial


def _table(title: str, first_header: str, groups: Groups) -> Table:
    headers = ("rho, s", "Worst rho, s", "Largest, mm", "RMS, mm", "Largest, deg", "Worst V/s", "Unstable")
    rows = [
        (
            name,
            median(group, "rho"),
            worst(group, "rho"),
            1e3 * median(group, "position_error_max"),
            1e3 * median(group, "position_error_rms"),
            DEGREES * median(group, "orientation_error_max"),
            worst(group, "valve_travel_max"),
            unstable(group),
        )
        for name, group in groups.items()
    ]
    return Table(title, (first_header, *headers), rows)


def _unseen_paths(groups: Groups) -> Outcome:
    ours = groups["orc"]
    share = median(ours, "position_error_max") / median(groups["vdc"], "position_error_max")
    targets = [
        Target("unseen paths: median rho, s", median(ours, "rho"), 0.005),
        Target("unseen paths: worst rho, s", worst(ours, "rho"), 0.008),
        Target(
            "unseen paths: median largest orientation error, deg",
            DEGREES * median(ours, "orientation_error_max"),
            0.25,
        ),
        Target("unseen paths: largest position error over VDC's", share, 0.3),
        Target("unseen paths: worst valve travel, V/s", worst(ours, "valve_travel_max"), 25.0),
    ]
    return Outcome([_table("unseen paths", "Law", groups)], targets)


def _ablation(law: str) -> Experiment:
    parts = [name for name in Parts.model_fields if default_parts(law)[name]]
    groups = {"nothing": Trial(0, law=law)} | {
        name: Trial(0, law=law, gains={f"parts.{name}": False}) for name in parts
    }
    return Experiment(groups, lambda found: Outcome([_table(f"ablation of {law}", "Switched off", found)]))


def _harder(groups: Groups) -> Outcome:
    ours = sum(unstable(group) for name, group in groups.items() if name.startswith("orc"))
    targets = [Target("harder plant and whole workspace: unstable runs", ours, 0)]
    return Outcome([_table("harder conditions", "Case", groups)], targets)


def _second_machine(groups: Groups) -> Outcome:
    targets = [Target("second machine: worst rho, s", worst(groups["orc"], "rho"), 0.015)]
    return Outcome([_table("second machine", "Law", groups)], targets)


def _saturation(groups: Groups) -> Outcome:
    group = groups["orc"]
    left = DEGREES * worst(group, "error_at_rest")
    row = (median(group, "saturated_time"), DEGREES * worst(group, "joint_error_max"), left, unstable(group))
    headers = ("Saturated, s", "Worst lag, deg", "Worst error 5 s after the stop, deg", "Unstable")
    targets = [
        Target(
            "saturating move: runs that are unstable or end over 0.1 deg off",
            unstable(group) + (left > 0.1),
            0,
        )
    ]
    return Outcome([Table("saturating move", headers, [row])], targets)


UNSEEN_PATHS = Experiment({law: Trial(0, law=law) for law in LAWS}, _unseen_paths)
ABLATION = _ablation("orc")
PUBLISHED_ABLATION = _ablation("published")
HARDER = Experiment(
    {f"{law}, gear play and 5 ms": Trial(0, law=law, hard=True) for law in ("orc", "published", "vdc")}
    | {
        "orc, the same, without delay_compensation": Trial(
            0, hard=True, gains={"parts.delay_compensation": False}
        ),
        "orc, short presliding, narrow Stribeck peak": Trial(
            0, plant={"presliding": 4e-5, "stribeck_speed": 0.005}
        ),
        "orc, long presliding, wide Stribeck peak": Trial(
            0, plant={"presliding": 1e-3, "stribeck_speed": 0.1}
        ),
        "orc, whole workspace": Trial(0, "roaming"),
        "orc, whole workspace, 150 % gains": Trial(0, "roaming", gain_factor=1.5),
        "orc, ends of the strokes": Trial(0, "stretched"),
        "orc, ends of the strokes, 150 % gains": Trial(0, "stretched", gain_factor=1.5),
    },
    _harder,
)
SECOND_MACHINE = Experiment(
    {law: Trial(0, "long_reach_points", law=law, urdf="long_reach") for law in ("orc", "published", "vdc")},
    _second_machine,
)
SATURATION = Experiment({"orc": Trial(0, "saturating")}, _saturation)
