"""Small files of the formats that libraries read. Each holds `COUNTS` at 100 Hz, from `START` on."""

import struct
from datetime import UTC, datetime

import mne
import numpy as np

from tests.readers.files import BANDWIDTH_HZ, MHZ, SECRET, write

NAMES = ["FP1", "FZ", "CZ"]
COUNTS = np.random.default_rng(0).integers(-300, 300, (3, 400))
START = datetime(2021, 4, 13, 14, 30)


def packed(size, *fields):
    """`fields` are an offset, a layout and its values."""
    raw = bytearray(size)
    for at, layout, *values in fields:
        struct.pack_into(layout, raw, at, *values)
    return bytes(raw)


def as_raw(kinds="eeg", counts=COUNTS):
    raw = mne.io.RawArray(counts * 1e-6, mne.create_info(NAMES, 100, kinds), verbose="error")
    raw.info["subject_info"] = {"last_name": SECRET}
    return raw.set_meas_date(START.replace(tzinfo=UTC))


def fif(path, raw=None, **options):
    (raw or as_raw()).save(path, verbose="error", **options)
    return path


def nihon(path, blocks=((400, "210413143000"),)):
    """One count is 6400 / 65536 microvolts."""
    version, data, addresses, done = b"EEG-1100A V01.00", b"", [], 0
    for samples, clock in blocks:
        addresses.append((0x400 + 18 + 20 * len(addresses), "<I", 0x17FE + len(data)))
        numbers = [(39 + 10 * n, "B", number) for n, number in enumerate((0, 16, 17))]
        sizes = (26, "<HI", 100, samples // 10)
        data += packed(69, (0, "B", 1), (20, "6s", bytes.fromhex(clock)), sizes, (38, "B", 3), *numbers)
        values = np.vstack([COUNTS[:, done : done + samples], np.zeros(samples)])
        data, done = data + (values.T + 32768).astype("<u2").tobytes(), done + samples
    control = [(145, "<BI", 1, 0x400), (0x400 + 17, "B", len(blocks)), *addresses]
    write(path.with_suffix(".pnt"), packed(99, (0, "16s", version), (64, "14s", b"20210413143000")))
    write(path.with_suffix(".21e"), "[ELECTRODE]\n0000=FP1\n0016=FZ\n0017=CZ\n")
    return write(path, packed(0x17FE, (0, "16s", version), (129, "16s", version), *control) + data)


def persyst(path, more=""):
    write(path.with_suffix(".dat"), (2 * COUNTS.T).astype("<i2").tobytes())
    return write(
        path,
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=0.5\nWaveformCount=3\nDataType=0\n[ChannelMap]\nFP1=1\nFZ=2\nCZ=3\n"
        f"[Patient]\nLast={SECRET}\nSex=m\nHand=r\nBirthDate=01/02/03\nTestDate=04/13/2021\nTestTime=14:30:00\n"
        f"[Comments]\n3.0,0.5,0,65536,spike, left\n{more}",
    )


def nicolet(path, samples=400):
    write(
        path.with_suffix(".head"),
        f"start_ts=2021-04-13 14:30:00.000\nnum_samples={samples}\nsample_freq=100\nconversion_factor=0.5\n"
        "num_channels=3\nelec_names=[FP1,FZ,CZ]\npat_id=1\n",
    )
    return write(path, (2 * COUNTS.T).astype("<i2").tobytes())


def gdf(path, units=("uV", "uV", "uV"), rates=(100, 100, 100)):
    """Version 1, with one unit to a count."""
    head = packed(
        256, (0, "8s80s", b"GDF 1.25", f"1 {SECRET}".encode()), (168, "<16sq", b"2021041314300000", 1024),
        (236, "<qIII", 4, 1, 1, 3),
    )  # fmt: skip
    head += b"".join(name.encode().ljust(16) for name in NAMES) + bytes(240)
    head += b"".join(unit.encode("latin-1").ljust(8) for unit in units)
    head += struct.pack("<6d6q", *([-1000] * 3 + [1000] * 3) * 2) + b" " * 240
    head += struct.pack("<6i", *rates, 3, 3, 3) + bytes(96)
    records = [
        row[n * rate : (n + 1) * rate] for n in range(4) for row, rate in zip(COUNTS, rates, strict=True)
    ]
    return write(path, head + np.concatenate(records).astype("<i2").tobytes() + bytes(8))


def neuroscan(path):
    data = COUNTS.T.astype("<i4").tobytes()
    head = packed(
        900, (0, "12s", b"Version 3.0"), (121, "20s", SECRET.encode()),
        (225, "10s12s", b"04/13/21", b"14:30:00"),
        (370, "<H", 3), (376, "<H", 100), (864, "<i", 400), (886, "<i", 900 + 225 + len(data)),
    )  # fmt: skip
    for n, name in enumerate(NAMES):
        head += packed(75, (0, "10s", name.encode()), (19, "<ff", n, n * n), (59, "<f", 204.8), (71, "<f", 1))
    return write(path, head + data + struct.pack("<Bll", 2, 0, 0))


def ant(path):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "ref", "uV")
    file = pyeep.write_cnt(str(path), 100, channels, 0)
    pyeep.add_samples(file, COUNTS.T.ravel().astype(float).tolist(), 3)
    pyeep.close(file)
    return path


