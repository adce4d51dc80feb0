import pytest

from neurofold.electrodes.layouts import on_scalp, places
from neurofold.electrodes.names import bare
from neurofold.electrodes.positions import CAP_10_20

CAP = list(CAP_10_20)


def shaft(stem, last, first=1, form="{}{}"):
    return [form.format(stem, number) for number in range(first, last + 1)]


def judged(names):
    return dict(zip(names, places(tuple(names)), strict=True))


@pytest.mark.parametrize("montage", ["biosemi16", "biosemi32", "biosemi64", "easycap-M1", "spherical_1010"])
@pytest.mark.parametrize("without", [(), ("Cz",), ("Pz", "Fz")])
def test_a_vendors_cap_is_scalp_whichever_electrode_is_its_reference(montage, without):
    import mne

    names = [name for name in mne.channels.make_standard_montage(montage).ch_names if name not in without]
    assert not [n for n, place in judged(names).items() if place.reason or place.site in {"contact", "pin"}]


@pytest.mark.parametrize(
    "names",
    [
        "T3 T4 T5 T6",
        "F7 F8 T1 T2 T3 T4 T5 T6 O1 O2 A1 A2",
        "FC1 FC2 FC3 FC4 FC5 FC6 C1 C2 C3 C4 C5 C6 CP1 CP2 CP3 CP4 CP5 CP6",
        "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
        "P3 P4 P7 P8 O1 O2",
        "F3-M2 F4-M1 C3-M2 C4-M1 O1-M2 O2-M1",
        "F7-T3 T3-T5 F8-T4 T4-T6 T1-T3 T2-T4",
    ],
)
def test_a_few_electrodes_are_scalp_without_a_midline(names):
    assert on_scalp(names.split())


@pytest.mark.parametrize(
    "names",
    [
        shaft("T", 8) + shaft("P", 8),
        shaft("P", 8),
        shaft("RESP", 8) + shaft("STI", 6) + shaft("TRIG", 8) + shaft("AI", 4) + shaft("LH", 8),
        ["SEEG T7", "SEEG T8", "ECoG P7"],
        shaft("O", 6) + shaft("C", 4),
        shaft("F", 6) + shaft("P", 8),
        shaft("T", 10, form="EEG {}{}-Ref") + shaft("A", 10, form="POL {}{}"),
        shaft("LOC", 8) + shaft("ROC", 8) + shaft("HR", 4) + shaft("ACC", 3) + shaft("LH", 8),
        shaft("TEMP", 6) + shaft("MARG", 6) + shaft("PULV", 6) + shaft("STIN", 6),
        shaft("A'", 12) + shaft("TP", 8) + shaft("F", 4),
        shaft("LOC", 8, form="{} {:02}"),
        [f"T{n}-T{n + 1}" for n in range(1, 8)] + [f"LOC{n}-{n + 1}" for n in range(1, 8)],
        ["P1", "P2", "P3", "P5", "P7", "P8", *shaft("LA", 8)],
    ],
)
@pytest.mark.parametrize("beside", [[], ["Fz", "Cz"]])
def test_numbered_contacts_are_contacts_whatever_their_shaft_is_called(names, beside):
    others = ["ECG1", "ECG2", "SpO2", *shaft("POL DC", 8, form="{}{:02}"), *shaft("POL BP", 4)]
    found = judged(names + beside + others)
    assert {(found[name].site, found[name].reason) for name in names} == {("contact", "")}
    assert all(found[name].site == "scalp" for name in beside)
    assert all(found[name].reason for name in others)


def test_a_cap_and_shafts_in_one_recording():
    found = judged(CAP + shaft("LOC", 8) + shaft("A", 10))
    assert judged(["Fp1", "Fp2", "Fz", "Cz", *shaft("P", 8), *shaft("LH", 8)])["P7"].site == "contact"
    assert [place.site for place in found.values()] == ["scalp"] * 19 + ["contact"] * 18


