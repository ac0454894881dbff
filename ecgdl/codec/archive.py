"""An opened .ecgz file. A stretch is read by decoding only the blocks that it lies in."""

import lzma
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from ecgdl.codec.format import block, version1
from ecgdl.codec.format.channel import DamagedError, expect
from ecgdl.codec.format.container import read_frames, read_version
from ecgdl.codec.format.header import Header
from ecgdl.errors import require
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream
from ecgdl.records.whole import LARGEST_ANNOTATIONS, StoredChannel, Whole

_FILTERS = [{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 20, "lc": 2, "lp": 1, "pb": 1}]  # for 16-bit words
_KEPT_BLOCKS = 2  # a stretch with a margin reaches into the next


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """The codec's matrices are so small that further threads only wait, and burn processor time."""
    return _thread_pools().limit(limits=1, user_api="blas")


def pack_annotations(content: bytes) -> bytes:
    return lzma.compress(content, lzma.FORMAT_RAW, filters=_FILTERS)


class _Blocks:
    """Those of the leads, or of one other channel."""

    def __init__(self, lengths: list[int], decode: Callable[[int, int], np.ndarray]) -> None:
        self.edges, self.decode = np.cumsum([0, *lengths]), decode
        self.kept: dict[int, np.ndarray] = {}

    def _block(self, k: int) -> np.ndarray:
        found = self.kept.pop(k) if k in self.kept else self.decode(k, int(self.edges[k + 1] - self.edges[k]))
        self.kept = {**dict(list(self.kept.items())[1 - _KEPT_BLOCKS :]), k: found}
        return found

    def read(self, start: int, stop: int) -> np.ndarray:
        first = min(int(self.edges.searchsorted(start, "right")), len(self.edges) - 1) - 1
        last = np.clip(self.edges.searchsorted(stop), first + 1, len(self.edges) - 1)
        return np.hstack(
            [self._block(k)[:, max(start - self.edges[k], 0) : stop - self.edges[k]] for k in range(first, last)]
        )


class Archive:
    """Opening it checks every checksum, so that a damaged file is refused before anything is decoded or allocated."""

    def __init__(self, path: Path) -> None:
        require(path.is_file(), f"{path}: no such file: check the path")
        self.path = path.absolute()
        with path.open("rb") as file:
            self.version, frames = read_version(file), read_frames(file)
            self.header = header = Header.unpack(next(frames, b""), self.version)
            self._places = [(file.tell() - 4 - len(payload), len(payload)) for payload in frames]
        frame = len(header.annotators)
        self._leads = _Blocks(header.block_lengths, partial(self._decode, frame, len(header.leads), header.fs))
        frame += len(header.block_lengths)
        self._others = {}
        for channel in header.others:
            lengths = [frames * channel.per_frame for frames in header.frames_of_blocks(channel)]
            self._others[channel.name] = _Blocks(lengths, partial(self._decode, frame, 1, header.fs_of(channel)))
            frame += len(lengths)
        expect(frame == len(self._places), "it does not hold the blocks that its header names")

    def _payload(self, frame: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self._places[frame][0])
            return file.read(self._places[frame][1])

    def _decode(self, first_frame: int, n_leads: int, fs: float, k: int, length: int) -> np.ndarray:
        payload = self._payload(first_frame + k)
        try:
            with np.errstate(all="ignore"), one_thread():
                if self.version == 1:
                    return version1.decode_block(payload, n_leads, length)
                return block.decode_block(payload, n_leads, length, fs, self.version)
        except (IndexError, OverflowError, ValueError) as error:
            raise DamagedError("the file is damaged (a block cannot be decoded): copy it again") from error

    def _annotations(self, frame: int) -> bytes:
        reader = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS)
        with suppress(lzma.LZMAError):
            content = reader.decompress(self._payload(frame), LARGEST_ANNOTATIONS)
        expect(reader.eof, "its annotations cannot be decoded")
        return content

    def whole(self) -> Whole:
        """If the source's own channels were not kept, they are the leads in mV."""
        header = self.header
        pairs = zip(header.leads, header.digital, strict=True)
        channels = header.channels or [StoredChannel(name, "mV", d.gain, d.baseline, d.bits, 1) for name, d in pairs]

        def read(number: int, first: int, last: int) -> np.ndarray:
            name, own = channels[number].name, channels[number].per_frame
            if name in self._others:
                return self._others[name].read(first * own, last * own)[0]
            lead = header.leads.index(name) if header.channels else number
            samples = self._leads.read(first * header.per_frame, last * header.per_frame)[lead]
            return samples[-(-np.arange((last - first) * own) * header.per_frame // own)]  # a slower lead was held

        annotations = {ending: self._annotations(frame) for frame, ending in enumerate(header.annotators)}
        return Whole(header.comments, header.start, annotations, channels, read)

    def stream(self) -> RecordStream:
        header, (gains, baselines) = self.header, self.header.calibration

        def read(start: int, stop: int) -> np.ndarray:
            return (self._leads.read(start, stop) - baselines) / gains

        others, units = tuple(self._others), ("mV",) * len(header.leads)
        about = header.digital, others, "ecgz", units
        return RecordStream(self.path.stem, header.fs, header.leads, header.n_samples, read, *about, whole=self.whole)


def open_ecgz(path: Path, options: Options) -> RecordStream:
    return Archive(path).stream()
