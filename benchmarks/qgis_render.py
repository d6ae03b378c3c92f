"""Draw a result's GeoTIFFs and GeoPackage over a coastline in real QGIS, with their own styles and legends.

Run it with the Python that has QGIS (Debian's python3-qgis), and look at the picture:
python3 benchmarks/qgis_render.py RESULT_FOLDER COASTLINE_FILE PICTURE.png
"""

import argparse
import os
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from qgis import core
from qgis.PyQt import QtCore, QtGui

SIDE_PX, LEGEND_PX = 640, 260

#: Each panel's layers, the top one first.
PANELS = (
    ("epicentre", "pga_contours", "coast", "pga.tif"),
    ("coast", "mmi.tif"),
    ("epicentre", "rupture", "stations", "coast", "mmi_classes"),
    ("coast", "pga_sigma.tif"),
)


def load(folder: Path, coast: Path, name: str):
    if name == "coast":
        layer = core.QgsVectorLayer(str(coast), name)
        layer.renderer().symbol().setColor(QtGui.QColor("#1b4f72"))
        return layer
    if name.endswith(".tif"):
        return core.QgsRasterLayer(str(folder / name), name)
    return core.QgsVectorLayer(f"{folder / 'contours.gpkg'}|layername={name}", name)


def draw_map(layers, frame) -> QtGui.QImage:
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(frame.crs())
    settings.setExtent(frame.extent())
    settings.setOutputSize(QtCore.QSize(SIDE_PX, SIDE_PX))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def draw_legend(layers, painter: QtGui.QPainter) -> None:
    tree = core.QgsLayerTree()
    for layer in layers:
        tree.addLayer(layer)
    model, settings = core.QgsLayerTreeModel(tree), core.QgsLegendSettings()
    context = core.QgsRenderContext.fromQPainter(painter)
    painter.scale(2.6, 2.6)
    core.QgsLegendRenderer(model, settings).drawLegend(context)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("folder", "coast", "picture"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    picture = QtGui.QImage(2 * (SIDE_PX + LEGEND_PX), 2 * SIDE_PX, QtGui.QImage.Format_RGB32)
    picture.fill(QtGui.QColor("white"))
    painter = QtGui.QPainter(picture)
    frame = load(options.folder, options.coast, "pga.tif")
    for number, names in enumerate(PANELS):
        layers = [load(options.folder, options.coast, name) for name in names]
        layers = [layer for layer in layers if layer.isValid()]
        print(", ".join(f"{layer.name()} ({layer.renderer().type()})" for layer in layers))
        painter.resetTransform()
        painter.translate(number % 2 * (SIDE_PX + LEGEND_PX), number // 2 * SIDE_PX)
        painter.drawImage(0, 0, draw_map(layers, frame))
        painter.translate(SIDE_PX, 0)
        draw_legend(layers, painter)
    painter.end()
    picture.save(str(options.picture))


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    main()
    application.exitQgis()
