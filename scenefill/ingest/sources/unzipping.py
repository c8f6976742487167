"""Unpacking one member of a zip archive, also in the Deflate64 that Windows uses for large ones."""

import io
import struct
import threading
import zipfile
import zlib
from collections.abc import Callable

import inflate64

_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the name and the extra field
_DEFLATE64 = 9
_KNOWN = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA, _DEFLATE64)
_STEP = 2048  # packed bytes, which can unpack to some 50 MB


class _Buffers(threading.local):
    """inflate64 never lets go of a buffer that it is given, so each thread gives it only one."""

    def __init__(self) -> None:
        self.step = bytearray(_STEP)


_buffers = _Buffers()


def can_unzip(member: zipfile.ZipInfo) -> bool:
    return member.compress_type in _KNOWN


def unzipped(read: Callable[[int, int], bytes], member: zipfile.ZipInfo) -> bytes:
    """Read a member with no look at the archive's directory, which may be huge.

    `read` takes an offset in the archive and a length.
    """
    header = read(member.header_offset, _HEADER.size)
    start = member.header_offset + _HEADER.size + sum(_HEADER.unpack(header))
    packed = io.BytesIO(read(start, member.compress_size))
    if member.compress_type != _DEFLATE64:
        with zipfile.ZipExtFile(packed, "r", member) as file:
            return file.read(member.file_size)
    inflater, content = inflate64.Inflater(), bytearray()
    while len(content) <= member.file_size and (some := packed.read(_STEP)):
        _buffers.step[:] = some.ljust(_STEP, b"\0")  # what follows the stream's end is ignored
        content += inflater.inflate(_buffers.step)
    if len(content) != member.file_size or zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")
    return bytes(content)
