/** The signatures of the PostGIS functions that defaults, checks, generated columns and views mostly call. */

const namesBySignature: Record<string, string> = {
  "(geometry) returns float8": "x y z m area length perimeter",
  "(geometry) returns int": "srid npoints numpoints numgeometries ndims dimension",
  "(geometry) returns boolean": "isvalid isempty issimple isclosed",
  "(geometry) returns text": "astext asewkt geometrytype isvalidreason",
  "(geometry) returns bytea": "asbinary asewkb",
  "(geometry) returns geometry":
    "centroid envelope makevalid multi normalize boundary convexhull force2d pointonsurface startpoint endpoint",
  "(geometry, geometry) returns boolean":
    "contains covers coveredby crosses disjoint equals intersects overlaps touches within",
  "(geometry, geometry) returns float8": "distance distancesphere azimuth",
  "(geometry, geometry) returns geometry": "collect difference intersection makeline union closestpoint",
  "(geometry, int) returns geometry": "setsrid transform collectionextract",
  "(geometry, float8) returns geometry": "buffer expand simplify simplifypreservetopology snaptogrid",
  "(geometry, geometry, float8) returns boolean": "dwithin",
  "(geometry, int = 9, int = 8) returns text": "asgeojson",
  "(geometry, int = 0) returns text": "geohash",
  "(box3d) returns float8": "xmin xmax ymin ymax",
  "(geography, boolean = true) returns float8": "area length perimeter",
  "(geography, boolean = true) returns geography": "centroid",
  "(geography) returns text": "astext",
  "(geography, int = 9, int = 0) returns text": "asgeojson",
  "(geography, float8) returns geography": "buffer",
  "(geography, geography) returns boolean": "covers coveredby intersects",
  "(geography, geography, boolean = true) returns float8": "distance",
  "(geography, geography, float8, boolean = true) returns boolean": "dwithin",
  "(float8, float8) returns geometry": "point makepoint",
  "(float8, float8, int) returns geometry": "point",
  "(float8, float8, float8, float8, int = 0) returns geometry": "makeenvelope",
  "(text, int = 0) returns geometry": "geomfromtext",
  "(text) returns geometry": "geomfromewkt geomfromgeojson",
  "(text) returns geography": "geogfromtext geographyfromtext"
}

export const postgisFunctions: ReadonlyArray<string> = Object.entries(namesBySignature).flatMap(([signature, names]) =>
  names.split(" ").map((name) => `st_${name}${signature}`)
)

export const postgisCasts = `
  create cast (geometry as geography) without function as implicit;
  create cast (geometry as box2d) without function as implicit;
  create cast (geometry as box3d) without function as implicit;
  create cast (geography as geometry) without function;
  create cast (box2d as geometry) without function as implicit;
  create cast (box3d as geometry) without function as implicit;`
