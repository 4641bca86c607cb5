import numpy as np
import pytest

from fitting.correlations.built_in import BUILT_IN, forms_of

STORED = {
    "laminar": ("f = Po / Re", "poiseuille"),
    "blasius": ("f = b Re^−0.25", "b"),
    "power": ("f = b Re^c", "b c"),
    "offset_power": ("f = a + b Re^c", "a b c"),
    "log_law": ("1/√f = slope log10(Re √f) + intercept", "slope intercept"),
    "colebrook": ("1/√f_Darcy = −2 log10(ε/(3.7 D) + 2.51/(Re √f_Darcy))", "relative_roughness"),
    "fully_rough": ("1/√f_Darcy = 1.14 − 2 log10(ε/D)", "relative_roughness"),
    "viscosity": ("τw = μ (8V/D)", "viscosity"),
    "power_law_fluid": ("τw = K′ (8V/D)^n′", "n_prime k_prime"),
    "bingham": ("τ = τy + μp γ̇", "yield_stress plastic_viscosity"),
    "herschel_bulkley": ("τ = τy + K γ̇^n", "yield_stress consistency flow_index"),
}
"""The text and the order of the coefficients in released results."""


@pytest.mark.parametrize("name", STORED)
def test_a_form_keeps_its_stored_text_and_order(name):
    assert (BUILT_IN[name].formula, " ".join(BUILT_IN[name].model.coefficients)) == STORED[name]


def test_so_does_a_pieces():
    texts = [form.formula for form in forms_of("f_bed").values()]
    assert texts == ["f_bed = a", "f_bed = a + b/Re", "f_bed = b Re^c", "f_bed = a + b Re^c"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("log_law", {"slope": 4.0, "intercept": -0.4}),
        ("colebrook", {"relative_roughness": 1e-3}),
        ("fully_rough", {"relative_roughness": 1e-3}),
    ],
)
def test_a_solver_solves_the_formula_that_is_exported(name, values):
    form, reynolds = BUILT_IN[name], np.geomspace(4e3, 1e7, 8)
    friction = form(reynolds, values) * (4 if form.relation.quantity == "f_darcy" else 1)
    assert form.relation.gap_at(friction, {"reynolds": reynolds, **values}) == pytest.approx(0, abs=1e-12)
