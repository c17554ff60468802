"""The prompt of the line console: completion, hints and history, through prompt_toolkit."""

from collections.abc import Iterable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import History
from prompt_toolkit.styles import Style

from odpac.console.dialogue import Dialogue
from odpac.console.hints import completion_of, syntax_pieces
from odpac.console.recall import Recall

_STYLE = {
    "prompt": "bold ansicyan",
    "bottom-toolbar": "noreverse",
    "hint": "ansibrightblack",
    "due": "bold underline",
}


class Prompt:
    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._session: PromptSession[str] = PromptSession(
            history=_History(),
            completer=_Completer(dialogue),
            complete_while_typing=False,  # the arrow keys must stay with the history
            bottom_toolbar=self._hint,
            style=Style.from_dict(_STYLE),
            reserve_space_for_menu=6,
        )

    def read(self) -> str:
        """One line, or several that were pasted. Ctrl-C raises KeyboardInterrupt, and Ctrl-D EOFError."""
        label = "  ...> " if self._dialogue.is_continuing else "odpac> "
        placeholder: StyleAndTextTuples = [("class:hint", self._dialogue.suggestion)]
        return self._session.prompt([("class:prompt", label)], placeholder=placeholder)

    def _hint(self) -> StyleAndTextTuples:
        text = self._session.default_buffer.document.current_line_before_cursor
        if self._dialogue.suggestion and not text:
            return [("class:hint", "Enter runs this.\n")]
        found = completion_of(text, self._dialogue.work)
        pieces = syntax_pieces(found, self._session.output.get_size().columns)
        syntax: StyleAndTextTuples = [("class:due" if due else "", piece) for piece, due in pieces]
        return [*syntax, ("class:hint", f"\n{found.note}")]


class _Completer(Completer):
    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        text = document.current_line_before_cursor
        found = completion_of(text, self._dialogue.work)
        for word in found.words:
            yield Completion(found.shared() if len(found.words) == 1 else word, found.start - len(text), word)


class _History(History):
    def __init__(self) -> None:
        super().__init__()
        self._recall = Recall()

    def load_history_strings(self) -> Iterable[str]:
        return self._recall.lines[::-1]

    def store_string(self, string: str) -> None:
        self._recall.add(string)
