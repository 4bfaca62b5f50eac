"""What Mesa's data collector gathers after each week."""

import mesa

_MODEL_REPORTS = (
    "week",
    "rounds",
    "max_gain",
    "system_cost",
    "realised_cost",
    "system_cost_without_dr",
    "payments",
    "saving",
    "cleared",
    "delivered",
)
_AGENT_REPORTS = ("name", "cleared", "delivered", "revenue", "profit", "gain")


def collector() -> mesa.DataCollector:
    return mesa.DataCollector(
        model_reporters={name: lambda model, k=name: model._recorder.latest[k] for name in _MODEL_REPORTS},
        # The operators have no profit, and Mesa 3.5 refuses a missing attribute.
        agent_reporters={name: lambda agent, k=name: getattr(agent, k, None) for name in _AGENT_REPORTS},
    )
