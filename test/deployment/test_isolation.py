import os
import socket
from pathlib import Path

import pytest
from support.isolation import claim_domain


def test_no_other_process_can_claim_this_domain():
    assert claim_domain() != int(os.environ["ROS_DOMAIN_ID"])


@pytest.mark.skipif(not os.environ.get("CI"), reason="a private network needs root, which CI has")
def test_only_the_loopback_has_a_route_and_it_works():
    assert Path("/proc/thread-self/net/route").read_text().splitlines()[1:] == []
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()):
        assert server.accept()[1][0] == "127.0.0.1"
