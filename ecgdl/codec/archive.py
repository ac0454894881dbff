"""An opened .ecgz file. A stretch is read by decoding only the blocks that it lies in."""

import lzma
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from itertools import accumulate, pairwise
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np
from threadpoolctl import ThreadpoolController

from ecgdl.codec.format import block, version1
from ecgdl.codec.format.channel import DamagedError, expect
from ecgdl.codec.format.container import read_frames, read_version
from ecgdl.codec.format.header import Header
from ecgdl.errors import require
from ecgdl.records.options import Options
from ecgdl.records.record import Digital, RecordStream
from ecgdl.records.time_of_day import seconds_after_midnight
from ecgdl.records.whole import LARGEST_ANNOTATIONS, StoredChannel, Whole

SOURCE_HEADER = "source_header"  # the ending under which a source's own header is kept among the annotation files
ALL_ANNOTATIONS = 1 << 26  # bytes; a month of beats takes a tenth of it
MOST_ANNOTATORS = 1024
_FILTERS = [{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 20, "lc": 2, "lp": 1, "pb": 1}]  # for 16-bit words
_KEPT_BLOCKS = 2  # a stretch with a margin reaches into the next
_CHECKSUM_BYTES = 4

# A `Record` does not know its file, but it keeps the very `Digital` objects that it was read with. So those of every
# decoded record that is still alive stand here, by their file and their id.
_DECODED: WeakValueDictionary[tuple[Path, int], Digital] = WeakValueDictionary()


def was_decoded_from(stream: RecordStream, path: Path) -> bool:
    """Whether the stream, or the record in memory behind it, was read from that .ecgz file."""
    return any((path.resolve(), id(digital)) in _DECODED for digital in stream.digital or [])


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Limits BLAS to one thread. The codec's matrices are so small that further ones only burn processor time."""
    return _thread_pools().limit(limits=1, user_api="blas")


def pack_annotations(files: dict[str, bytes]) -> list[bytes]:
    """The frames of the annotation files. Refuses more than a reader would unpack."""
    sizes = [len(content) for content in files.values()]
    require(
        len(sizes) <= MOST_ANNOTATORS and sum(sizes) <= ALL_ANNOTATIONS and max(sizes, default=0) < LARGEST_ANNOTATIONS,
        f"its annotation files are over the limit ({MOST_ANNOTATORS} files, {LARGEST_ANNOTATIONS >> 20} MB each, "
        f"{ALL_ANNOTATIONS >> 20} MB in all): move some of them away from the recording",
    )
    return [lzma.compress(content, lzma.FORMAT_RAW, filters=_FILTERS) for content in files.values()]


def blocks_of(channel: StoredChannel, header: Header, whole: Whole) -> Iterator[np.ndarray]:
    """The samples of a channel of `whole` that is no lead, cut as a file with that header cuts them."""
    assert whole.read
    number = whole.channels.index(channel)
    for first, last in pairwise(accumulate(header.frames_of_blocks(channel), initial=0)):
        yield whole.read(number, first, last)


class _Blocks:
    """The blocks of the leads, or of one other channel. `decode` takes a block's number and length."""

    def __init__(self, lengths: list[int], decode: Callable[[int, int], np.ndarray]) -> None:
        self.edges = np.cumsum([0, *lengths])
        self.decode = decode
        self.kept: dict[int, np.ndarray] = {}  # the one that was used last comes last

    def _block(self, number: int) -> np.ndarray:
        samples = self.kept.pop(number, None)
        if samples is None:
            samples = self.decode(number, int(self.edges[number + 1] - self.edges[number]))
        latest = [*self.kept.items(), (number, samples)]
        self.kept = dict(latest[-_KEPT_BLOCKS:])
        return samples

    def read(self, start: int, stop: int) -> np.ndarray:
        n_blocks = len(self.edges) - 1
        first = min(int(self.edges.searchsorted(start, "right")), n_blocks) - 1
        last = np.clip(self.edges.searchsorted(stop), first + 1, n_blocks)
        pieces = []
        for number in range(first, last):
            offset = self.edges[number]
            pieces.append(self._block(number)[:, max(start - offset, 0) : stop - offset])
        return np.hstack(pieces)


