from samplerzoo_mala import Mala

import samplerzoo as sz


@sz.testing.parametrize_with_checks([Mala])
def test_conformance(sampler, check):
    check(sampler)


def test_the_correction_removes_the_bias_of_euler_steps():
    comparison = sz.compare(sz.targets.equicorrelated(4, 0.5), ["mala", "ula"])
    assert comparison["ula"].biased
    assert comparison.best.sampler == "mala"
    assert comparison.best.estimated
