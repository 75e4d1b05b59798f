"""Enough of a Pluto's `iiod` for the real libiio and the real `adi.Pluto`."""

import errno

import numpy as np

from tests.hw.standins.air import Server


def _attributes(*names):
    return "".join(f'<attribute name="{name}"/>' for name in names)


def _channel(name, direction, contents):
    return f'<channel id="{name}" type="{direction}">{contents}</channel>'


def _converter(direction):
    element = '<scan-element index="{}" format="le:S12/16&gt;&gt;0"/>'
    rates = _attributes("sampling_frequency", "sampling_frequency_available")
    return "".join(_channel(f"voltage{i}", direction, element.format(i) + rates) for i in (0, 1))


RECEIVE_PATH = _attributes(
    "sampling_frequency", "rf_bandwidth", "gain_control_mode", "hardwaregain"
)
XML = f"""<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [
<!ELEMENT context (device)*><!ELEMENT device (channel|attribute|debug-attribute)*>
<!ELEMENT channel (scan-element?,attribute*)><!ELEMENT attribute EMPTY>
<!ELEMENT scan-element EMPTY><!ELEMENT debug-attribute EMPTY>
<!ATTLIST context name CDATA #REQUIRED><!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>
<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>
<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>
<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>
]><context name="network"><device id="phy" name="ad9361-phy">
{_channel("voltage0", "input", RECEIVE_PATH)}
{_channel("altvoltage0", "output", _attributes("frequency"))}
{_channel("out", "input", _attributes("voltage_filter_fir_en"))}
{_attributes("filter_fir_config", "tx_path_rates")}</device>
<device id="dac" name="cf-ad9361-dds-core-lpc">{_converter("output")}</device>
<device id="adc" name="cf-ad9361-lpc">{_converter("input")}
<debug-attribute name="direct_reg_access"/></device></context>""".replace("\n", "").encode()


class Iiod(Server):
    def __init__(self, air):
        self.attributes = {
            "sampling_frequency": "30720000",
            "gain_control_mode": "slow_attack",
            "voltage_filter_fir_en": "0",
            "tx_path_rates": "BBPLL:983040000 DAC:122880000 T2:122880000 T1:61440000 "
            "TF:30720000 TXSAMP:30720000",
        }
        self.overflowed = False
        self.decimating = True  # in the FPGA, as another program may leave it
        super().__init__(air)
        self.uri = f"pluto://127.0.0.1:{self.port}?rate={air.rate_hz}"

    def serve(self, connection):
        with connection.makefile("rb") as client:
            for line in client:
                match line.decode().split():
                    case []:
                        continue
                    case ["EXIT"]:
                        return
                    case ["VERSION"]:
                        reply = b"0.24.v0.24  \n"
                    case ["PRINT"]:
                        reply = _counted(XML)
                    case ["READ", *_, "direct_reg_access"]:
                        reply = _counted(b"0x4\0" if self.overflowed else b"0x0\0")
                    case ["READ", *_, "sampling_frequency_available"]:
                        rate = int(self.attributes["sampling_frequency"])
                        reply = _counted(b"%d %d \0" % (rate, rate // 8))
                    case ["WRITE", "adc", *_, "sampling_frequency", size]:
                        rate = client.read(int(size)).rstrip(b"\0").decode()
                        self.decimating = rate != self.attributes["sampling_frequency"]
                        reply = b"%d\n" % int(size)
                    case ["READ", *_, name]:
                        reply = _counted(self.attributes[name].encode() + b"\0")
                    case ["WRITE", *_, name, size]:
                        accepted = self._write(name, client.read(int(size)).rstrip(b"\0").decode())
                        reply = b"%d\n" % (int(size) if accepted else -errno.EINVAL)
                    case ["OPEN", *_]:
                        self.air.tune_in()
                        self.overflowed = True  # as the converter ran with no buffer to fill
                        reply = b"0\n"
                    case ["READBUF", _, size]:
                        pairs = self.air.take(int(size) // 4)[1].view(np.float32)
                        data = np.rint(pairs * 2048).astype("<i2").tobytes()
                        reply = b"%d\n00000003\n%s" % (len(data), data)
                    case ["TIMEOUT" | "SET" | "CLOSE", *_]:
                        reply = b"0\n"
                    case _:
                        reply = b"%d\n" % -errno.EINVAL
                connection.sendall(reply)

    def _write(self, name, value):
        if name == "direct_reg_access" and value.lower() == "0x80000088 0x4":
            self.overflowed = False
        if name == "frequency" and not 325e6 <= int(value) <= 3.8e9:
            return False
        self.attributes[name] = value
        return True


def _counted(data):
    return b"%d\n%s\n" % (len(data), data)
