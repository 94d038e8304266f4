from rrmsim.schedulers.api.parameters import parameter_model
from rrmsim.schedulers.loading.catalogue import BUILT_IN, find
from rrmsim.simulator import Scenario


def test_every_number_in_a_scenario_or_a_built_in_strategy_has_limits():
    def unlimited(part, name):
        if isinstance(part, dict) and part.get("type") in ("number", "integer"):
            yield from [name] * (
                sum("imum" in key for key in part) < 2 and not {"const", "enum"} & part.keys()
            )
        for key, inner in part.items() if isinstance(part, dict) else ():
            for each in inner if isinstance(inner, list) else [inner]:
                yield from unlimited(each, name if key in ("anyOf", "items") else key)

    models = [Scenario, *(parameter_model(find(name)) for name in BUILT_IN)]
    assert [name for m in models for name in unlimited(m.model_json_schema(), "")] == ["not_heard"]
