"""Writes the formats of carts and of Kardia. Leads are given by name, in whole µV."""

import base64
import binascii
import struct
import zlib

import numpy as np
import pydicom
from pydicom.dataset import Dataset, FileMetaDataset

from tests.records.signals import TWELVE, eight_leads, microvolts, twelve_from

FS = 500
COUNTS = dict(zip(TWELVE, microvolts(twelve_from(eight_leads(FS))), strict=True))  # four seconds
MILLIVOLTS = np.stack(list(COUNTS.values())) / 1000
CABRERA = {"aVL": COUNTS["aVL"], "I": COUNTS["I"], "-aVR": -COUNTS["aVR"]}
CABRERA |= {name: COUNTS[name] for name in ("II", "aVF", "III", *TWELVE[6:])}
CODES = {"I": 1, "II": 2, "III": 61, "aVR": 62, "aVL": 63, "aVF": 64, "-aVR": 65} | {
    f"V{k}": 2 + k for k in range(1, 7)
}


def turns():
    """Four groups of three leads, a second each, and all of II: each with its first sample."""
    groups = [
        (k * FS, {name: COUNTS[name][k * FS : (k + 1) * FS] for name in TWELVE[3 * k : 3 * k + 3]}) for k in range(4)
    ]
    return [*groups, (0, {"II": COUNTS["II"]})]


def item(**fields):
    dataset = Dataset()
    dataset.update(fields)
    return dataset


def dicom_group(leads, unit="uV", **fields):
    channels = [
        item(
            ChannelSourceSequence=[item(CodeValue=f"2:{CODES.get(name, 0)}", CodeMeaning=name)],
            ChannelSensitivityUnitsSequence=[item(CodeValue=unit)],
            ChannelSensitivity=1,
        )
        for name in leads
    ]
    samples = np.stack(list(leads.values()), 1).astype("<i2")
    about = {"NumberOfWaveformSamples": len(samples), "NumberOfWaveformChannels": len(leads), "SamplingFrequency": FS}
    about |= {"WaveformBitsAllocated": 16, "WaveformSampleInterpretation": "SS"}
    return item(ChannelDefinitionSequence=channels, WaveformData=samples.tobytes(), **(about | fields))


def dicom(path, groups, preamble=True):
    dataset = item(
        SOPClassUID=pydicom.uid.TwelveLeadECGWaveformStorage, SOPInstanceUID="1.2.3", WaveformSequence=groups
    )
    if preamble:
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
        dataset.save_as(path, enforce_file_format=True)
    else:
        dataset.save_as(path, implicit_vr=True, little_endian=True)
    return path


def with_crc(content):
    return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content


def scp(path, groups, first=1, surplus=0, bimodal=False):
    """`first` is the number of the first sample, and `surplus` is added to that of each last one."""

    def section(number, body):
        body += bytes(len(body) % 2)
        return with_crc(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"" if number else b"SCPECG") + body)

    leads = [(start + first, name, counts) for start, group in groups for name, counts in group.items()]
    spans = b"".join(struct.pack("<IIB", at, at + len(x) - 1 + surplus, CODES[name]) for at, name, x in leads)
    sizes = b"".join(struct.pack("<H", 2 * len(x)) for *_, x in leads)
    samples = b"".join(x.astype("<i2").tobytes() for *_, x in leads)
    three = section(3, bytes([len(leads), 0]) + spans)
    six = section(6, struct.pack("<HHBB", 1000, 10**6 // FS, 0, bimodal) + sizes + samples)
    pointers = struct.pack("<HIIHIIHII", 0, 46, 7, 3, len(three), 53, 6, len(six), 53 + len(three))
    body = section(0, pointers) + three + six
    path.write_bytes(with_crc(struct.pack("<I", 6 + len(body)) + body))
    return path


def aecg_set(leads, start="20200102120000.000"):
    def sequence(code, value):
        return f'<component><sequence><code code="{code}"/><value>{value}</value></sequence></component>'

    text = sequence("TIME_ABSOLUTE", f'<head value="{start}"/><increment value="0.002" unit="s"/>')
    for name, counts in leads.items():
        code = name if "_" in name else f"MDC_ECG_LEAD_{name.replace('-aVR', 'AVRneg')}"
        text += sequence(code, f'<scale value="1" unit="uV"/><digits>{" ".join(map(str, counts))}</digits>')
    return f"<component><sequenceSet>{text}</sequenceSet></component>"


def aecg(*series):
    text = "".join(f"<component><series>{sets}</series></component>" for sets in series)
    return f'<AnnotatedECG xmlns="urn:hl7-org:v3">{text}</AnnotatedECG>'


def muse(groups, wrong_checksum=""):
    text = ""
    for start, leads in groups:
        for name, counts in leads.items():
            content = counts.astype("<i2").tobytes()
            text += (
                f"<LeadData><LeadID>{name}</LeadID><LeadTimeOffset>{1000 * start // FS}</LeadTimeOffset>"
                "<LeadAmplitudeUnitsPerBit>1</LeadAmplitudeUnitsPerBit>"
                f"<LeadDataCRC32>{zlib.crc32(content) + (name == wrong_checksum)}</LeadDataCRC32>"
                f"<WaveFormData>{base64.b64encode(content).decode()}</WaveFormData></LeadData>"
            )
    return f"<RestingECG><Waveform><WaveformType>Rhythm</WaveformType><SampleBase>{FS}</SampleBase>{text}</Waveform></RestingECG>"


def cardiosoft(leads, whole=()):
    """A resting ECG; with the numbers of a `whole` test in three leads, an exercise test. Its step is 5 µV."""
    scale = f'<SampleRate units="Hz">{FS}</SampleRate><Resolution units="uVperLsb">5</Resolution>'
    strip = "".join(
        f'<WaveformData lead="{name}">\n\t{",".join(map(str, x))}</WaveformData>' for name, x in leads.items()
    )
    median = f'<RestingECGMeasurements><MedianSamples>{scale}<WaveformData lead="I">1,2</WaveformData></MedianSamples></RestingECGMeasurements>'
    data = f"<FullDisclosureData><SampleCountTotal>7</SampleCountTotal>{''.join(f'{x},' for x in whole)}</FullDisclosureData>"
    return (
        f"<CardiologyXML><ObservationType>{'Exercise' if len(whole) else 'RestECG'}</ObservationType>{median}"
        f"<StripData>{scale}{strip}</StripData>"
        f"<FullDisclosure>{scale}<LeadOrder>I,2,3</LeadOrder>{data}</FullDisclosure></CardiologyXML>"
    )


def atc(path, leads, checksum=sum):
    """Its step is 500 nV."""

    def block(tag, data):
        content = tag + struct.pack("<I", len(data)) + data
        return content + struct.pack("<I", checksum(content))

    content = (
        b"ALIVE\0\0\0\4\0\0\0" + block(b"info", bytes(264)) + block(b"fmt ", struct.pack("<BHHBH", 1, FS, 500, 0, 0))
    )
    for mark, counts in zip(" 23456", leads.values(), strict=False):
        content += block(f"ecg{mark}".encode(), (2 * counts).astype("<i2").tobytes())
    path.write_bytes(content + block(b"avg ", bytes(900)))
    return path
