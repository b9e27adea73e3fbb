"""Small files of other programs, built from their descriptions."""

import struct

import numpy as np

from tests.support.recordings import microvolts


def table(columns, header=True, separator=","):
    """`columns` maps each name to its values."""
    rows = [separator.join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return "\n".join([separator.join(columns)] * header + rows) + "\n"


def eeg_columns(names, samples=600):
    return dict(zip(names, microvolts(len(names), samples), strict=True))


def write_xlsx(path, sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_ods(path, sheets):
    from datetime import date, time, timedelta

    from odf import opendocument, table, text

    def cell(value):
        if isinstance(value, date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, time):
            return table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
        if isinstance(value, timedelta):
            return cell(time(0, *divmod(value.seconds, 60)))
        if isinstance(value, int | float):
            return table.TableCell(valuetype="float", value=value)
        if value is None:
            return table.TableCell()
        made = table.TableCell(valuetype="string")
        made.addElement(text.P(text=value))
        return made

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for value in row:
                line.addElement(cell(value))
            # LibreOffice fills rows and sheets up to their edges with runs of empty cells.
            line.addElement(table.TableCell(numbercolumnsrepeated=16_000))
            sheet.addElement(line)
        rest = table.TableRow(numberrowsrepeated=1_000_000)
        rest.addElement(table.TableCell(numbercolumnsrepeated=16_384))
        sheet.addElement(rest)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))
    return path


def xdf_chunk(tag, content):
    return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content


XDF_START = b"XDF:" + xdf_chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')
XDF_BOUNDARY = xdf_chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


def xdf_header(stream, labels=(), rate_hz=0, unit="microvolts", count=None):
    """Without labels, a stream of markers."""
    channels = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit><type>EEG</type></channel>"
        for label in labels
    )
    kind, form = ("EEG", "float32") if labels else ("Markers", "string")
    info = (
        f"<info><name>s{stream}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{count or len(labels) or 1}</channel_count>"
        f"<channel_format>{form}</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    return xdf_chunk(2, struct.pack("<I", stream) + info.encode())


def xdf_samples(stream, stamps, data):
    """A stamp that is NaN is left out, as LabRecorder does with those that can be deduced."""
    rows = np.zeros(len(stamps), [("", "u1"), ("stamp", "<f8"), ("values", "<f4", (len(data),))])
    rows["f0"], rows["stamp"], rows["values"] = 8, stamps, np.transpose(data)
    body = rows.tobytes()
    if np.isnan(stamps).any():
        body = b"".join(
            b"\0" + row["values"].tobytes() if np.isnan(row["stamp"]) else row.tobytes()
            for row in rows
        )
    return xdf_chunk(3, struct.pack("<IBI", stream, 4, len(stamps)) + body)


def xdf_marker(stream, stamp, text):
    head = struct.pack("<IBBBdBB", stream, 1, 1, 8, stamp, 1, len(text))
    return xdf_chunk(3, head + text.encode())


def xdf_offset(stream, time_s, offset_s):
    return xdf_chunk(4, struct.pack("<Idd", stream, time_s, offset_s))


def write_brainvision(folder, markers, seconds=30, rate_hz=64):
    (microvolts(2, seconds * rate_hz).T * 4).astype("<i2").tofile(folder / "night.eeg")
    (folder / "night.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=night.eeg\nMarkerFile=night.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval={1e6 / rate_hz:g}\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=C3,,0.25,uV\nCh2=C4,,0.25,uV\n"
    )
    (folder / "night.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        + "".join(f"Mk{k}={marker}\n" for k, marker in enumerate(markers, 1))
    )
    return folder / "night.vhdr"


def write_persyst(folder, extra=""):
    (microvolts(2, 1920).T * 4).astype("<i2").tofile(folder / "night.dat")
    (folder / "night.lay").write_text(
        "[FileInfo]\nFile=night.dat\nFileType=Interleaved\nSamplingRate=64\nHeaderLength=0\n"
        "Calibration=0.25\nWaveformCount=2\nDataType=0\n[ChannelMap]\nC3-Ref=1\nC4-Ref=2\n"
        "[Patient]\nFirst=\nLast=\nSex=\nHand=\nBirthDate=01/01/90\nTestDate=2026.03.14\n"
        f"TestTime=22:00:00\n{extra}"
    )
    return folder / "night.lay"


def write_nihon_kohden(folder, counts, rate_hz=200):
    """Fp1 and Fp2, and the word of marks that follows each sample."""
    content = bytearray(0x1900)
    content[:16] = content[0x81:0x91] = b"EEG-1100A V01.00"
    content[0x91], content[0x17FE] = 1, 1
    struct.pack_into("<I", content, 0x92, 0x400)
    struct.pack_into("<BI", content, 0x400 + 17, 1, 0x1900)
    block = bytearray(0x27 + 20)
    struct.pack_into("<HI", block, 0x1A, rate_hz, 10 * counts.shape[1] // rate_hz)
    block[0x26], block[0x27], block[0x27 + 10] = 2, 0, 1
    samples = np.vstack([counts + 0x8000, np.zeros(counts.shape[1])]).T.astype("<u2")
    (folder / "DA001.EEG").write_bytes(content + block + samples.tobytes())
    (folder / "DA001.PNT").write_bytes(b"EEG-1100A V01.00".ljust(0x40, b"\0") + b"20260314220000")
    return folder / "DA001.EEG"


def write_gui_bdf(path, stored, record_times):
    """As the OpenBCI GUI does at 22:00, with `stored` as (8, samples) at 250 Hz."""
    fields = [("X X X X", 80), ("X X X X X", 80), ("14.03.2610.00.00", 16), (2560, 8)]
    fields += [("24BIT", 44), (len(record_times), 8), (1, 8), (9, 4)]
    ranges = (-187500, 187500, -8388608, 8388607, "")
    signals = [(f"EEG {k}", "AgAgCl electrode", "uV", *ranges, 250, "") for k in range(1, 9)]
    signals.append(("BDF Annotations", "", "", *ranges, 20, ""))
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[column], width) for signal in signals]
    parts = [b"\xffBIOSEMI", *(str(value).ljust(width).encode() for value, width in fields)]
    for k, time_s in enumerate(record_times):
        values = np.ascontiguousarray(stored[:, 250 * k : 250 * (k + 1)], "<i4")
        parts.append(values.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
        parts.append(f"+{time_s}\x14\x14".encode().ljust(60, b"\0"))
    path.write_bytes(b"".join(parts))
    return path