def egi(path, integers=False):
    version, bits, span = (2, 12, 2048) if integers else (4, 0, 0)
    head = struct.pack(">i6hi5hih", version, 2021, 4, 13, 14, 30, 0, 0, 100, 3, 1, bits, span, 400, 0)
    return write(
        path, head + ((2 * COUNTS.T).astype(">i2") if integers else COUNTS.T.astype(">f4")).tobytes()
    )


def mff(path, pause_s=0, counts=COUNTS, sensors=None):
    """The net has 33 channels, so the three come eleven times. `sensors` gives others' units by name."""
    from mffpy import Writer
    from mffpy.bin_writer import BinWriter

    values = np.tile(counts, (11, 1)).astype(np.float32)
    signal = BinWriter(sampling_rate=100, data_type="EEG")
    signal.add_block(values[:, :200].copy())
    signal.add_block(values[:, 200:].copy(), offset_us=pause_s * 10**6 or None)
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = Writer(str(path), overwrite=True)
    writer.addxml("fileInfo", recordTime=START.replace(tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signal)
    if sensors:
        others = BinWriter(sampling_rate=100, data_type="PNSData")
        others.add_block(values[: len(sensors), :200].copy())
        others.add_block(values[: len(sensors), 200:].copy())
        writer.addbin(others)
    writer.write()
    if sensors:
        listed = "".join(
            f"<sensor><name>{name}</name><number>{number}</number><unit>{unit}</unit></sensor>"
            for number, (name, unit) in enumerate(sensors.items())
        )
        text = f'<PNSSet xmlns="http://www.egi.com/pnsSet_mff"><sensors>{listed}</sensors></PNSSet>'
        write(path / "pnsSet.xml", text)
    return path


def bci2000(path):
    lines = [
        "BCI2000V= 1.1 HeaderLen= ##### SourceCh= 3 StatevectorLen= 1 DataFormat= int16",
        "[ State Vector Definition ]",
        "Running 1 0 0 0",
        "[ Parameter Definition ]",
        "Source int SamplingRate= 100 100 1 4000 // rate",
        "Source floatlist SourceChGain= 3 0.5 0.5muV 0.0005mV 0 % % // gain",
        "Source floatlist SourceChOffset= 3 7 7 7 0 % % // offset",
        "Source list ChannelNames= 3 FP1 FZ CZ // names",
    ]
    head = "\r\n".join(lines) + "\r\n\r\n"
    rows = (row.astype("<i2").tobytes() + b"\1" for row in 2 * COUNTS.T + 7)
    return write(path, head.replace("#####", f"{len(head):5}").encode() + b"".join(rows))


def curry(path):
    def listed(name, lines):
        return f"{name} START\n{name} END\n{name} START_LIST\n" + "\n".join(lines) + f"\n{name} END_LIST\n"

    clock = zip(
        ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"), (2021, 4, 13, 14, 30, 0, 0), strict=True
    )
    write(
        path.with_suffix(".cdt.dpa"),
        "FileVersion = 804\nNumSamples = 400\nNumChannels = 3\nNumTrials = 1\nSampleFreqHz = 100\n"
        "TriggerOffsetUsec = 0\nDataFormat = 6\nDataSampOrder = SAMP\nSampleTimeUsec = 10000\n"
        "DataByteOrder = INTEL\nAmplifierInfo = a\n"
        + "".join(f"Start{key} = {value}\n" for key, value in clock)
        + "DEVICE_PARAMETERS START\n DataUnit = uV\n NumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
        + listed("LABELS", NAMES)
        + listed("SENSORS", ["10\t80\t10", "0\t60\t60", "0\t0\t90"]),
    )
    return write(path, COUNTS.T.astype("<f4").tobytes())


def nwb(path, series=({"rate": 100.0},), columns=None, add=lambda content: None, zone=UTC):
    import pynwb
    from pynwb.ecephys import ElectricalSeries

    content = pynwb.NWBFile(SECRET, "1", START.replace(tzinfo=zone))
    group = content.create_electrode_group("probe", "", "CA1", content.create_device("amplifier"))
    columns = {"location": ["CA1"] * 3, "label": NAMES} | (columns or {})
    for name in list(columns)[1:]:
        content.add_electrode_column(name, "")
    for row in range(3):
        content.add_electrode(group=group, **{name: cells[row] for name, cells in columns.items()})
    scale = {"conversion": 1e-7, "channel_conversion": [10.0, 5.0, 10.0], "offset": -7e-6}
    stored = ((COUNTS.T + 7) * [1, 2, 1]).astype("i2")
    for number, timing in enumerate(series):
        electrodes = content.create_electrode_table_region([0, 1, 2], "")
        content.add_acquisition(
            ElectricalSeries(name=f"s{number}", data=stored, electrodes=electrodes, **scale, **timing)
        )
    content.add_epoch(13.0, 13.5, ["seizure"])
    add(content)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(content)
    return path


def varian(folder, fid):
    values = {"rcvrs": '"y"', "seqfil": '"spuls"', "tn": '"H1"', "comment": f'"{SECRET}"'}
    values |= {"arraydim": 1, "sw": BANDWIDTH_HZ, "sfrq": MHZ, "tr": 2, "te": 0.03, "np": 2 * len(fid)}
    kinds = {key: 2 if isinstance(value, str) else 1 for key, value in values.items()}
    lines = (
        f"{key} {kinds[key]} {kinds[key]} 0 0 0 2 1 0 1 64\n1 {value}\n0\n" for key, value in values.items()
    )
    write(folder / "procpar", "".join(lines))
    size = 8 * len(fid)
    head = struct.pack(">6lhhl", 1, 1, 2 * len(fid), 4, size, size + 28, 0, 0x19, 1)
    write(folder / "fid", head + bytes(28) + fid.astype(">c8").tobytes())
    return folder


def mef(path, pause_s=0, unit=b"uV"):
    from pymef.mef_session import MefSession

    session = MefSession(str(path), "", read_metadata=False, new_session=True)
    start = int(START.replace(tzinfo=UTC).timestamp() * 1e6)
    for name, row in zip(NAMES, COUNTS, strict=True):
        for part in (0, 1):
            facts = {"sampling_frequency": 100, "units_description": unit, "units_conversion_factor": 0.5}
            onset = start + part * (2 + pause_s) * 10**6
            session.write_mef_ts_segment_metadata(
                name, part, "", "", onset, onset + 2 * 10**6, facts | {"start_sample": 200 * part}, {}
            )
            session.write_mef_ts_segment_data(
                name, part, "", "", 50, 2 * row[200 * part :][:200].astype("i4")
            )
    return path
