"""A VRT of four by four cells, on the grid of `helpers.raster`."""

from tests.helpers import RD, write


def vrt(path, source, raw=False):
    name = f'<SourceFilename relativeToVRT="1">{source}</SourceFilename>'
    content = f' subClass="VRTRawRasterBand">{name}' if raw else f"><SimpleSource>{name}</SimpleSource>"
    return write(
        path,
        '<VRTDataset rasterXSize="4" rasterYSize="4"><SRS>EPSG:28992</SRS>'
        f"<GeoTransform>{', '.join(map(str, RD.to_gdal()))}</GeoTransform>"
        f'<VRTRasterBand dataType="Byte" band="1"{content}</VRTRasterBand></VRTDataset>',
    )