@pytest.mark.parametrize("banks", ["AB", "ABCD", "ABCDEFGH"])
def test_pins_are_no_electrodes_and_the_extra_inputs_no_eeg(banks):
    pins = [name for bank in banks for name in shaft(bank, 32)]
    found = judged([*pins, *shaft("EXG", 8), "GSR1", "Erg1", "Status"])
    assert [(name, place.site) for name, place in found.items() if not place.reason] == [
        (p, "pin") for p in pins
    ]


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (
            shaft("EXG Channel ", 7, 0),
            ["Other", "Board", *shaft("Analog Channel ", 3, 0), "Digital Channel 0 (D11)"],
        ),
        (["AF3", "T7", "Pz"], ["COUNTER", "INTERPOLATED", "RAW_CQ", "CQ_AF3", "SYNC", "FwBufferSize"]),
        (["EEG.AF3", "EEG.T7"], ["EEG.Counter", "CQ.AF3", "POW.AF3.BetaL", "AF3 filtered", "MOT.Q0"]),
        (["RAW_TP9", "RAW_AF7"], ["Delta_TP9", "Alpha_AF7", "HSI_TP9", "AUX_RIGHT", "HeadBandOn"]),
        (shaft("EEG ", 8), ["Accelerometer X", "Battery Level", "Counter", "Validation Indicator"]),
        (
            [*CAP, "FCC3h", "CB1", "Sp1"],
            ["POL E", *shaft("POL X", 7), "EEG 26-REF", *shaft("Leg", 4), "POL $A1"],
        ),
        ([*shaft("E", 64), "Cz"], ["ECG"]),
        (["C3A2", "C4A1", "Fp1", "Fp2", "Cz"], ["-", "."]),
        (["Left cortex", "Hippocampus"], ["EMG", "Temp"]),
        (["M1", "M2", "A1", "S1", "V1", "CA1"], ["EMG"]),
        (["EEG1", "EEG2", "dHPC"], ["Activity", "SignalStrength", "Wheel", "Laser"]),
        (["EEG", "EEG(sec)"], ["H.R.", "NEW AIR", "OX stat"]),
        (["C3-A2", "C4-A1"], ["E1-M2", "E2-M1", "LAT", "Pos", "Mic", "Effort THO"]),
        (["F3 Value", "O1 Value"], ["F3 Quality", "X Value", "y"]),
        (["eegRawValue"], ["poorSignal", "alphaLow", "blinkStrength", "location"]),
        (["RAW_TP9", "RAW_AF7"], [*shaft("Optics", 4), "Mellow"]),
        (shaft("CH", 16), [*shaft("ADC", 8), "x", "HEO", "ЭКГ"]),
        (shaft("eeg_", 4), [*shaft("resistance_", 4), "package_num"]),
        (shaft("E", 128), ["VREF", "DIN1", "DIN2", "stm+"]),
        (CAP, [*shaft("BIP", 24), *shaft("EX", 8), *shaft("AIN", 8), *shaft("Q", 3, 0), *shaft("POLY", 4)]),
        ([*shaft("", 60), "Cz", "Fz", "Pz"], ["VEO"]),
        (CAP, shaft("EEG ", 128, 20, "{}{}-REF")),
        ([*shaft("A", 32), *shaft("B", 32), "M1"], ["LO1", "LO2", "IO1", "Nose"]),
    ],
)
def test_an_exports_status_and_derived_columns_are_left_out(eeg, others):
    assert [name for name, place in judged(eeg + others).items() if not place.reason] == eeg


def test_a_bare_name_takes_no_alias():
    assert [bare(name) for name in ("EEG T7-Ref", "POL LA 1", "G1-G2", "EEG001")] == [
        "T7",
        "LA 1",
        "G1-G2",
        "EEG001",
    ]


@pytest.mark.parametrize("numbers", [(5, 6, 7, 8), (1, 3, 5, 7, 9)])
def test_an_electrode_under_its_old_and_its_new_name_gives_shafts_away(numbers):
    assert {place.site for place in places(tuple(f"{row}{n}" for row in "TP" for n in numbers))} == {
        "contact"
    }


def test_pins_stay_pins_when_a_few_were_removed():
    assert {place.site for place in places((*shaft("A", 31), *shaft("B", 30), *shaft("C", 32)))} == {"pin"}


def test_a_short_shaft_that_is_taken_for_another_signal_is_doubted():
    found = judged([*shaft("G", 32), "LOC1", "LOC2", "ECG1", "ECG2"])
    assert (found["LOC1"].doubtful, found["ECG1"].doubtful) == (True, False)


def test_banks_of_16_are_pins_only_beside_biosemis_status():
    names = [name for bank in "ABC" for name in shaft(bank, 16)]
    assert (judged(names)["C3"].site, judged([*names, "Status"])["C3"].site) == ("contact", "pin")
