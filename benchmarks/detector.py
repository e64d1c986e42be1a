"""The detector on a memory-mapped W with K = 16, against the BLAS products that it needs."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from _timing import best_of, row
from scipy.linalg.blas import zherk

from qstap_cirq import Scene, detect, load_scene

K = 16


def measure(folder, pixels):
    rng = np.random.default_rng(0)
    for name, width in (("sigma", 1), ("w", K)):
        np.save(folder / name, rng.standard_normal((pixels, 2 * width)).view(complex))

    def job():
        return detect(load_scene(folder / "sigma.npy", w_file=folder / "w.npy"))

    seconds = best_of(job)
    tracemalloc.start()
    output = job().statistic.nbytes
    beyond = tracemalloc.get_traced_memory()[1] - output
    tracemalloc.stop()
    return seconds, beyond


with tempfile.TemporaryDirectory() as name:
    (small, small_memory), (large, large_memory) = (measure(Path(name), n) for n in (10**6, 10**7))
    sigma, w = (np.load(Path(name) / f"{part}.npy") for part in ("sigma", "w"))
    mixing, out = np.eye(K, dtype=complex), np.empty_like(w)

    def bare():
        return zherk(1, w.T), sigma[:, 0].conj() @ w, np.matmul(w, mixing, out), w @ mixing[0]

    products = best_of(bare)
    scene, given = Scene(sigma, w), {"loading": 20, "threshold": 3}
    exact = best_of(lambda: detect(scene, **given))
    sampled = best_of(lambda: detect(scene, sample=100_000, **given))

print(f"N = 10^7: detect {large:.2f} s with its file checks, bare products {products:.2f} s")
row("detect / bare BLAS products, N = 10^7", large / products)
row("time at 10^7 / time at 10^6", large / small)
row("exact fit / fit to 10^5 rows, with the pass, N = 10^7", exact / sampled)
row(f"working memory at 10^7 ({large_memory / 1e6:.0f} MB) / at 10^6", large_memory / small_memory)
