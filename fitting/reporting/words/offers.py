"""The labels of the settings that a finding offers."""

from fitting.assessment.offers import Offer
from fitting.errors import Option

LABELS = {
    "allow_slope": "Allow for a slope",
    "allow_yield_stress": "Allow a yield stress",
    "count_as_transitional": "Count them as transitional",
    "end_transition_there": "Accept that as the end of the transition",
    "fit_all_rows": "Fit all rows",
    "fit_apart": "Fit each {} apart",
    "fit_faster_rows": "Fit only the faster rows",
    "fit_minor_loss": "Fit that loss",
    "fit_other_forms": "Fit other forms too",
    "fit_pipes_apart": "Fit the pipes apart",
    "fit_product_of_powers": "Fit a product of powers",
    "fit_roughness": "Fit the roughness",
    "fit_slower_rows": "Fit the slower rows only",
    "infer_flow_curve": "Infer a flow curve",
    "infer_viscosity": "Infer the viscosity",
    "it_is_a_bed": "It is a packed bed or a porous block",
    "it_is_a_fitting": "It is a fitting or a valve",
    "manometer_holds_water": "The manometer holds water",
    "measure_drag_reduction": "Measure the drag reduction",
    "open_end": "The {} is open to the room",
    "reduce_to_plateaus": "Reduce each steady plateau to one point",
    "scale_flow": "Multiply the flow by {}",
    "scale_loss": "Multiply the loss by {}",
    "state_noise": "State that noise",
    "subtract_minor_loss": "Subtract that loss",
    "subtract_offset": "Subtract the offset",
    "take_out_factor": "Take out that factor",
    "tare": "Subtract the reading at zero flow",
    "try_unit": "Try {}",
    "use_bore": "Use that bore",
    "use_column": "Use the column's {}",
    "use_reynolds_of_flows": "Use the Re that the flows give",
    "use_roughness": "Compare at that roughness",
    "use_viscosity": "Use that viscosity",
}
_REACHES = {
    "all": "",
    "group": " for this group alone",
    "group_made_a_pipe": " for this group alone, by making each group a pipe of its own",
}


def option_of(offer: Offer) -> Option:
    label = LABELS[offer.action].format(offer.subject)
    if offer.also:
        second = option_of(offer.also).label
        label += f", and {second[0].lower()}{second[1:]}"
    return Option(label + _REACHES[offer.reach], settings=offer.settings)
