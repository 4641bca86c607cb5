"""Using a law or a fit: pressure drop, flow, diameter and cost."""
