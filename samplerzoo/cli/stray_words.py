"""Refuse a word that belongs to no flag and names no file, and say what to write instead.

Click would take such a word for one more FILE, and the error would then be about reading a run.
"""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

import samplerzoo as sz
from samplerzoo._formatting import shell_word
from samplerzoo.cli.messages import quiet_plugins, report
from samplerzoo.cli.options import NameList

_FILE_NAME = re.compile(r"[^=]*\.[A-Za-z][A-Za-z0-9]*")


class _Phrase(NamedTuple):
    """A flag, its value, and the bare words after it. The words that open a line have no flag."""

    flag: str
    option: click.Option | None
    value: str
    words: list[str]


def refuse_stray_words(command: click.Command, line: Sequence[str]) -> None:
    """Check the words that follow a command's name, before click deals them out."""
    phrases = _phrases(command, line)
    arguments = [one for one in command.params if isinstance(one, click.Argument)]
    if any(argument.nargs == -1 for argument in arguments):
        _check_files(phrases, command)
    else:
        _check_count(phrases, command, most=len(arguments))


def with_files_matched(command: click.Command, line: Sequence[str]) -> list[str]:
    """Expand a pattern such as chain*.csv, which the shells of Windows leave to the program.

    Click would do so to every word, even to the pattern of variables after --select.
    """
    options = [one for one in command.params if isinstance(one, click.Option) and not one.is_flag]
    others = {flag for one in options if not isinstance(one.type, click.Path) for flag in one.opts}
    words = []
    for before, word in zip(["", *line], line, strict=False):
        is_a_pattern = before not in others and re.search("[*?]", word) and not exists(word)
        matches = glob.glob(os.path.expanduser(word), recursive=True) if is_a_pattern else []  # noqa: PTH111, PTH207
        words += sorted(matches) or [word]
    return words


def _phrases(command: click.Command, line: Sequence[str]) -> list[_Phrase]:
    """Split a line at its flags. Return nothing if it has --help, or a flag that is unknown."""
    options = {
        flag: option
        for option in command.params
        if isinstance(option, click.Option)
        for flag in (*option.opts, *option.secondary_opts)
    }
    phrases, words = [_Phrase("", None, "", [])], iter(line)
    for word in words:
        if word == "--":
            phrases.append(_Phrase("", None, "", list(words)))
        elif word.startswith("-") and word != "-":
            flag, equals, value = word.partition("=")
            if flag not in options:
                return []
            if not (equals or options[flag].is_flag):
                value = next(words, "")
            phrases.append(_Phrase(flag, options[flag], value, []))
        else:
            phrases[-1].words.append(word)
    return phrases


def _check_files(phrases: list[_Phrase], command: click.Command) -> None:
    """Check the line of a command that takes any number of files."""
    words = [word for phrase in phrases for word in phrase.words]
    files = [word for word in words if exists(word)]
    for phrase in phrases:
        if phrase.flag == "--json" and phrase.words and _is_for_output(phrase.words[0], files):
            raise click.UsageError(_about(phrase, phrase.words[:1]))
        strays = [word for word in phrase.words if _is_stray(word, phrase, files)]
        if strays and phrase.option:
            raise click.UsageError(_about(phrase, strays, may_be_a_file=True))
        if strays and command.name == "compare":
            _refuse_bare_samplers(strays)

    missing = [word for word in words if word not in files]
    if missing and len(words) > 1:  # or else a fault of an earlier file would be reported
        raise sz.FileError(f"Cannot read {missing[0]}: No such file or directory.")
    for phrase in phrases:
        if phrase.flag == "--target" and phrase.words and phrases[0].words:
            report(
                "Warning",
                f"{phrase.words[0]} is read as a chain of the run. If it is part of the target, "
                "write --target before each file of the target.",
            )


