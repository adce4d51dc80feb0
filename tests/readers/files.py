"""Small files of every format, written by other libraries where one can."""

import json
import struct

import edfio
import h5py
import nibabel
import numpy as np
import pydicom
from scipy.io import savemat

SECRET = "Zyxwvu"
MHZ, BANDWIDTH_HZ = 123.2, 1200.0
BRAIN = {2.01: 10.0, 3.03: 7.0, 3.21: 5.0, 3.93: 3.0}


def signal(channels=2, samples=400):
    return np.random.default_rng(0).normal(0, 30, (channels, samples)).astype(np.float32)


def samples_of(recording):
    return np.array([channel.read(0, channel.samples) for channel in recording.channels])


def edf_bytes(values=None, names=("Fp1", "Fp2"), annotations=None, bdf=False, **header):
    """Records of one second at 100 Hz, with a marked patient name."""
    values = signal() if values is None else values
    Signal, File = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        Signal(row.astype(float), 100, label=name, physical_dimension="uV", physical_range=(-200, 200))
        for row, name in zip(values, names, strict=True)
    ]
    return File(signals, annotations=annotations, patient=edfio.Patient(name=SECRET), **header).to_bytes()


def patched(raw, at, new, width=8):
    return raw[:at] + new.ljust(width) + raw[at + width :]


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_brainvision(path, values, vectorized=False, markers=("Stimulus,S  1,101,1,0",)):
    channels = "".join(f"Ch{n + 1}=E{n + 1},,0.5,µV\n" for n in range(len(values)))
    write(
        path,
        f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}\nNumberOfChannels={len(values)}\n"
        f"SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}",
    )
    write(path.with_suffix(".eeg"), (2 * (values if vectorized else values.T)).astype("<f4").tobytes())
    lines = ["New Segment,,1,1,0,20210403143000000000", *markers]
    text = "".join(f"Mk{n + 1}={line}\n" for n, line in enumerate(lines))
    write(
        path.with_suffix(".vmrk"),
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n{text}",
    )
    return path


def write_eeglab(path, values, fdt=False, nested=True, events=(("spike", 101.0, 0.0),)):
    if fdt:
        write(path.with_suffix(".fdt"), values.T.astype("<f4").tobytes())
    dataset = {
        "data": f"{path.stem}.fdt" if fdt else values,
        "nbchan": len(values),
        "pnts": values.shape[1],
        "trials": 1,
        "srate": 100.0,
        "subject": SECRET,
        "chanlocs": np.array([(f"E{n + 1}",) for n in range(len(values))], [("labels", "O")]),
        "event": np.array(list(events), [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }
    savemat(path, {"EEG": dataset} if nested else dataset, appendmat=False)
    return path


def write_mat73(path, variables):
    """As MATLAB does: HDF5 after a 512-byte header, transposed, with lists of text as cell arrays."""

    def store(group, name, value):
        if isinstance(value, dict):
            item = group.create_group(name)
            for key, member in value.items():
                store(item, key, member)
        elif isinstance(value, list):
            refs = group.file.require_group("#refs#")
            item = group.create_dataset(
                name, data=[[store(refs, str(len(refs)), v).ref] for v in value], dtype=h5py.ref_dtype
            )
        elif isinstance(value, str):
            item = group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None])
            item.attrs["MATLAB_class"] = np.bytes_("char")
        else:
            item = group.create_dataset(name, data=np.atleast_2d(value).T)
            item.attrs["MATLAB_class"] = np.bytes_("double")
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    return write(path, patched(path.read_bytes(), 0, b"MATLAB 7.3 MAT-file", 124))


def decay(peaks=BRAIN, points=512, mhz=MHZ, bandwidth_hz=BANDWIDTH_HZ, width_ppm=0.045):
    """Lorentzian lines with the sign ppm = 4.65 - f / f0."""
    time = np.arange(points) / bandwidth_hz * mhz
    return sum(size * np.exp((2j * (4.65 - ppm) - width_ppm) * np.pi * time) for ppm, size in peaks.items())


