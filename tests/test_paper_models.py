"""opt-ss against SciPy's minimiser, and the steadiness of the paper's three models."""

import numpy as np
import pytest
from scipy.optimize import minimize

import oracle
from conftest import distance
from test_equations import BOX, W


def minimum(weight):
    """`a` and λ by L-BFGS-B on the documented functional itself, with its bounds."""
    w = W - W.mean(oracle.AXES, keepdims=True)
    coarse = BOX.test_filter(w)
    advection = BOX.cut((w * BOX.gradient(w)).sum(1) - (coarse * BOX.gradient(coarse)).sum(1))
    norm, small, large = (np.sqrt((v**2).sum(0).mean()) for v in [advection, w - coarse, coarse])
    unit, count = BOX.delta * small, w[0].size

    def curvature(values, axis):
        return BOX.cut(oracle.ifft(-(BOX.k[axis] ** 2) * oracle.fft(values)))

    def functional(unknowns):
        a, y = unknowns[:-1].reshape(w.shape), unknowns[-1] / np.sqrt(count)
        carried = w - (1 + y * small / large) * coarse
        r = (advection - unit * sum(curvature(a[j] * carried, j) for j in range(3)) / 2) / norm
        pulls = np.array([curvature(r, j) for j in range(3)]) * unit / norm / 2
        by_a = weight * a - (pulls * carried).sum(1)
        by_y = y + small / large * (a * (pulls * coarse).sum(1)).sum(0).mean()
        cost = (r**2).sum() + weight * (a**2).sum() + count * y**2
        return cost / 2, np.append(by_a, by_y * np.sqrt(count))

    bounds = [(0, None)] * w.size + [(None, None)]
    options = {"ftol": 0, "gtol": 1e-11, "maxiter": 2000}
    end = minimize(
        functional,
        np.zeros(w.size + 1),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options=options,
    ).x
    return unit * end[:-1].reshape(w.shape), 1 + end[-1] / np.sqrt(count) * small / large


@pytest.mark.parametrize("weight", [0.3, 4])
def test_the_tensor_is_the_minimum_that_scipy_finds(sh, weight):
    sh.save("w.npy", W)
    a, ratio = minimum(weight)
    flags = f"w.npy {BOX.flags} --model opt-ss --set weight={weight}"
    exact = sh.field(f"var-tensor {flags},tolerance=1e-7")
    assert distance(exact[:3], a) < 1e-5 and not exact[3:].any()
    assert distance(sh.field(f"var-tensor {flags}")[:3], a) < 0.02
    history = sh.history(f"les-step {flags},tolerance=1e-7 --nu 0 --steps 0")
    assert np.isclose(history["lambda"][0] - 1, ratio - 1, rtol=1e-3, atol=0)


def test_more_iterations_lower_the_plain_functional_further(sh, turbulence):
    command = "les-step u.npy --model opt-ss --steps 0 --iterations"
    ratios = [sh.history(f"{command} {count}")["j_ratio"][0] for count in [1, 3, 10, 30]]
    assert ratios[0] < 1 and (np.diff(ratios) < 0).all() and ratios[-1] < 0.8


@pytest.mark.slow
def test_the_dissipation_is_smooth_in_time_and_ignores_the_step(sh):
    sh("tg-init --n 32 | les-step --re 1600 --model opt-ss --dt 0.04 --t-end 6 -o u.npy")
    whole, half = (
        sh.history(f"les-step u.npy --model opt-ss --dt {dt} --duration 2")["eps_sgs"]
        for dt in [0.04, 0.02]
    )
    assert distance(whole[1:-1], (whole[2:] + whole[:-2]) / 2) < 0.01
    assert distance(half[::2], whole) < 0.05


def removed(history):
    rate = history["eps_sgs"]
    return ((rate[1:] + rate[:-1]) / 2 * np.diff(history["t"])).sum()


@pytest.mark.parametrize(
    "model", ["temporal", "temporal --gain dynamic", "spatial", "spatial --tau 0.01"]
)
@pytest.mark.parametrize("step", ["", "--dt 0.03"])
def test_output_times_leave_a_model_as_strong_as_it_was(sh, model, step):
    sh("hit-init --n 16 --peak 2 | les-step --nu 0.005 --model wale --t-end 2 -o u.npy")
    command = f"les-step u.npy --model {model} {step} --duration 3"
    alone = removed(sh.history(command))
    for times in ["--every 0.013", "--every 0.1", "--at 2.5,2.5000001,2.50001,3"]:
        watched = sh.table(
            f"{command} --snapshots - {times} --history h.csv -o /dev/null >/dev/null; cat h.csv"
        )
        assert abs(removed(watched) / alone - 1) < 0.1, times


@pytest.mark.parametrize("model", ["temporal", "spatial --gain kolmogorov", "opt-ss"])
def test_a_mean_flow_shortens_the_adaptive_step_but_not_the_strength(sh, model):
    w = sh.field("hit-init --n 16 --peak 2 | les-step --nu 0.005 --model wale --t-end 2")
    sh.save("still.npy", w)
    sh.save("moving.npy", w + np.reshape([3, -1, 0.5], (3, 1, 1, 1)))
    still, moving = (
        sh.history(f"les-step {name}.npy --nu 0.005 --model {model} --duration 3")
        for name in ["still", "moving"]
    )
    assert len(moving["t"]) > 1.3 * len(still["t"])
    assert abs(removed(moving) / removed(still) - 1) < 0.1
