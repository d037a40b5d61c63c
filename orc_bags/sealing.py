"""Ends an MCAP file of ours that was broken off. Other tools need its index to read it in order of time."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mcap.data_stream import ReadDataStream, RecordBuilder
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, ChunkIndex, DataEnd, Footer, Schema, Statistics

from orc_bags.data_files import DataFile, channel_metadata, describe
from orc_bags.mcap_file import MAGIC


def seal(folder: Path, file: DataFile) -> None:
    """Keep the messages that `file` counts, and drop whatever follows them."""
    if not file.counts:
        (folder / file.name).unlink(missing_ok=True)
        return
    with (folder / file.name).open("r+b") as stream:
        ending = _ending(file, list(_chunks(stream, file.size)))
        stream.seek(file.size)
        stream.write(ending)  # first, since the room that truncating frees may be taken at once
        stream.truncate()


def _chunks(stream: BinaryIO, size: int) -> Iterator[ChunkIndex]:
    fields, start, index = ReadDataStream(stream), len(MAGIC), None
    while start < size:
        stream.seek(start)
        opcode, length = fields.read1(), 9 + fields.read8()
        if opcode == Opcode.CHUNK:
            if index:
                yield index
            chunk = Chunk.read(fields)
            index = ChunkIndex(
                chunk_start_offset=start,
                chunk_length=length,
                compression=chunk.compression,
                compressed_size=len(chunk.data),
                uncompressed_size=chunk.uncompressed_size,
                message_start_time=chunk.message_start_time,
                message_end_time=chunk.message_end_time,
                message_index_offsets={},
                message_index_length=0,
            )
        elif opcode == Opcode.MESSAGE_INDEX and index:
            index.message_index_offsets[fields.read2()] = start
            index.message_index_length += length
        start += length
    if index:
        yield index


def _ending(file: DataFile, chunks: list[ChunkIndex]) -> bytes:
    """The writer numbers schemas and channels from 1 as they first occur, which is the order of `counts`."""
    records = RecordBuilder()
    DataEnd(0).write(records)
    summary_start = file.size + records.count
    types = list(dict.fromkeys(message_type for _, message_type in file.counts))
    for number, name in enumerate(types, 1):
        Schema(id=number, name=name, encoding="ros2msg", data=describe(name)[0].encode()).write(records)
    for number, (topic, name) in enumerate(file.counts, 1):
        Channel(
            id=number,
            topic=topic,
            message_encoding="cdr",
            metadata=channel_metadata(topic),
            schema_id=types.index(name) + 1,
        ).write(records)
    Statistics(
        message_count=file.counts.total(),
        channel_message_counts=dict(enumerate(file.counts.values(), 1)),
        message_start_time=file.first,
        message_end_time=file.last,
        schema_count=len(types),
        channel_count=len(file.counts),
        chunk_count=len(chunks),
        attachment_count=0,
        metadata_count=0,
    ).write(records)
    for chunk in chunks:
        chunk.write(records)
    Footer(summary_start=summary_start, summary_offset_start=0, summary_crc=0).write(records)
    return records.end() + MAGIC
