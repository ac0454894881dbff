"""A range-coded stream. Encoder and decoder have the same methods, so each part of the format is written once:
given values, a method writes and returns them; given None, it reads them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import constriction
import numpy as np

from ecgdl.errors import EcgdlError

_CATEGORICAL = constriction.stream.model.Categorical(perfect=False)
_UNIFORM = constriction.stream.model.Uniform()
_PIECE_BITS = 16


class DamagedError(EcgdlError):
    """The file is not as it was written."""


def expect(condition: object, what: str) -> None:
    """Raises `DamagedError` unless the condition holds. `what` says what is wrong."""
    if not condition:
        raise DamagedError(f"the file is damaged ({what}): copy it again")


class Channel(ABC):
    """The elements of a stream, in either direction."""

    @abstractmethod
    def _code(self, model: Any, parameters: np.ndarray, values: np.ndarray | None) -> np.ndarray: ...

    def symbols(self, counts: np.ndarray, values: np.ndarray | None) -> np.ndarray:
        """Codes symbols, each with a probability in proportion to its row of `counts`, which are whole numbers."""
        if counts.shape[1] == 1 or not len(counts):
            return np.zeros(len(counts), np.int64)
        return self._code(_CATEGORICAL, np.ascontiguousarray(counts, np.float64), values)

    def bits(self, widths: np.ndarray, values: np.ndarray | None) -> np.ndarray:
        """Codes numbers of `widths` plain bits each."""
        result = np.zeros(len(widths), np.int64)
        for shift in range(0, int(widths.max(initial=0)), _PIECE_BITS):
            wide = np.flatnonzero(widths > shift)
            sizes = 1 << np.minimum(widths[wide] - shift, _PIECE_BITS)
            piece = None if values is None else (values[wide] >> shift) & (sizes - 1)
            result[wide] |= self._code(_UNIFORM, sizes.astype(np.int32), piece) << shift
        return result

    def number(self, value: int | None, most: int = 2**48) -> int:
        """Codes one number from 0 to `most`: the count of its bits, then those below the highest."""
        bits_of_width = most.bit_length().bit_length()
        width = int(self.bits(np.array([bits_of_width]), _array(value, int.bit_length))[0])
        expect(width <= most.bit_length(), "a number is too long")
        highest_bit = (1 << width) >> 1
        lower_bits = int(self.bits(np.array([max(width - 1, 0)]), _array(value, int))[0])
        number = highest_bit + lower_bits
        expect(number <= most, "a number is too large")
        return number

    def choice(self, value: int | None, count: int) -> int:
        """Codes one of `count` equally likely numbers, up to 2^16 of them."""
        if count < 2:
            return 0
        return int(self._code(_UNIFORM, np.array([count], np.int32), _array(value, int))[0])

    def signed(self, value: int | None, most: int = 2**47) -> int:
        """Codes one number from −`most` to `most`, folded as 0, −1, 1, −2…"""
        folded = self.number(None if value is None else 2 * abs(value) - (value < 0), 2 * most)
        return -((folded + 1) >> 1) if folded % 2 else folded >> 1


def _array(value: int | None, convert: Callable[[int], int]) -> np.ndarray | None:
    return None if value is None else np.array([convert(int(value))])


class Encoder(Channel):
    """Writes a stream."""

    def __init__(self) -> None:
        self.coder = constriction.stream.queue.RangeEncoder()

    def _code(self, model: Any, parameters: np.ndarray, values: np.ndarray | None) -> np.ndarray:
        assert values is not None
        self.coder.encode(values.astype(np.int32), model, parameters)
        return values.astype(np.int64)

    def finish(self) -> bytes:
        """All that has been written."""
        return self.coder.get_compressed().astype("<u4").tobytes()


class Decoder(Channel):
    """Reads a stream."""

    def __init__(self, data: bytes) -> None:
        expect(len(data) % 4 == 0, "a stream has a broken word")
        self.coder = constriction.stream.queue.RangeDecoder(np.frombuffer(data, "<u4").astype(np.uint32))

    def _code(self, model: Any, parameters: np.ndarray, values: np.ndarray | None) -> np.ndarray:
        try:
            return self.coder.decode(model, parameters).astype(np.int64)
        except AssertionError as error:
            raise DamagedError("the file is damaged (a stream is invalid): copy it again") from error
