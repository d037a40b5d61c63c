"""The data files of a bag that we write, and the metadata.yaml that lists them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import yaml
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

METADATA_FILE = "metadata.yaml"
LATCHED = ("robot_description", "orc/info")
_NEVER = {"sec": 9223372036, "nsec": 854775807}
# rosbag2's version 8 holds rmw's numbers: keep the last one, reliable, transient local, automatic liveliness.
_LATCHED_PROFILE = yaml.safe_dump(
    [
        {"history": 1, "depth": 1, "reliability": 1, "durability": 1, "liveliness": 1}
        | {name: dict(_NEVER) for name in ("deadline", "lifespan", "liveliness_lease_duration")}
        | {"avoid_ros_namespace_conventions": False}
    ]
)


def channel_metadata(topic: str) -> dict[str, str]:
    """`ros2 bag play` offers a topic with this quality, so that a late RViz still gets the description."""
    return {"offered_qos_profiles": _LATCHED_PROFILE if topic.endswith(LATCHED) else ""}


@dataclass
class DataFile:
    number: int
    size: int = 0  # bytes that hold these messages
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by topic and type
    first: int = 0  # ns
    last: int = 0

    @property
    def name(self) -> str:
        return f"run_{self.number}.mcap"


def is_ours(name: str) -> bool:
    """Whether a recording writes a file of this name."""
    return name == METADATA_FILE or re.fullmatch(r"run_[0-9]+\.mcap", name) is not None


def metadata(files: Sequence[DataFile]) -> str:
    def extent(*some: DataFile) -> dict[str, object]:
        first = min((each.first for each in some if each.counts), default=0)
        return {
            "starting_time": {"nanoseconds_since_epoch": first},
            "duration": {"nanoseconds": max((each.last for each in some), default=0) - first},
            "message_count": sum(each.counts.total() for each in some),
        }

    topics = [
        {
            "topic_metadata": {
                "name": topic,
                "type": message_type,
                "serialization_format": "cdr",
                **channel_metadata(topic),
                "type_description_hash": describe(message_type)[1],
            },
            "message_count": count,
        }
        for (topic, message_type), count in sum((each.counts for each in files), Counter()).items()
    ]
    information = {
        "version": 8,
        "storage_identifier": "mcap",
        **extent(*files),
        "topics_with_message_count": topics,
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [each.name for each in files],
        "files": [{"path": each.name, **extent(each)} for each in files],
        "custom_data": None,
        "ros_distro": "jazzy",
    }
    return yaml.safe_dump({"rosbag2_bagfile_information": information}, sort_keys=False)


@cache
def _typestore() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


@cache
def describe(message_type: str) -> tuple[str, str]:
    """The definition and the type hash of a stock message."""
    store = _typestore()
    return store.generate_msgdef(message_type, ros_version=2)[0], store.hash_rihs01(message_type)