def _check_count(phrases: list[_Phrase], command: click.Command, most: int) -> None:
    """Check the line of a command that takes a fixed number of words."""
    words = [word for phrase in phrases for word in phrase.words]
    if len(words) <= most:
        return
    for phrase in reversed(phrases):
        if phrase.option and phrase.words:
            room = most - (len(words) - len(phrase.words))  # for this phrase to end with arguments
            strays = phrase.words[:-room] if room > 0 else phrase.words
            raise click.UsageError(_about(phrase, strays))
    if not most:
        advice = "takes no further words. Leave it out."
    elif words[0].endswith(".py"):
        advice = f"takes a file and its class as one word. Write {words[0]}:{words[1]}"
    else:
        advice = "takes one at a time. Run it once for each."
    raise click.UsageError(f"{words[most]!r} is unexpected: `samplerzoo {command.name}` {advice}")


def exists(word: str) -> bool:
    """Tell whether a word, however odd, names a file or a folder."""
    return os.path.lexists(os.path.expanduser(word))  # noqa: PTH111 - Path raises on ~nobody


def _is_for_output(word: str, files: list[str]) -> bool:
    """Tell `cov.csv --json out.json` from `--json run.json`, even if out.json exists already."""
    if not word.lower().endswith(".json"):
        return False
    others = [file for file in files if file != word]
    is_the_only_json = bool(others) and not any(".json" in file.lower() for file in others)
    return word not in files or is_the_only_json


def _is_stray(word: str, phrase: _Phrase, files: list[str]) -> bool:
    if word in files:  # a folder may well share its name with a sampler or a variable
        return _takes_a_list(phrase) and word.isidentifier() and Path(word).is_dir()
    is_the_misspelt_input = not files and _FILE_NAME.fullmatch(word)
    return not is_the_misspelt_input


def _takes_a_list(phrase: _Phrase) -> bool:
    return isinstance(phrase.option, NameList)


def _about(phrase: _Phrase, strays: list[str], may_be_a_file: bool = False) -> str:
    """Name the first stray word, and rewrite the phrase so that its flag takes all of them."""
    assert phrase.option is not None
    flag, values = phrase.flag, [phrase.value, *strays]
    if flag == "--json":
        advice = (
            "--json takes no value, and prints the JSON. To keep it in a file, write "
            f"--json > {shell_word(strays[0])}"
        )
    elif phrase.option.is_flag:
        advice = f"{flag} takes no value. Write {flag} alone"
    elif flag == "--samplers" and phrase.value.endswith(".py"):
        advice = f"a file and its class are one word. Write {flag} {phrase.value}:{strays[0]}"
    elif _takes_a_list(phrase):
        names = ",".join(filter(None, (value.strip(",") for value in values)))
        advice = f"{flag} takes one list, with no spaces. Write {flag} {shell_word(names)}"
    elif phrase.option.multiple:
        values = _settings(values) if flag == "--set" else values
        repeated = " ".join(f"{flag} {shell_word(value)}" for value in values)
        advice = f"{flag} takes one word each time. Write {repeated}"
    else:
        advice = f"{flag} takes one value. Give only one, in quotes if it has spaces"
    fault = "is not a file, and" if may_be_a_file else "is unexpected:"
    return f"{strays[0]!r} {fault} {advice}"


def _settings(words: list[str]) -> list[str]:
    """Put each SAMPLER.OPTION=VALUE together again, wherever the shell split it at a space."""
    settings = words[:1]
    for word in words[1:]:
        last = settings[-1]
        if word.find("=") > 0 and "=" in last:
            settings[-1:] = [last.rstrip(","), word]
        elif "=" in last + word:
            settings[-1] = last + word
        else:
            settings[-1] = f"{last}={word}"
    return settings


def _refuse_bare_samplers(words: list[str]) -> None:
    """Catch names of samplers that have no --samplers before them."""
    names = [name for word in words for name in word.split(",") if name]
    with quiet_plugins():
        known = sz.available()
    if any(name in known or ".py:" in name for name in names):
        raise click.UsageError(
            f"{words[0]!r} is not a file. To choose samplers, write "
            f"--samplers {shell_word(','.join(names))}"
        )
