"""Give one picture the colours of another, by moving its histogram of colours onto the other's."""

import sys

import numpy as np

from fastmwbm import transport, verify

LEVELS = 16  # of red, of green and of blue


def landscape(sky, horizon, ground, rng):
    y, x = np.mgrid[0:1:120j, 0:1:160j]
    hills = 0.6 + 0.1 * np.sin(7 * x + rng.uniform(0, 6))
    air = np.array(sky) + (y / hills)[..., None] * np.subtract(horizon, sky)
    land = (1.6 - y)[..., None] * ground
    return (np.where((y < hills)[..., None], air, land) + rng.normal(0, 0.02, air.shape)).clip(0, 1)


def histogram(picture):
    """The colours in use, the share of the pixels that each has, and each pixel's colour."""
    rounded = np.rint(picture.reshape(-1, 3) * (LEVELS - 1)) / (LEVELS - 1)
    colours, of, counts = np.unique(rounded, axis=0, return_inverse=True, return_counts=True)
    return colours, counts / counts.sum(), of.ravel()


rng = np.random.default_rng(1)
noon = landscape([0.2, 0.45, 0.9], [0.8, 0.9, 1.0], [0.3, 0.65, 0.25], rng)
dusk = landscape([0.25, 0.1, 0.45], [1.0, 0.6, 0.2], [0.3, 0.15, 0.15], rng)
old, old_shares, of_pixel = histogram(noon)
new, new_shares, _ = histogram(dusk)
costs = ((old[:, None] - new) ** 2).sum(axis=2)

plan = transport(costs, old_shares, new_shares)

palette = plan.to_sparse() @ new / old_shares[:, None]  # the mean of where each colour goes
result = palette[of_pixel].reshape(noon.shape).clip(0, 1)
print(f"{len(old)} colours move onto {len(new)}, at a distance of {np.sqrt(plan.weight):.3f}")
assert np.allclose(result.mean(axis=(0, 1)), new_shares @ new)
verify(costs, plan)

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(6, 1.9), layout="constrained")
    pictures = {"picture": noon, "colours wanted": dusk, "result": result}
    for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
        ax.imshow(picture)
        ax.set(title=title, xticks=[], yticks=[])
    figure.savefig(sys.argv[1])
