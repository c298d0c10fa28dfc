"""Count the packed and the scalar floating-point instructions that the hot kernels compile to on this x86 machine."""

import os
import re
import tempfile
from collections import Counter

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache  # numba shows the assembly only of what it has just compiled
        import mcnotebook as mc
        from mcnotebook._model.tap_table import _evaluate
        from mcnotebook._physics.brownian import _walk
        from mcnotebook._trellis.butterflies import _advance

        link = mc.Link(cut_tail=True)
        burst = mc.release(link.channel, 1000, 3.6, seed=1, simulator=mc.Brownian())
        mc.LegendreViterbi(link, mc.fit_library(link, burst, 1000)).detect(burst, check=False)

    print("| Kernel | 512-bit | 256-bit | 128-bit | Scalar |\n|---|--:|--:|--:|--:|")
    for name, kernel in ("walk", _walk), ("intensities", _evaluate), ("trellis step", _advance):
        body = kernel.inspect_asm(kernel.signatures[0]).split("func_end0")[0]
        found = re.findall(r"\tv?(?:add|sub|mul|div|sqrt|max|fn?m(?:add|sub)\d+)([ps])[sd]\t.*%([xyz])mm", body)
        kinds = Counter(register if packing == "p" else "scalar" for packing, register in found)
        print(f"| {name} | {kinds['z']} | {kinds['y']} | {kinds['x']} | {kinds['scalar']} |")
