"""Made-up recordings of a pulse of 72 bpm on a still wrist, in the layouts of real devices and tools."""

import io
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import fastavro
import numpy as np
from scipy.io import savemat

START_S = 1_700_000_000
GRAVITY_G = (0.05, -0.12, 0.99)
BEAT_S = 60 / 72


@dataclass(frozen=True)
class Wrist:
    t_s: np.ndarray
    ppg: np.ndarray  # whole counts
    accel_g: np.ndarray

    def rows(self):
        """Each sample's time, PPG and three axes."""
        return zip(self.t_s.tolist(), self.ppg.tolist(), *self.accel_g.tolist(), strict=True)


@cache
def wrist(rate_hz, duration_s=32):
    t_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    noise = np.random.default_rng(3).normal(size=(4, t_s.size))
    phase = 2 * np.pi * t_s / BEAT_S
    ppg = np.rint(9000 + 300 * np.sin(phase) + 80 * np.sin(2 * phase) + 4 * noise[0]).astype(int)
    return Wrist(t_s, ppg, (np.array(GRAVITY_G)[:, None] + 0.004 * noise[1:]).round(3))


def text(*parts):
    """Of lines, and of collections of lines."""
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def stamp(t_s, form="%H:%M:%S", digits=3):
    at = datetime.fromtimestamp(START_S + t_s, UTC)
    return f"{at:{form}}.{at.microsecond:06}"[: digits - 6 or None].rstrip(".")


def unix_ms(t_s):
    return round(1000 * (START_S + t_s))


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def plain(rate_hz=50, start_s=0):
    rows = (f"{start_s + t:.3f},{x},{y},{z},{p}" for t, p, x, y, z in wrist(rate_hz).rows())
    return text("Time(s),AccX(g),AccY(g),AccZ(g),PPG_Green", rows)


def host_stamped_bursts(seed=0, lost=slice(0)):
    rng = np.random.default_rng(seed)
    signal = wrist(100)
    ends = np.minimum(np.cumsum(rng.integers(8, 40, 3200)), 3199)
    arrivals_s = np.maximum.accumulate(ends / 100 + 1.1 + rng.exponential(0.04, ends.size))
    stamps_s = arrivals_s[np.searchsorted(ends, np.arange(3200))]
    rows = [f"{at:.3f},{x},{y},{z},{p}" for at, (_, p, x, y, z) in zip(stamps_s, signal.rows(), strict=True)]
    del rows[lost]
    return text("Time(s),AccX(g),AccY(g),AccZ(g),PPG_Green", rows)


def opensignals(columns, sensors, rows, **more):
    device = {"sensor": sensors, "column": columns, "sampling rate": 100, **more}
    header = f"# {json.dumps({'00:00:00:00:00:01': device})}"
    return text("# OpenSignals Text File Format", header, "# EndOfHeader", rows)


def bitalino():
    rows = (f"{n % 16}\t0\t{n // 900 % 2}\t0\t0\t{p}\t" for n, p in enumerate(wrist(100).ppg))
    return opensignals(["nSeq", "I1", "I2", "O1", "O2", "A2"], ["RAW"], rows)


def biosignalsplux():
    rows = (f"{n}\t0\t{p}\t" for n, p in enumerate(wrist(100).ppg))
    return opensignals(["nSeq", "DI", "CH1"], ["BVP"], rows)


def mat(**variables):
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


def maxim_kit():
    rows = (
        f"{1000 * (START_S + t):f},{n + 1},1,2,{p:f},{p * 1.3:f},"
        f"{x * 1000:f},{y * 1000:f},{z * 1000:f},,,,,,,"
        for n, (t, p, x, y, z) in enumerate(wrist(32).rows())
    )
    return text(
        ["PARTreg0x0D,PARTreg0x10,PARTreg0x11,", "PARTreg0x2A,UseAcc,", "0x02,0x00,0x2b,", "0x3f,0x01,"],
        [f"start time,{unix_ms(0)}", "expected tags,1,2,"],
        "timestamp,sampleNum,tagLEDC1,tagLEDC2,LEDC1,LEDC2,ACCX,ACCY,ACCZ,"
        "temperature,RTC,sensor,regAddr,val,I2Caddr,",
        rows,
        [
            f"stop time,{unix_ms(32)}",
            "elapsed time,32000",
            "missed packet count: 0",
            "incorrect tag count: 0",
        ],
    )