def write_nifti(path, decays, kind=nibabel.Nifti2Image, **facts):
    image = kind(np.asarray(decays, np.complex64), np.eye(4))
    image.header["pixdim"][4] = 1 / BANDWIDTH_HZ
    image.header.set_xyzt_units("mm", "sec")
    facts = {"SpectrometerFrequency": [MHZ], "ResonantNucleus": ["1H"], "PatientName": SECRET} | facts
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(44, json.dumps(facts).encode()))
    image.to_filename(path)
    return path


def write_rda(path, grid, header=""):
    sizes = "".join(f"CSIMatrixSize[{axis}]: {size}\r\n" for axis, size in enumerate(grid.shape[:3]))
    head = (
        f">>> Begin of header <<<\r\nPatientName: {SECRET}ü\r\nDwellTime: {1e6 / BANDWIDTH_HZ}\r\n"
        f"Nucleus: 1H\r\nMRFrequency: {str(MHZ).replace('.', ',')}\r\nVectorSize: {grid.shape[3]}\r\n"
        f"{sizes}{header}\r\n>>> End of header <<<\r\n"
    )
    return write(path, head.encode("latin-1") + grid.transpose(2, 1, 0, 3).astype("<c16").tobytes())


def write_xa(path, grid, private=(), **fields):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = pydicom.uid.MRSpectroscopyStorage, "1.2.3"
    dataset.PatientName, dataset.ResonantNucleus = SECRET, "1H"
    dataset.Columns, dataset.Rows, dataset.NumberOfFrames, dataset.DataPointColumns = grid.shape
    dataset.TransmitterFrequency, dataset.SpectralWidth = MHZ, BANDWIDTH_HZ
    dataset.SpectroscopyData = grid.conj().transpose(2, 1, 0, 3).astype("<c8").tobytes()
    for key, value in fields.items():
        delattr(dataset, key) if value is None else setattr(dataset, key, value)
    for element in private:
        dataset.add_new(*element)
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    dataset.save_as(path, enforce_file_format=True)
    return path


def write_philips(path, fid, header=""):
    """`fid` may be (rows, points)."""
    # A VAX float is an IEEE one of four times the value, with its two words swapped.
    words = [struct.pack("<f", 4 * value) for value in fid.conj().ravel().view(np.float64)]
    write(
        path.with_suffix(".SPAR"),
        f"! header\r\npatient_name : {SECRET}\r\nsamples : {fid.shape[-1]}\r\n"
        f"rows : {len(np.atleast_2d(fid))}\r\nnucleus : 1H\r\n{header}\r\n"
        f"synthesizer_frequency : {MHZ * 1e6:.0f}\r\nsample_frequency : {BANDWIDTH_HZ:.0f}\r\n",
    )
    return write(path, b"".join(word[2:] + word[:2] for word in words))


def write_lcmodel(path, fid, header=f"HZPPPM={MHZ}, DELTAT={1 / BANDWIDTH_HZ}"):
    rows = "".join(f"{value.real:13.6E}{value.imag:13.6E}\n" for value in fid)
    return write(path, f" $SEQPAR {header} $END\n $NMID ID='{SECRET}', FMTDAT='(2E13.6)'\n $END\n{rows}")


def write_jmrui(path, fid):
    rows = "".join(f"{value.real:.6E}\t{-value.imag:.6E}\t0\t0\n" for value in fid)
    return write(
        path,
        f"jMRUI Data Textfile\n\nNameOfPatient: {SECRET}\nPointsInDataset: {len(fid)}\nDatasetsInFile: 1\n"
        f"SamplingInterval: {1e3 / BANDWIDTH_HZ}\nTransmitterFrequency: {MHZ}E6\n\nSignal and FFT\n"
        f"sig(real)\tsig(imag)\tfft(real)\tfft(imag)\nSignal 1 out of 1 in file\n{rows}",
    )


def spectra_csv(rows, ppm=None):
    """`rows` are (subject, label, seed)."""
    ppm = np.linspace(4.2, 0.5, 12) if ppm is None else ppm
    lines = [["subject", "label", *(f"{value:.3f}" for value in ppm)]]
    for subject, label, seed in rows:
        lines.append(
            [subject, label, *(f"{v:.4f}" for v in np.random.default_rng(seed).normal(size=len(ppm)))]
        )
    return "".join(",".join(line) + "\n" for line in lines)
