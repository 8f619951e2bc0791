# SPDX-License-Identifier: GPL-3.0-or-later
import json

from support import loam_command


def radios(*arguments):
    result = loam_command("doctor", "--json", "--radios", *arguments)
    assert result.returncode == 0, result.stderr
    return {finding["subject"]: finding for finding in json.loads(result.stdout)}


def test_the_doctor_finds_a_radio_without_opening_it(radio):
    found = radios(radio.args())
    assert "driver=soft" in found["UHD"]["state"]
    assert "driver=soft" in found["SoapySDR"]["state"]
    assert radio.events() == []


def test_no_radio_is_no_fault(radio):
    found = radios("type=none,driver=none")
    assert found["UHD"]["state"] == found["SoapySDR"]["state"] == "found no radio"
    assert "cable" in found["UHD"]["cure"]
