"""Where a plane's samples lie in a scene, at any size."""

from dataclasses import dataclass

from d2gvcodec.picture import VideoFormat


@dataclass(frozen=True)
class Grid:
    """The luma plane, or both chroma planes. Sample (i, j) lies where position * scale + origin = (i, j)."""

    width: int
    height: int
    first_channel: int
    channels: int
    scale: tuple[float, float]
    origin: tuple[float, float]
    blur: tuple[float, float]  # the low-pass filter's unit of variance, in samples squared


def grids(width: float, height: float, output: VideoFormat, filtered: bool = True) -> list[Grid]:
    """The grids that draw a scene of `width` by `height` in the format `output`."""
    zoom_x, zoom_y = output.width / width, output.height / height
    blur = (max(0.0, 1 - zoom_x**2), max(0.0, 1 - zoom_y**2)) if filtered else (0.0, 0.0)
    luma = Grid(output.width, output.height, 0, 1, (zoom_x, zoom_y), (-0.5, -0.5), blur)
    if output.chroma == "mono":
        return [luma]
    (across, down), (left, top), (rows, columns) = output.subsampling, output.chroma_origin, output.plane_shapes[1]
    return [luma, Grid(columns, rows, 1, 2, (zoom_x / across, zoom_y / down), (-left / across, -top / down), blur)]
