"""Writes the least that each maker's format needs, from whole microvolts, time by channel."""

import struct

import numpy as np

RATE = 200
LABELS = ["FP1", "FZ", "CZ"]


def _placed(size, *parts):
    content = bytearray(size)
    for at, piece in parts:
        content[at : at + len(piece)] = piece
    return bytes(content)


def nihon_kohden(folder, uv):
    version, data_at = b"EEG-1100A V01.00", 0x17FE
    header = _placed(
        data_at + 0x27 + 10 * len(LABELS),
        (0, version),
        (0x81, version + struct.pack("<BI", 1, 0x400)),
        (0x400 + 17, struct.pack("<BI", 1, data_at)),
        (data_at, b"\x01"),
        (data_at + 0x1A, struct.pack("<HI", RATE, 10 * len(uv) // RATE)),
        (data_at + 0x26, bytes([len(LABELS)])),
        *((data_at + 0x27 + 10 * n, bytes([n])) for n in range(len(LABELS))),
    )
    counts = np.c_[np.rint(uv * 32768 / 3200) + 32768, np.zeros(len(uv))]
    (folder / "FA001.EEG").write_bytes(header + counts.astype("<u2").tobytes())
    names = "".join(f"{n:04}={label}\r\n" for n, label in enumerate(LABELS))
    (folder / "fa001.21e").write_text(f"[ELECTRODE]\r\n{names}")
    return folder / "FA001.EEG"


def persyst(folder, uv):
    lines = [
        "[FileInfo]",
        r"File=C:\Exports\Jürgen\case.dat",
        "FileType=Interleaved",
        f"SamplingRate={RATE}",
        "Calibration=0.5",
        f"WaveformCount={len(LABELS)}",
        "DataType=0",
        "[ChannelMap]",
        *(f"{label}-Ref={n}" for n, label in enumerate(LABELS, 1)),
        "[Patient]",
        "TestDate=2024.03.09",
        "TestTime=14:30:05",
        "[Comments]",
        "1.5,0,0,65542,Augen öffnen",
    ]
    (folder / "case.lay").write_bytes("\r\n".join(lines).encode("cp1252"))
    (folder / "case.dat").write_bytes((2 * uv).astype("<i2").tobytes())
    return folder / "case.dat"


def neuroscan(folder, uv, kind="<i2", stated=None):
    data = uv.astype(kind).tobytes()
    data_at = 900 + 75 * len(LABELS)
    parts = [
        (0, b"Version 3.0"),
        (370, struct.pack("<H", len(LABELS))),
        (376, struct.pack("<H", RATE)),
        (864, struct.pack("<i", len(uv) if stated is None else stated)),
        (886, struct.pack("<i", data_at + len(data))),
    ]
    for n, label in enumerate(LABELS):
        at = 900 + 75 * n
        parts += [(at, label.encode()), (at + 19, struct.pack("<ff", n, n * n))]
        parts += [(at + 59, struct.pack("<f", 204.8)), (at + 71, struct.pack("<f", 1))]
    events = struct.pack("<Bii", 2, 0, 0)
    (folder / "case.cnt").write_bytes(_placed(data_at, *parts) + data + events)
    return folder / "case.cnt"


def miscounted_neuroscan(folder, uv):
    return neuroscan(folder, uv, "<i4", stated=0)


def gdf(folder, uv):
    count = len(LABELS)
    header = b"GDF 1.25" + b" " * 160 + b"2024030914300500"
    header += struct.pack("<q44xqIII", 256 * (count + 1), len(uv) // RATE, 1, 1, count)
    header += b"".join(label.encode().ljust(16) for label in LABELS) + b" " * 80 * count
    header += b"uV      " * count
    for kind, value in (("d", -1000), ("d", 1000), ("q", -1000), ("q", 1000)):
        header += struct.pack(f"<{kind}", value) * count
    header += b" " * 80 * count + struct.pack("<i", RATE) * count + struct.pack("<i", 3) * count
    records = uv.reshape(-1, RATE, count).transpose(0, 2, 1).astype("<i2").tobytes()
    (folder / "case.gdf").write_bytes(header + b" " * 32 * count + records + bytes(8))
    return folder / "case.gdf"


def egi(folder, uv):
    about = (2024, 3, 9, 14, 30, 5, 0, RATE, uv.shape[1], 1, 0, 0, len(uv), 0)
    header = struct.pack(">i6hi5hih", 4, *about)
    (folder / "case.raw").write_bytes(header + uv.astype(">f4").tobytes())
    return folder / "case.raw"


def egi_folder(folder, uv):
    from datetime import UTC, datetime

    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    signal, writer = BinWriter(RATE), Writer(str(folder / "case.mff"))
    signal.add_block(np.resize(uv.T, (33, len(uv))).astype(np.float32))
    writer.addxml("fileInfo", recordTime=datetime(2024, 3, 9, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signal)
    writer.write()
    return folder / "case.mff"


def v_amp(folder, uv):
    lines = [
        "Brain Vision V-Amp Data Header File Version 1.0",
        "[Common Infos]",
        "DataFile=case.eeg",
        "MarkerFile=case.amrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(LABELS)}",
        f"SamplingInterval={1_000_000 // RATE}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{n}={label},,1,µV" for n, label in enumerate(LABELS, 1)),
        "[Comment]",
    ]
    (folder / "case.ahdr").write_text("\n".join(lines) + "\n", "latin-1")
    markers = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    (folder / "case.amrk").write_text(markers + "Mk1=Stimulus,S  1,301,1,0\n")
    # V-Amp stores one more channel than it describes.
    (folder / "case.eeg").write_bytes(np.c_[uv, np.zeros(len(uv))].astype("<f4").tobytes())
    return folder / "case.eeg"


def eeglab_7_3(folder, uv):
    from eeglabio.raw import export_set

    export_set(str(folder / "case.set"), 1e-6 * uv.T, RATE, LABELS, fmt="v7.3")
    return folder / "case.set"


def bis(folder, uv):
    gains, offsets = [0.05, 0.1, 0.05, 0.05], [-3000, 0, 12, 0]
    header = _placed(
        2048,
        (184, struct.pack("<hh", 4, RATE)),
        (702, struct.pack("<4f", *gains)),
        (766, struct.pack("<4f", *offsets)),
    )
    (folder / "L03091430.H_A").write_bytes(header)
    counts = np.rint(np.c_[uv, uv[:, 0]] / gains + offsets)
    (folder / "L03091430.r4a").write_bytes(counts.astype("<i2").tobytes())
    return folder / "L03091430.r4a"


def brainvision(folder, values, labels, markers=(), units=None, rate=250):
    units = units or ["µV"] * len(labels)
    common = ["[Common Infos]", "Codepage=UTF-8", "DataFile=case.eeg"]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        "MarkerFile=case.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(labels)}",
        f"SamplingInterval={1_000_000 // rate}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{n + 1}={label},,1,{units[n]}" for n, label in enumerate(labels)),
    ]
    listed = [f"Mk{number}={marker}" for number, marker in enumerate(markers, 1)]
    title = "Brain Vision Data Exchange Marker File, Version 1.0"
    (folder / "case.vmrk").write_text("\n".join([title, *common, "[Marker Infos]", *listed, ""]))
    (folder / "case.vhdr").write_text("\n".join([*header, ""]), "utf-8")
    (folder / "case.eeg").write_bytes(values.astype("<f4").tobytes())
    return folder / "case.vhdr"


def xdf(folder, *streams):
    """Each stream is its name, type, rate, format, labels, timestamps and values."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, form, labels, stamps, values) in enumerate(streams, 1):
        nodes = "".join(f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in labels)
        fields = {"name": name, "type": kind, "nominal_srate": rate, "channel_format": form}
        fields |= {"channel_count": len(labels), "desc": f"<channels>{nodes}</channels>"}
        about = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        rows = np.asarray(values, form.replace("double", "float"))
        pairs = zip(stamps, rows, strict=True)
        samples = b"".join(struct.pack("<Bd", 8, stamp) + row.tobytes() for stamp, row in pairs)
        parts += [
            chunk(2, struct.pack("<I", number) + f"<info>{about}</info>".encode()),
            chunk(3, struct.pack("<IBI", number, 4, len(stamps)) + samples),
            chunk(4, struct.pack("<Idd", number, stamps[0], 0)),
        ]
    (folder / "case.xdf").write_bytes(b"".join(parts))
    return folder / "case.xdf"
