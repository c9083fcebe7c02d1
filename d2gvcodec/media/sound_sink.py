"""Sound in other people's containers, beside the pictures or alone."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.container import OutputContainer
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from d2gvcodec.files.atomic import AtomicFile, OutputError, write_errors
from d2gvcodec.media import opus
from d2gvcodec.media.pyav import open_output
from d2gvcodec.media.sink import Sound
from d2gvcodec.sound import PACKET_SAMPLES, SAMPLE_RATE

CHANNEL_BITRATE = 96_000  # where sound is coded again, so high that the loss cannot be heard
_CODECS = {"mov": "aac", "mpegts": "aac", "avi": "pcm_s16le", "nut": "pcm_s16le", "wav": "pcm_s16le"}  # else Opus


class SoundWriter:
    """Adds a track to a container that is not yet started. Opus is copied where it can be."""

    def __init__(self, container: OutputContainer, muxer: str, sound: Sound) -> None:
        codec, channels = _CODECS.get(muxer, opus.CODEC), sound.channels.count
        if codec not in av.codecs_available:
            raise OutputError(f"this build of PyAV has no {codec} encoder; use --no-audio, or another kind of output")
        track = container.add_stream(codec, SAMPLE_RATE)
        assert isinstance(track, av.AudioStream)
        if codec == opus.CODEC:
            opus.set_up_encoder(track.codec_context, channels, channels * CHANNEL_BITRATE)
        else:
            track.codec_context.layout = opus.LAYOUTS[channels - 1]
            track.codec_context.bit_rate = channels * CHANNEL_BITRATE
        self._container, self._track, self._sound = container, track, sound
        self._packets = self._coded() if codec != opus.CODEC else self._copied_or_coded()
        self._seconds = 0.0  # written so far

    def write_until(self, seconds: float) -> None:
        while self._seconds < seconds and (packet := next(self._packets, None)) is not None:
            self._seconds = float((packet.pts or 0) * packet.time_base)
            self._container.mux(packet)

    def finish(self) -> None:
        self.write_until(float("inf"))

    def _copied_or_coded(self) -> Iterator[av.Packet]:
        channels, pre_skip = opus.read_head(self._track.codec_context)
        packets = self._sound.packets(pre_skip) if channels == self._sound.channels else None
        yield from self._coded() if packets is None else self._copied(packets, pre_skip)

    def _copied(self, packets: Iterator[bytes], pre_skip: int) -> Iterator[av.Packet]:
        for time, data in zip(range(-pre_skip, self._sound.length, PACKET_SAMPLES), packets, strict=True):
            packet = av.Packet(len(data))
            packet.update(data)
            packet.stream, packet.time_base, packet.is_keyframe = self._track, Fraction(1, SAMPLE_RATE), True
            packet.pts = packet.dts = time
            packet.duration = heard = min(self._sound.length - time, PACKET_SAMPLES)
            if heard < PACKET_SAMPLES:
                _drop_end(packet, PACKET_SAMPLES - heard)
            yield packet

    def _coded(self) -> Iterator[av.Packet]:
        time = 0
        for samples in self._sound.samples():
            yield from self._track.encode(opus.to_av_frame(samples, time))
            time += len(samples)
        yield from self._track.encode(None)


def write_sound_file(path: str, muxer: str, sound: Sound, overwrite: bool) -> None:
    with AtomicFile(path, overwrite=overwrite) as file, write_errors(path):
        container = open_output(file, muxer, {"rf64": "auto"} if muxer == "wav" and file.seekable() else {})
        try:
            writer = SoundWriter(container, muxer, sound)
            container.start_encoding()
            writer.finish()
        except BaseException:
            with suppress(av.FFmpegError, OSError):
                container.close()
            raise
        container.close()


def _drop_end(packet: av.Packet, samples: int) -> None:
    """Matroska learns of it from this side data, and not from the packet's duration."""
    note = struct.pack("<IIBB", 0, samples, 0, 0)
    side_data = PacketSideData(packet_sidedata_type_from_literal("skip_samples"), len(note))  # type: ignore[call-arg]
    side_data.update(note)
    packet.set_sidedata(side_data)