class Archive:
    """An opened .ecgz file.

    Opening it checks every checksum, so that a damaged file is refused before anything is decoded or allocated.
    """

    def __init__(self, path: Path) -> None:
        require(path.is_file(), f"{path}: no such file: check the path")
        self.path = path.absolute()
        with path.open("rb") as file:
            self.version = read_version(file)
            frames = read_frames(file)
            self.header = Header.unpack(next(frames, b""), self.version)
            self._places = [(file.tell() - _CHECKSUM_BYTES - len(payload), len(payload)) for payload in frames]
        header = self.header
        self._claimed_frames = len(header.annotators)
        self._leads = self._claim(header.block_lengths, len(header.leads), header.fs)
        self._others = {}
        for channel in header.others:
            lengths = [n_frames * channel.per_frame for n_frames in header.frames_of_blocks(channel)]
            self._others[channel.name] = self._claim(lengths, 1, header.fs_of(channel))
        expect(self._claimed_frames == len(self._places), "it does not hold the blocks that its header names")

    def _claim(self, lengths: list[int], n_leads: int, fs: float) -> _Blocks:
        """Takes the next frames as blocks of those lengths."""
        first_frame = self._claimed_frames
        self._claimed_frames += len(lengths)
        expect(self._claimed_frames <= len(self._places), "it does not hold the blocks that its header names")
        return _Blocks(lengths, partial(self._decode, first_frame, n_leads, fs))

    def _payload(self, frame: int) -> bytes:
        offset, size = self._places[frame]
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def _decode(self, first_frame: int, n_leads: int, fs: float, number: int, length: int) -> np.ndarray:
        payload = self._payload(first_frame + number)
        try:
            with np.errstate(all="ignore"), one_thread():
                if self.version == 1:
                    return version1.decode_block(payload, n_leads, length)
                return block.decode_block(payload, n_leads, length, fs, self.version)
        except (IndexError, OverflowError, ValueError) as error:
            raise DamagedError("the file is damaged (a block cannot be decoded): copy it again") from error

    def _annotations(self) -> dict[str, bytes]:
        too_much = (
            f"{self.path}: its annotation files unpack to more than any recording has ({MOST_ANNOTATORS} files, "
            f"{LARGEST_ANNOTATIONS >> 20} MB each, {ALL_ANNOTATIONS >> 20} MB in all): ecgdl.read gives its leads alone"
        )
        require(len(self.header.annotators) <= MOST_ANNOTATORS, too_much)
        files = {}
        room = ALL_ANNOTATIONS
        for frame, ending in enumerate(self.header.annotators):
            limit = min(room, LARGEST_ANNOTATIONS)
            reader = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS)
            content = b""
            with suppress(lzma.LZMAError):
                content = reader.decompress(self._payload(frame), limit + 1)
            require(len(content) <= limit, too_much)
            expect(reader.eof, "its annotations cannot be decoded")
            room -= len(content)
            files[ending] = content
        return files

    def read_leads(self, start: int, stop: int) -> np.ndarray:
        """Those samples as `[leads, samples]`, in converter steps, with NaN in gaps."""
        return self._leads.read(start, stop)

    def whole(self) -> Whole:
        """All that the file holds. If the source's own channels were not kept, the channels are the leads in mV."""
        header = self.header
        channels = header.channels or [
            StoredChannel(name, "mV", digital.gain, digital.baseline, digital.bits, per_frame=1)
            for name, digital in zip(header.leads, header.digital, strict=True)
        ]

        def read(number: int, first: int, last: int) -> np.ndarray:
            name = channels[number].name
            per_frame = channels[number].per_frame
            if name in self._others:
                return self._others[name].read(first * per_frame, last * per_frame)[0]
            lead = header.leads.index(name) if header.channels else number
            held = self._leads.read(first * header.per_frame, last * header.per_frame)[lead]
            # A slower lead was stored with each sample held: take the first of each.
            wanted = np.arange((last - first) * per_frame)
            return held[-(-wanted * header.per_frame // per_frame)]

        return Whole(
            comments=header.comments, start=header.start, annotations=self._annotations(), channels=channels, read=read
        )

    def stream(self) -> RecordStream:
        """The ECG leads in mV."""
        header = self.header
        gains, baselines = header.calibration
        resolved = self.path.resolve()
        for digital in header.digital:
            _DECODED[resolved, id(digital)] = digital

        def read(start: int, stop: int) -> np.ndarray:
            return (self._leads.read(start, stop) - baselines) / gains

        return RecordStream(
            name=self.path.stem,
            fs=header.fs,
            leads=header.leads,
            n_samples=header.n_samples,
            read=read,
            digital=header.digital,
            other_channels=tuple(self._others),
            format="ecgz",
            stated_units=("mV",) * len(header.leads),
            whole=self.whole,
            start_time_s=seconds_after_midnight(header.start),
        )


def open_ecgz(path: Path, options: Options) -> RecordStream:
    """Opens an .ecgz file for `ecgdl.read`. The file states all that `options` could."""
    return Archive(path).stream()
