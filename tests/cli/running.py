"""The command line, in this process where that will do and in its own where it must."""

import json
import subprocess
import sys

from click.testing import CliRunner

from locmodel.cli import main


def run(*words):
    return CliRunner().invoke(
        main, [str(word) for word in words], env={"LOCMODEL_DEBUG": "1"}, catch_exceptions=False
    )


def answer(*words, code=0):
    """The JSON that a command prints."""
    result = run(*words, "--json")
    assert result.exit_code == code, result.stderr
    return json.loads(result.stdout)


def start(*words, program=("-m", "locmodel"), **options):
    command = [sys.executable, *program, *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", **options
    )
