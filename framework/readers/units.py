"""The units of voltage, in the spellings that files have."""

import re

_PREFIXES = {
    1.0: "",
    1e-3: "m|mill?i|м",
    # What is left of the sign for micro after a wrong encoding: UTF-8, DOS, Shift JIS or GBK read as Latin-1.
    1e-6: "u|µ|μ|mu|mc|mi[ck]ro|мк|âµ|î¼|æ|\x83ê|ƒê|¦ì|[?\ufffd]+",
    1e-9: "n|nano|н",
}
# EDF has eight characters for a unit, which leaves "microvol".
_VOLT = "(?:v|volt?s?|в)"


def volts(unit: str) -> float | None:
    """Return the volts in a unit such as "uV", "[mV]" or "microvolts", or None if it is no voltage."""
    text = re.sub(r"[\s()\[\]_.-]", "", unit).lower()
    return next((size for size, prefix in _PREFIXES.items() if re.fullmatch(f"(?:{prefix}){_VOLT}", text)), None)
