"""The measurements of the paper's claims, on curves whose answers are known."""

import numpy as np

from conftest import ROOT

RUN = f"PYTHONPATH={ROOT}/scripts python -m claims"
# Uneven, as adaptive steps are.
T = 20 * np.linspace(0, 1, 2001) ** 1.5


def save(sh, name, **columns):
    (sh.folder / name).parent.mkdir(parents=True, exist_ok=True)
    table = np.column_stack(np.broadcast_arrays(*columns.values()))
    np.savetxt(sh.folder / name, table, delimiter=",", header=",".join(columns), comments="")


def test_a_dns_is_measured_against_the_first_of_its_reynolds_number(sh):
    eps, energy = 200 - (T - 8.95) ** 2, 4000 - 200 * T + (T - 8.95) ** 3 / 3
    save(sh, "re1-a/history.csv", t=T, energy=energy, eps_s=eps)
    for folder in ["re2-a", "re1-b/dns"]:
        save(sh, f"{folder}/history.csv", t=T, energy=1.01 * energy, eps_s=1.25 * eps)
    found = sh.table(f"{RUN}.dns re1-a re2-a re1-b/dns")
    assert list(found["run"]) == ["re1-a", "re2-a", "re1-b"]
    assert np.allclose(found["energy_error"], [np.nan, np.nan, 0.01], equal_nan=True)
    assert np.allclose(found["eps_s_error"], [np.nan, np.nan, 0.25], equal_nan=True)
    assert np.allclose(found["eps_e_from_eps_s"], [0, 0.192, 0.192], atol=1e-6)
    assert np.allclose(found["peak_time"], 8.95) and np.allclose(found["peak"], [200, 250, 250])


def test_an_les_is_measured_in_ratios_to_the_dns(sh):
    t, k = (grid.ravel() for grid in np.meshgrid([9, 14.7], np.arange(1.0, 40), indexing="ij"))
    band = {"energy_64": 0.9 * (50 - 2 * T), "eps_s_64": 1.2, "eps_total_64": 1.8}
    save(sh, "dns/history.csv", t=T, energy=50 - 2 * T, eps_s=2, eps_total=2, **band)
    save(sh, "dns/spectra.csv", t=t, k=k, energy=1 / k)
    save(sh, "runs/a/history.csv", t=T, energy=60 - 3 * T, eps_s=1.5, eps_total=T, cs=T / 100)
    gain = np.where((k >= 27) & (k <= 31), np.where(t == 9, 2, 8), 100)
    save(sh, "runs/a/spectra.csv", t=t, k=k, energy=gain / k)
    save(sh, "runs/a/wavelet-spectra.csv", t=9, k=[12, 24], energy=[1, 0.5 / 24])
    scores = "printf 'run,energy_error,dissipation_error,spectrum_error\\na,1,2,3\\n'"
    found = sh.table(f"{scores} | {RUN}.les runs 64 dns dns/spectra.csv --peak")
    expected = {
        "dissipation_error": 2,
        "eps_s_error": 0.25,
        "smoothed_error": 0.5,
        "share": 0.85,
        "rate_4_to_9": 6.5 / 2,
        "rate_after_14": 17 / 2,
        "last_shells": 4,
        "last_level": 0.5,
        "cs_peak": 0.2,
        "cs_mean": 0.1,
        "error_8_to_10": np.sqrt(49 + 1 / 3) / 2,
    }
    assert np.allclose([found[name][0] for name in expected], list(expected.values()))
    assert np.allclose(found["peak_ratio"], [10 / 2, 0.9], atol=1e-4)
    expected = {"energy_error": 0.1, "dissipation_error": 0.1, "eps_s_error": 0.4, "share": 1 / 3}
    assert np.allclose([found[name][1] for name in expected], list(expected.values()))
