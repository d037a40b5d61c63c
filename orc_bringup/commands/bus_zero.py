"""`orc bus zero`: set the encoders' offsets from known joint angles."""

from pathlib import Path
from typing import Any

import click

from orc_bringup.commands import options
from orc_bringup.commands.commissioning import guarded_signals, hardware_options, joint_values, make_session


@click.command("zero")
@click.option(
    "--at",
    "angles",
    multiple=True,
    required=True,
    metavar="JOINT=DEGREES",
    help="The angle at which a joint stands now, in the URDF's sense. Repeat it for each joint to zero.",
)
@hardware_options
@options.out
@options.force
@options.as_json
def command(angles: tuple[str, ...], out: Path | None, force: bool, as_json: bool, **hardware: Any) -> None:
    """Set the encoders' offsets from known joint angles, and write a copy of the bus file with them.

    Measure the angles on the machine at rest, with an inclinometer or against marks. The valves stay off.
    Give angles in degrees, and the positions of prismatic joints in mm.
    The copy also pins equal terminals that have an alias or a serial number.

    \b
    Example:
      orc bus zero --interface eth1 --at lift=30 --at tilt=-90 --out zeroed.yaml
    """
    from orc_bringup.commands.figures import joint_label
    from orc_bringup.commands.output import print_json, print_table, say, warn
    from orc_description.outputs import claim_file
    from orc_runtime.commissioning.zeroing import check_known_angles, zero_encoders, zeroed_offsets

    session = make_session(**hardware)
    degrees = joint_values(session.machine, "--at", angles, "lift=30.5")
    joints = dict(zip(session.machine.joint_names, session.machine.joints, strict=True))
    known = {name: angle / joints[name].shown_in[1] for name, angle in degrees.items()}
    check_known_angles(session.machine, known)
    system: Any = session.system
    bus = getattr(system, "bus", None)
    path = claim_file(out, "zeroed_bus", ".yaml", force) if bus else None
    with guarded_signals(), session:
        zeros = zero_encoders(session, known)
        position = system.measurement.position.copy()
    if bus and path:
        from orc_hardware.ethercat import write_encoder_offsets
        from orc_hardware.ethercat.identity import find_pins

        pins = {slave: pin for slave, pin in find_pins(bus.slaves, system.found).items() if not slave.pin}
        if blank := [slave.name for slave, pin in pins.items() if not pin]:
            warn(f"nothing tells {', '.join(blank)} from their equals; run `orc bus pin`")
        write_encoder_offsets(bus, zeroed_offsets(bus, position, zeros), path, pins=pins)

    fields = ("known", "measured", "correction")
    rows = {name: {field: getattr(zero, field) for field in fields} for name, zero in zeros.items()}
    if as_json:
        print_json({"joints": rows, "bus_file": path})
        return
    print_table(
        ["joint", *(f"{field} [deg]" for field in fields)],
        [
            [joint_label(joints[name]), *(f"{joints[name].shown_in[1] * x:.3f}" for x in row.values())]
            for name, row in rows.items()
        ],
    )
    say(f"Wrote {path}; pass it as --bus from now on." if path else "The plant has no bus file to write.")
