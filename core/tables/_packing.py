"""A zip's members may hold more than their stated sizes, and Python unpacks bzip2 and LZMA with no regard to those."""

import bz2
import copy
import zipfile
from collections.abc import Iterator

_BLOCK = 1 << 20
_LZMA_BLOCK = 4096  # LZMA packs about 7,000 to 1 at most


def is_understated(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA) or member.flag_bits & 1:
        return False
    room = member.file_size
    return any((room := room - len(piece)) < 0 for piece in _pieces(archive, member))


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC  # it is that of the unpacked bytes
    with archive.open(packed) as stream:
        if member.compress_type == zipfile.ZIP_LZMA:
            lzma = zipfile.LZMADecompressor()  # type: ignore[attr-defined]
            while not lzma.eof and (block := stream.read(_LZMA_BLOCK)):
                yield lzma.decompress(block)
            return
        bzip = bz2.BZ2Decompressor()
        while not bzip.eof:
            block = stream.read(_BLOCK) if bzip.needs_input else b""
            if bzip.needs_input and not block:
                return
            yield bzip.decompress(block, _BLOCK)
