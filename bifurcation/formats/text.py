"""The one place where a user's file is opened and decoded."""

import codecs
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from bifurcation.errors import InputError, suggestion
from bifurcation.limits import MAX_FILE_BYTES

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class FileError(InputError):
    """A fault whose message already names the file and, where there is one, the line."""

    def __init__(self, problem: str, path: Path, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {problem}" if line else f"{path}: {problem}")
        self.args = (problem, path, line)
        self.path, self.line = path, line


def located(error: InputError, path: Path, lines: Mapping[tuple[str, ...], int]) -> FileError:
    """The same fault with its file, and the line of its place or else of the table that holds it."""
    if isinstance(error, FileError):
        return error
    places = (error.place[:length] for length in range(len(error.place), 0, -1))
    return FileError(str(error), path, next((lines[place] for place in places if place in lines), None))


@contextmanager
def in_file(path: Path, line: int) -> Iterator[None]:
    """A fault inside the block is one of this line, unless it names its own."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(error.message, path, line) from None


def warn(problem: str, path: Path, line: int) -> None:
    """Report what a reader had to assume or leave out."""
    warnings.warn_explicit(problem, UserWarning, str(path), line)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise FileError("this is a folder, not a file", path)
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise FileError(f"there is no such file.{_nearest_file(path)}", path) from None
    except (OSError, UnicodeError) as error:
        raise FileError(f"cannot be read: {getattr(error, 'strerror', error)}", path) from None
    if len(data) > limit:
        raise FileError(f"the file is larger than the limit of {limit // 1_000_000:,} MB", path)
    return data


def _nearest_file(path: Path) -> str:
    try:
        hint = suggestion(path.name, [other.name for other in path.parent.glob(f"*{path.suffix}")])
    except (OSError, ValueError):
        return ""
    return hint if "Did you mean" in hint else ""


def read_text(path: Path, limit: int = MAX_FILE_BYTES, comment: str | None = None) -> str:
    """The file's text with plain line ends. `comment` starts a remark, in which a wrong code page does no harm."""
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise FileError("this is an archive, a workbook or a PDF, not text; unpack it or save it as text", path)
    marked = _marked_encoding(data)
    try:
        text = _tidy(data.decode(marked or "utf-8"))
    except LookupError:
        raise FileError(f"the file declares the unknown encoding '{marked}'", path) from None
    except UnicodeError:
        if marked:
            raise FileError(f"the file is marked as {marked.upper()} but is not; save it as UTF-8", path) from None
        text = _from_code_page(data, path, comment)
    if "\0" in text:
        raise FileError("this is not a text file", path)
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero half of each ASCII character.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", head, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _tidy(text: str) -> str:
    """Without marks (joined files have them inside too), the DOS end of file, other line ends and Markdown fences."""
    text = re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text


def _from_code_page(data: bytes, path: Path, comment: str | None) -> str:
    """Nothing in such a file says which code page it is in, so the commonest is taken and the user is told."""
    text = _tidy(data.decode("cp1252", errors="replace"))
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.partition(comment)[0] if comment else line
        if not content.isascii():
            if "\ufffd" in content:
                raise FileError("the text is neither UTF-8 nor Windows-1252; save the file as UTF-8", path, number)
            advice = f"if '{content.strip()[:60]}' is not what you wrote, save it as UTF-8"
            warn(f"the file is not UTF-8 and was read as Windows-1252; {advice}", path, number)
            break
    return text
