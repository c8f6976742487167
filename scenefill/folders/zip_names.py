"""The true name of a member of a zip archive."""

import struct
import zipfile
import zlib
from contextlib import suppress

_FLAGGED_AS_UTF_8 = 0x800
_UNICODE_PATH = 0x7075  # the extra field in which Info-ZIP, WinRAR and WinZip repeat a name


def name_in_zip(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 names with no flag. Other encodings hardly pass for that."""
    if member.flag_bits & _FLAGGED_AS_UTF_8 or member.filename.isascii():
        return member.filename
    with suppress(UnicodeError, struct.error):
        stored, extra = member.orig_filename.encode("cp437"), member.extra
        while extra:
            kind, length = struct.unpack_from("<HH", extra)
            if kind == _UNICODE_PATH and extra[5:9] == zlib.crc32(stored).to_bytes(4, "little"):
                return extra[9 : 4 + length].decode()
            extra = extra[4 + length :]
        return member.filename.encode("cp437").decode()
    return member.filename
