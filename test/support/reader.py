"""Follows a page of the manual as a reader would: in real terminals, from the top of a checkout.

| A block of | Is |
|---|---|
| sh | typed, command by command. `orc up` and `ros2 launch` run on until the next command in their terminal |
| sh, titled "second terminal" | typed into another terminal |
| sh, titled "needs a system ROS" | left to a reader who has one, and who follows no other block |
| text | what the last command printed, but for its numbers. With "error:", the command must fail |
| python | run, in one session for the page |
| yaml, with a title | saved under that name |
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pexpect
from support.ros_system import alive, descendants, eventually

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
PROMPT = r"\[status (\d+) in (.*?)\]\$ "
ESCAPE = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]")
CTRL_C = "\x03"


def _as_in_the_simulation(printed):
    went = re.search(r"it went first: (.*?)\.\)", printed)[1]
    return "1\n" if f"1 = {went}," in printed else "2\n"


# What a command prints, and what the reader then types.
ANSWERS = {
    r"\[y/N\]: ": lambda _: "y\n",
    r"did not see: ": _as_in_the_simulation,
}
ENDINGS = {
    "orc view": (r"http://127\.0\.0\.1:\d+", CTRL_C),
    "orc bus monitor": ("emergency stop: released", CTRL_C),
    "orc jog": (r"\barmed, selected", "q"),
}
RUNS_ON = ("orc up", "ros2 launch")
READY = r"is active and disarmed"


class Terminal:
    def __init__(self, folder):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        environment = os.environ | {"HOME": str(folder.parent), "PATH": path, "TERM": "xterm"}
        environment |= {"MAKEFLAGS": "", "ARGS": ""}  # those of `make test`
        self.shell = pexpect.spawn(
            "bash", cwd=folder, env=environment, encoding="utf-8", timeout=240, dimensions=(60, 200)
        )
        self.running, self.printed = None, ""
        self._await_prompt()

    def type(self, command):
        """Returns the exit status."""
        self.interrupt()
        self.printed = ""
        self.shell.sendline(command)
        if command.startswith(RUNS_ON):
            self._await(READY)
            self.running = command
            return 0
        for start, (shown, key) in ENDINGS.items():
            if command.startswith(start):
                self._await(shown)
                self.shell.send(key)
        return self._await_prompt()

    def interrupt(self):
        if self.running:
            self.shell.send(CTRL_C)
            assert self._await_prompt() == 0, f"{self.running}:\n{self.printed}"
            self.running = None

    def close(self):
        pids = descendants(self.shell.pid)
        self.shell.close(force=True)
        eventually(lambda: not any(map(alive, pids)), "the terminal's processes to end")

    def _expect(self, patterns):
        found = self.shell.expect(patterns)
        text = ESCAPE.sub("", self.shell.before + self.shell.after)
        self.printed += text
        return found, text

    def _await(self, pattern):
        assert self._expect([PROMPT, pattern])[0] == 1, self.printed

    def _await_prompt(self):
        while True:
            found, text = self._expect([PROMPT, *ANSWERS])
            if found == 0:
                self.folder = Path(self.shell.match[2])
                return int(self.shell.match[1])
            self.shell.send(list(ANSWERS.values())[found - 1](text))


def follow(page, home, system_ros=False):
    """Returns the folder in which the reader ends."""
    checkout = _checkout(home)
    blocks = BLOCK.findall((ROOT / "docs" / page).read_text("utf-8"))
    blocks = [block for block in blocks if ("needs a system ROS" in block[1]) == system_ros]
    first, second, session = Terminal(checkout), Terminal(checkout), {}
    terminal = first
    try:
        for (language, title, text), (_, _, following) in zip(
            blocks, [*blocks[1:], ("", "", "")], strict=True
        ):
            if language == "sh":
                terminal = second if "second terminal" in title else first
                for command in text.replace("\\\n", "").splitlines():
                    failed = terminal.type(command) != 0
                    assert failed == following.startswith("error:"), terminal.printed
            elif language == "text":
                assert _without_numbers(text) in _without_numbers(terminal.printed)
            elif language == "python":
                exec(text, session)
            elif title:
                (first.folder / title).write_text(text)
        first.interrupt()
        return first.folder
    finally:
        first.close()
        second.close()


def _checkout(home):
    """What the pages use of a checkout in which `make install` has run."""
    (home / ".bashrc").write_text("PS1='[status $? in $PWD]$ '\n")
    checkout = home / "orc_control"
    for name in ("config", "examples"):
        shutil.copytree(ROOT / name, checkout / name)
    for name in ("Makefile", "setup.py"):
        (checkout / name).symlink_to(ROOT / name)
    (checkout / ".venv").symlink_to(sys.prefix)
    return checkout


def _without_numbers(text):
    return " ".join(re.sub(r"\d+(\.\d+)?", "0", text).split())
