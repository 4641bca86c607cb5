"""Why a row is unusable, left out or suspect. Flags are bits in memory and words joined by ';' on disk."""

UNUSABLE = {
    "misaligned": "the line has more or fewer cells than the table",
    "cut_short": "the line breaks off, so its last number may be incomplete",
    "summary": "the row is a mean or another summary of others",
    "not_a_number": "a cell that is needed cannot be read as a number",
    "blank": "a cell that is needed is empty",
    "zero_flow": "the flow is zero",
    "at_rest": "the rig is at rest, and the flow meter shows only its own zero error",
    "negative_flow": "the flow is negative",
    "no_loss": "the frictional loss is zero or negative",
    "bad_geometry": "a size of the pipe is missing, zero or negative",
    "bad_property": "a temperature, pressure, density or viscosity is impossible or beyond the property library",
    "wrong_phase": "the fluid is not in its expected phase at this temperature and pressure",
    "outside_table": "the temperature is outside the property table",
    "choked": "the gas reaches the speed of sound, so its flow no longer follows from the drop",
    "unknown_fluid": "the fluid named in this row is not known",
    "no_viscosity": "no viscosity could be inferred for this row's group",
    "no_uncertainty": "random uncertainties are stated, but this row has none",
    "overflow": "the readings are too large or too small to be real",
}
LEFT_OUT = {
    "outlier": "far from the curve through the other rows",
    "late_transition": "not yet turbulent, although Re is above the turbulent limit",
    "left_out": "named in the rig's leave_out",
}
ADVISORY = {
    "entrance": "the first tap lies within the entrance length",
    "compressible": "the pressure drop of this gas is not small beside its pressure",
    "high_mach": "the gas leaves the test length above Mach 0.3",
}
REASONS = UNUSABLE | LEFT_OUT | ADVISORY
BIT = {name: 1 << position for position, name in enumerate(REASONS)}
UNUSABLE_BITS = sum(BIT[name] for name in UNUSABLE)
REST_BITS = BIT["zero_flow"] | BIT["at_rest"]
EXCLUDED_BITS = UNUSABLE_BITS + sum(BIT[name] for name in LEFT_OUT)


def names_of(bits: int) -> list[str]:
    return [name for name, bit in BIT.items() if bits & bit]


def bits_of(text: str) -> int:
    return sum(BIT.get(name, 0) for name in text.split(";"))
