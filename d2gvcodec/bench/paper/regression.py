"""Tables 1 and 2: all of Bunny, at one scale and at many."""

from collections.abc import Sequence
from dataclasses import replace

from d2gvcodec.bench.paper import published
from d2gvcodec.bench.paper.lab import Fit, Footage, Lab, primitives_for
from d2gvcodec.bench.tables import cell, kilobytes, table
from d2gvcodec.encoder.settings import PAPER_KEYINT
from d2gvcodec.errors import OptionError
from d2gvcodec.train.paper.method import Method

FOUR_SCALES = Method()
ONE_SCALE = replace(FOUR_SCALES, scale_weights=FOUR_SCALES.scale_weights[:1], beta=0.0)


def fit_all(lab: Lab, bunny: Footage, method: Method, parameters: int, keyint: int = PAPER_KEYINT) -> list[Fit]:
    gops = bunny.gops(keyint)
    primitives = primitives_for(parameters, len(gops), method)
    if primitives < 1:
        raise OptionError(f"the fields of {len(gops)} GoPs alone have more than {parameters} parameters")
    return [lab.fit(gop, method, primitives) for gop in gops]


def one_scale(lab: Lab, bunny: Footage, budgets: Sequence[int], keyint: int) -> str:
    columns = []
    for parameters in budgets:
        fits = fit_all(lab, bunny, ONE_SCALE, parameters, keyint)
        stream = lab.write(f"one-scale-{parameters}-{keyint}", fits, ONE_SCALE.beta)
        quality = lab.measure(stream, bunny)
        columns.append(
            {name: cell(_at(parameters, figures)) for name, figures in published.BUNNY.items()}
            | {
                "Ours": cell(quality.psnr),
                "Our MS-SSIM": cell(quality.ms_ssim, ".4f"),
                "Our parameters": f"{sum(fit.parameters for fit in fits):,}",
                "Primitives in a GoP": f"{max(fit.coded.primitives for fit in fits):,}",
                "File, kB": kilobytes(stream.stat().st_size, ",.0f"),
                "Training, CPU seconds": cell(sum(fit.cpu_seconds for fit in fits), ".0f"),
            }
        )
    return table(
        f"RGB PSNR of {len(bunny.frames)} frames, trained at one scale in GoPs of {keyint}.",
        ["Parameters", *(f"{parameters / 1e6:g}M" for parameters in budgets)],
        [[name, *(column[name] for column in columns)] for name in columns[0]],
    )


def many_scales(lab: Lab, bunny: Footage, parameters: int) -> str:
    fits = fit_all(lab, bunny, FOUR_SCALES, parameters)
    stream, total = lab.write("four-scales", fits, FOUR_SCALES.beta), sum(len(fit.scene) for fit in fits)
    qualities, rows = {scale: lab.measure(stream, bunny, scale) for scale in published.SCALES}, []
    for scale, (psnr, share) in published.SCALES.items():
        kept = sum(len(fit.scene.top(1, FOUR_SCALES.beta * scale * (scale > 1))) for fit in fits)
        name = f"x{scale:g}" + ", trained" * (scale in dict(FOUR_SCALES.scale_weights))
        ours = [cell(qualities[scale].psnr), cell(qualities[scale].ms_ssim, ".4f"), cell(100 * kept / total, ".1f")]
        rows.append([name, *ours, cell(psnr), cell(share, ".1f")])
    ours_trained = {
        "Ours": tuple(qualities[scale].psnr for scale in published.TRAINED_SCALES),
        "One scale, with our low-pass filter": low_pass_qualities(lab, bunny, parameters),
    }
    trained = table(
        f"RGB PSNR of {len(bunny.frames)} frames, trained at four scales. Ours has "
        f"{sum(fit.parameters for fit in fits):,} parameters in {kilobytes(stream.stat().st_size, ',.0f')} kB, "
        f"and took {sum(fit.cpu_seconds for fit in fits):.0f} CPU seconds. The published rows have 3M.",
        ["Method", *(f"x{scale}" for scale in published.TRAINED_SCALES)],
        [[name, *map(cell, row)] for name, row in (published.MULTI_SCALE | ours_trained).items()],
    )
    caption = "The same file at each scale. The paper's columns have 30,000 primitives in a GoP."
    header = ["Scale", "PSNR", "MS-SSIM", "Kept, %", "Paper's PSNR", "Paper's kept, %"]
    return f"{trained}\n\n{table(caption, header, rows)}"


def low_pass_qualities(lab: Lab, bunny: Footage, parameters: int) -> tuple[float, ...]:
    """Table 1's stream, drawn at the trained scales as the other presets' streams are."""
    stream = lab.write("low-pass", fit_all(lab, bunny, ONE_SCALE, parameters), ONE_SCALE.beta)
    return tuple(lab.measure(stream, bunny, scale, with_ms_ssim=False).psnr for scale in published.TRAINED_SCALES)


def _at(parameters: int, figures: Sequence[float]) -> float | None:
    return dict(zip(published.BUNNY_PARAMETERS, figures, strict=True)).get(parameters)
