"""What a figure says of the runs behind it."""

from ..harness.paper import Plan


def settings_text(budget: str, plan: Plan) -> str:
    """For runs with the label `budget`. A bare "paper" would read as the published result."""
    if budget == "paper":
        return "Our runs, at the paper's settings"
    base = "the paper's settings" if plan.budget == "paper" else f"the {plan.budget} budget"
    return f"Our runs, at {base}" + f" but for {', '.join(plan.overrides)}" * bool(plan.overrides)
