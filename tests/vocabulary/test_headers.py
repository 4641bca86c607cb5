import pytest

from fitting.vocabulary.headers import parse_header

GALLON, PSI = 3.785411784e-3, 6894.757293


@pytest.mark.parametrize(
    ("text", "role", "factor"),
    [
        ("Q/(L/h)", "flow", 1e-3 / 3600),
        ("Q_m3s", "flow", 1),
        ("flow_rate_L_min", "flow", 1e-3 / 60),
        ("FLOW [L/MIN]", "flow", 1e-3 / 60),
        ("FlowRateLPM", "flow", 1e-3 / 60),
        ("Flow (Gal/min)", "flow", GALLON / 60),
        ("Flow (imp gal/min)", "flow", 4.54609e-3 / 60),
        ("Q (10^-4 m³/s)", "flow", 1e-4),
        ("Débit (m³·h⁻¹)", "flow", 1 / 3600),
        ("Caudal en l/s", "flow", 1e-3),
        ("Vazão (m3/h)", "flow", 1 / 3600),
        ("Durchfluss in l/min", "flow", 1e-3 / 60),
        ("FT-101 [L/min]", "flow", 1e-3 / 60),
        ("Flow [kg/h]", "mass_flow", 1 / 3600),
        ("V (m/s)", "velocity", 1),
        ("V (mL)", "volume", 1e-6),
        ("Volume (m L)", "volume", 1e-6),
        ("T (s)", "duration", 1),
        ("T (°F)", "temperature", 5 / 9),
        ("水温（℃）", "temperature", 1),
        ("h /cm", "head_loss", None),
        ("Δh, cm", "head_loss", 0.01),
        ("h1-h2 (mm)", "head_loss", 1e-3),
        ("h_in (mm)", "head_in", 1e-3),
        ("Perte de charge (mCE)", "pressure_drop", 9806.65),
        ("Pérdida de carga (m)", "head_loss", 1),
        ("Потери напора, мм", "head_loss", 1e-3),
        ("Перепад давления, мм рт. ст.", "pressure_drop", 133.3224),
        ("Head loss (mm Hg)", "pressure_drop", 133.3224),
        ("D P [K Pa]", "pressure_drop", 1e3),
        ("dp_k_pa", "pressure_drop", 1e3),
        ("DP [MPA]", "pressure_drop", 1e6),
        ("dP (psid)", "pressure_drop", PSI),
        ("dP [kg/cm2]", "pressure_drop", 98066.5),
        ("dP (measured, kPa)", "pressure_drop", 1e3),
        ("dP [Pa]/m", "pressure_gradient", 1),
        ("dp/dx (mbar/m)", "pressure_gradient", 100),
        ("Upstream pressure (psig)", "pressure_in", PSI),
        ("Viscosity [cp]", "viscosity", 1e-3),
        ("VISCOSITY (MPA S)", "viscosity", 1e-3),
        ("ν (cSt)", "kinematic_viscosity", 1e-6),
        ("Inner diameter (in)", "diameter", 0.0254),
        ("Darcy friction factor", "f_darcy", 1),
        ("f (Fanning)", "f_fanning", 1),
        ("Re [-]", "reynolds", 1),
        ("$Re_D$", "reynolds", 1),
        (r"$\dot{V}$ [$\frac{m^3}{h}$]", "flow", 1 / 3600),
        (r"$\mu$ [\si{\milli\pascal\second}]", "viscosity", 1e-3),
        ("Q (Lmin-1)", "flow", 1e-3 / 60),
        ("Flow (Ml/day)", "flow", 1e3 / 86400),
        ("dp (mPa/m)", "pressure_gradient", 1e-3),
        ("dp (MN/m2)", "pressure_drop", 1e6),
        ("Rate (bpd)", "flow", 42 * GALLON / 86400),
        ("τ (lbf/100ft2)", "wall_shear", PSI / 14400),
    ],
)
def test_recognised(text, role, factor):
    header = parse_header(text)
    if factor is None:
        assert (header.role, header.unit.factor) == ("head", 0.01)
    else:
        assert (header.role, header.unit.factor) == (role, pytest.approx(factor, rel=1e-6))


@pytest.mark.parametrize(
    "text",
    [
        "u(Q) [L/min]",
        "dP std (Pa)",
        "Theoretical head loss (m)",
        "Venturi dp (kPa)",
        "Ambient temperature (C)",
        "log Re",
        "F*D/(mu*U)",
        "f Re",
        "Re*f",
        "U^2/2g (m)",
        "δ(dP) (Pa)",
        "L/D",
        "ΔT (K)",
    ],
)
def test_not_a_reading(text):
    assert parse_header(text).role is None or parse_header(text).unit is None


@pytest.mark.parametrize("text", ["Q (std L/min)", "Q [Nm3/h]", "dP (x kPa)", "Q (SLPM)"])
def test_part_of_a_unit_is_never_taken_for_the_whole(text):
    assert parse_header(text).unit is None