def physionet():
    axes = ",".join(f"'wrist_low_noise_accelerometer_{axis}'" for axis in "xyz")
    rows = (
        f"'0:{t:06.3f}',{p},{x * 9.80665:.3f},{y * 9.80665:.3f},{z * 9.80665:.3f}"
        for t, p, x, y, z in wrist(64).rows()
    )
    return text(f"'Elapsed time','wrist_ppg',{axes}", rows)


def _emotibit_streams():
    signal = wrist(25)
    gyro = {f"G{axis}": np.full(800, dps) for axis, dps in zip("XYZ", (1.5, -2.0, 0.25), strict=True)}
    accel = {f"A{axis}": row for axis, row in zip("XYZ", signal.accel_g, strict=True)}
    return {"PI": signal.ppg * 9, "PG": signal.ppg, "EA": np.full(800, 0.03)} | accel | gyro


def _emotibit_packets():
    """Packets hold two or three samples, and are stamped with their last."""
    ends = np.cumsum([2, 3] * 160)
    return list(zip(np.concatenate(([0], ends[:-1])), ends, strict=True))


def emotibit_raw():
    lines = ["4900,0,1,RB,1,100,2023-11-14_22-13-19-900000.csv"]
    for start, end in _emotibit_packets():
        for tag, values in _emotibit_streams().items():
            samples = ",".join(map(str, values[start:end]))
            lines.append(f"{4960 + 40 * end},{len(lines)},{end - start},{tag},1,100,{samples}")
        if start % 25 == 0:
            lines.append(f"{4960 + 40 * end},{len(lines)},1,HR,1,100,65")
    return text(lines)


def emotibit_parsed():
    header = (
        "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability"
    )
    return {
        f"rec_{tag}.csv": text(
            f"{header},{tag}",
            (
                f"{START_S + n / 25:f},{5000 + 40 * n:.3f},{9 * packet},{end - start},{tag},1,100,{values[n]}"
                for packet, (start, end) in enumerate(_emotibit_packets())
                for n in range(start, end)
            ),
        )
        for tag, values in (_emotibit_streams() | {"HR": np.full(800, 65)}).items()
    }


def watch_folder(zone_s=0):
    rows = [
        (f"{unix_ms(12 * (t // 12 + 1))},{unix_ms(t)}", p, ",".join(f"{g * 9.80665:.3f}" for g in axes))
        for t, p, *axes in wrist(25).rows()
    ]
    seconds = range(-20, 60)
    return {
        "Watch/PPG.csv": text("dataReceived,timestamp,ppg,status", (f"{at},{p},0" for at, p, _ in rows)),
        "Watch/ACC.csv": text("dataReceived,timestamp,x,y,z", (f"{at},{axes}" for at, _, axes in rows)),
        "Watch/HR.csv": text("dataReceived,timestamp,hr", (f"{unix_ms(t)},{unix_ms(t)},99" for t in seconds)),
        "Strap/HR.csv": text("phoneTimestamp,hr,hrv", (f"{unix_ms(zone_s + t)},80,3.3" for t in seconds)),
        "Strap/IBI.csv": text(
            "phoneTimestamp,duration", (f"{unix_ms(zone_s + n * BEAT_S)},{832 + n % 3}" for n in seconds)
        ),
    }


def polar_flow(bpm=lambda t_s: 72, date="2023-11-14", start="22:13:20"):
    return text(
        "Name,Sport,Date,Start time,Duration,Total distance (km),Average heart rate (bpm),HR max,",
        f"Test,RUNNING,{date},{start},00:03:40,0.60,72,190,",
        "Sample rate,Time,HR (bpm),Speed (km/h),Pace (min/km),Cadence,Altitude (m),Stride length (m),"
        "Distances (m),Temperatures (C),Power (W),",
        (
            f"{'' if t else 1},00:{t // 60:02}:{t % 60:02},{bpm(t)},"
            f"9.8,06:07,85,{410 + t % 7},1.1,{2.7 * t:.1f},,,"
            for t in range(220)
        ),
    )


