"""The registry of verbs, and what a verb is given to work with."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from odpac.commands.guesses import AS_COMMANDS, did_you_mean, meant, meant_by, unknown_or_guessed
from odpac.commands.results import Result
from odpac.commands.rows import with_rows
from odpac.commands.script import as_word
from odpac.commands.times import read_moment
from odpac.commands.variables import variable_in
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.exporting.overwriting import check_not_input, is_same_file
from odpac.sessions.formats.paths import MAX_FILES, files_at, too_many
from odpac.sessions.loading.several import Named
from odpac.sessions.workspace.log import Entry, Input, input_of
from odpac.sessions.workspace.work import Work

if TYPE_CHECKING:
    from odpac.commands.executor import Executor


@dataclass
class Call:
    """One command under way. A verb assigns to `work`, and that takes effect only if the verb returns."""

    words: Words
    work: Work
    executor: "Executor"
    folder: Path | None = None  # of the script that the command is in
    partial: bool = False  # set it before raising, and `work` is kept all the same
    replay: str | None = None  # a command with the same effect, where the one typed was cut short
    inputs: dict[tuple[int, int], list[Path]] = field(
        default_factory=dict
    )  # files read, by place in the line
    repeatable: bool = True  # if not, recovery takes the work from a snapshot instead of running it again
    logged: bool = True  # whether it belongs in SAVE SCRIPT, should it change nothing
    restores: bool = False  # `work` came from a sim-file
    is_aside: bool = False  # `work` has gained only a result to look at, which is no step for UNDO
    moves: int = 0  # go this many commands forward, or back if negative, instead of taking `work`
    rows: Sequence[str] = ()  # the lines of a table that stood in the command, in place of a file

    def time(self, what: str = "the time") -> float:
        return read_moment(self.words, self.work, what)

    def source(self, name: str) -> Path:
        return self.executor.source(name, self.folder)

    def input_file(self) -> Path:
        first = self.words.position
        return self.has_read(self.source(self.words.file_name()), first)

    def input_files(self, options: Collection[str]) -> list[Named]:
        """The files of the names, wildcards and folders that come before the first of the `options`."""
        first, found = self.words.position, dict[str, Named]()
        while not found or self._at_file_name(options):
            name = self.words.file_name()
            path = self.source(name)
            if name.endswith(",") and not path.exists():
                path = self.source(name := name.removesuffix(","))
            if not (paths := files_at(path)):
                raise InputError(f"there is no file {'in' if path.is_dir() else 'like'} {quoted(name, 200)}.")
            for each in paths:
                found.setdefault(os.path.realpath(each), Named(each, path.is_dir()))
            if len(found) > MAX_FILES:
                raise too_many("the command")
        self.inputs[self._place(first)] = [each.path for each in found.values()]
        return list(found.values())

    def _at_file_name(self, options: Collection[str]) -> bool:
        """A plain word or number that names no file is left to be refused as an option."""
        words = self.words
        if words.at_quoted() or not words or words.peek() in options:
            return words.at_quoted()
        text = words.all[words.position].text
        return not re.fullmatch(r"\w+|[-+\d.]+|[=<>]+", text) or self.source(text).exists()

    def has_read(self, path: Path, first: int) -> Path:
        """Note that the words from `first` to the last one taken name a file that the command reads."""
        self.inputs[self._place(first)] = [path]
        return path

    def forget(self, paths: Collection[Path]) -> None:
        """These lay in a folder that was named, but were not read."""
        self.inputs = {place: [p for p in own if p not in paths] for place, own in self.inputs.items()}

    def _place(self, first: int) -> tuple[int, int]:
        return self.words.all[first].start, self.words.all[self.words.position - 1].end

    def destination(self) -> Path:
        self.repeatable = False
        return self.executor.destination(self.words.file_name())

    def output_file(self, kind: str = "") -> Path:
        """A file to write, which must not be an input of another `kind`: a word of EXPORT, or SCRIPT."""
        path, scripts = self.destination(), self.executor.scripts
        check_not_input(path, kind, self.work, self.executor.session.log)
        if kind != "SCRIPT" and any(each.path and is_same_file(path, each.path) for each in scripts):
            raise InputError(f"{path} is a script that is running; choose another name.")
        return path

    def entry(self, changes: bool) -> Entry:
        """The command for the log, with its files named so that they are found from any folder."""
        command, inputs = self.words.line, list[Input]()
        for (start, end), paths in sorted(self.inputs.items(), reverse=True):
            files = [input_of(path) for path in paths]
            command = command[:start] + " ".join(as_word(file.name) for file in files) + command[end:]
            inputs = files + inputs
        command = with_rows(command, self.rows) if self.rows else command
        return Entry(self.replay or command, tuple(inputs), changes, self.restores)


Handler = Callable[[Call], Result]


@dataclass(frozen=True)
class Verb:
    name: str  # one word, or two as in LOAD OBS
    handler: Handler
    syntax: str  # one form a line; keywords in capitals
    help: str  # its first sentence stands alone in lists
    example: str  # commands, one a line, that work from a fresh start
    topic: str


VERBS: dict[str, Verb] = {}


def verb(name: str, *, syntax: str, help: str, example: str, topic: str) -> Callable[[Handler], Handler]:
    """Register a function as a verb. Every module in `verbs` is imported, so nothing else is needed."""

    def register(handler: Handler) -> Handler:
        VERBS[name] = Verb(name, handler, syntax, help, example, topic)
        return handler

    return register


def first_words() -> list[str]:
    return sorted({name.split()[0] for name in VERBS})


def second_words(first: str) -> list[str]:
    return [name.split()[1] for name in VERBS if name.startswith(first + " ")]


def read_verb(words: Words) -> Verb:
    first = words.take("a command")
    seconds = second_words(first.upper())
    if second := words.accept(*seconds):
        return VERBS[f"{first.upper()} {second}"]
    # `LOAD OSB file` is a misspelling, where `LOAD file` is a command of its own.
    bare = VERBS.get(first.upper())
    misspelt = seconds and words.peek().isalpha() and words.peek(1)
    if bare and {f"{bare.name} t", f"{bare.name} [t]"} & set(bare.syntax.splitlines()):
        words.accept("TO")  # RUN TO t and RUN UNTIL t are RUN t
    if bare and (commands := meant_by(first, words.peek())):
        raise unknown_or_guessed(f"word after {bare.name}", words.take(""), (), commands)
    if bare and (not misspelt or "[FROM t]" in bare.syntax):  # `FIT FROM 0` is no misspelling
        return bare
    if not seconds:
        raise _unknown_command(first, words.peek())
    if not words:
        raise InputError(f"{first.upper()} needs one of: {', '.join(seconds)}.")
    second = words.take("")
    raise unknown_or_guessed(f"word after {first.upper()}", second, seconds, meant(first, second, VERBS))


def _unknown_command(word: str, following: str) -> InputError:
    name = word.upper()
    variable = variable_in(name)
    if variable is None:
        return unknown_or_guessed("command", word, first_words(), meant(name, following, VERBS))
    entering = f", and ENT {name} followed by a value enters it" if variable.enter else ""
    advice = f" {did_you_mean([AS_COMMANDS[name]])}" if name in AS_COMMANDS else ""
    return InputError(f"{quoted(word)} is a variable, not a command: SHOW {name} gives it{entering}.{advice}")
