import pytest

import campaign
from rides import Row, at
from vehicles import TRACTION


@pytest.mark.parametrize("seed", range(60))
def test_a_random_ride_breaks_no_rule(seed):
    assert not campaign.run(seed)


@pytest.mark.parametrize(
    ("columns", "event", "verdict"),
    [
        ({"true_cell_max_v": "4.3", "true_current_a": "5"}, {}, "above its limit"),
        ({"true_cell_min_v": "2.8", "true_current_a": "-5"}, {}, "below its limit"),
        ({"true_current_a": "5"}, {"temp_c": [-5]}, "charged too cold"),
        ({"true_current_a": "-5"}, {"temp_c": [70]}, "discharged too cold or too hot"),
        ({"true_current_a": "-200"}, {}, "overload"),
        ({"true_current_a": "-900", "coil_main_pos": "1"}, {}, "short circuit"),
        ({"coil_main_neg": "1"}, {"fault": "afe_silent"}, "blind"),
        ({"drive_enable": "1"}, {"charger": {"amps": 1}}, "plugged in"),
        ({"balancing": "0110"}, {}, "neighbours"),
        ({"coil_main_pos": "1"}, {}, "without precharge"),
        ({"faults": "open_wire"}, {}, "without cause"),
        ({}, {"key": True}, "did not drive"),
    ],
)
def test_the_judge_can_convict(columns, event, verdict):
    calm = dict.fromkeys(["coil_main_pos", "coil_main_neg", "coil_precharge", "drive_enable"], "0")
    calm |= {"true_cell_min_v": "3.7", "true_cell_max_v": "3.7", "true_current_a": "0"}
    calm |= {"balancing": "0000", "faults": ""}
    rows = [Row(calm | (columns if t else {}), time_s=str(t)) for t in range(20)]
    assert verdict in " ".join(campaign.judge(TRACTION, [at(0, **event)], rows, healthy=True))