def _avro_record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": k, "type": v} for k, v in fields.items()]}


def embraceplus(version=(6, 4, 0), accel_late_s=0):
    """Before schema 6.5 the ranges give the acceleration's scale, and from it on a factor does."""
    signal, per_g = wrist(64), 2048 if version < (6, 5, 0) else 4096
    timed = {"timestampStart": "long", "samplingFrequency": "float"}
    ranges = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    imu = _avro_record("Imu", **dict.fromkeys(ranges, "int"), conversionFactor="float")
    axes = dict.fromkeys("xyz", {"type": "array", "items": "int"})  # noqa: RUF024 - it is only read
    raw = _avro_record(
        "Raw",
        accelerometer=_avro_record("Acc", **timed, imuParams=imu, **axes),
        bvp=_avro_record("Bvp", **timed, values={"type": "array", "items": "float"}),
    )
    parts = ("major", "minor", "patch")
    schema = _avro_record(
        "Export", schemaVersion=_avro_record("V", **dict.fromkeys(parts, "int")), rawData=raw
    )
    accelerometer = {
        "timestampStart": (START_S + accel_late_s) * 10**6,
        "samplingFrequency": 63.9998,
        "imuParams": ranges | {"conversionFactor": 1 / 4096},
    } | dict(zip("xyz", np.rint(signal.accel_g * per_g).astype(int).tolist(), strict=True))
    bvp = {"timestampStart": START_S * 10**6, "samplingFrequency": 63.9998, "values": signal.ppg.tolist()}
    export = {
        "schemaVersion": dict(zip(parts, version, strict=True)),
        "rawData": {"accelerometer": accelerometer, "bvp": bvp},
    }
    file = io.BytesIO()
    fastavro.writer(file, schema, [export], codec="deflate")
    return file.getvalue()


def arduino_monitor():
    drift = np.random.default_rng(5).integers(300, 306, 1024)
    return text(f"{stamp(t)} -> {d},{p}" for d, (t, p, *_) in zip(drift, wrist(32).rows(), strict=True))


def shimmer(device="S_0001"):
    channels = ("Timestamp_Unix", *(f"Accel_LN_{axis}" for axis in "XYZ"), "PPG_A13", "PPG_IBI", "PPGtoHR")
    rows = (
        f"{(START_S + t) / 1e9:.14f}E12\t{x * 9.80665:.3f}\t{y * 9.80665:.3f}\t{z * 9.80665:.3f}\t{p}.0\t"
        f"{-1.0 if n % 43 else 833.0}\t{72.0 if t > 5 else -1.0}\t"
        for n, (t, p, x, y, z) in enumerate(wrist(51.2).rows())
    )
    header = "".join(f"{device}_{channel}_CAL\t" for channel in channels)
    return text('"sep=\t"', header, "ms\tm/(s^2)\tm/(s^2)\tm/(s^2)\tmV\tms\tBPM\t", rows)


def interleaved():
    lines = [
        "Timestamp,peripheral,heartrate,ax,ay,az,aTimestamp,SLOTA_PD1,rawTimestamp,SLOTB_PD1,rawTimestamp"
    ]
    late_ms = np.random.default_rng(2).integers(0, 12, 800)
    for n, (t, p, x, y, z) in enumerate(wrist(25).rows()):
        at, ticks = unix_ms(t) + late_ms[n], (3000 + 1280 * n) % 65536
        lines += [f"{at},strap,72,,,,,,,,"] * (n % 25 == 0)
        lines.append(f"{at},watch,65,{x},{y},{z},{(ticks - 200) % 65536},{p},{ticks},,")
        lines.append(f"{at + 1},watch,,,,,,,,{4 * p},{ticks}")
    return text(lines)
