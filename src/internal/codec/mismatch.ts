/** Which schemas cannot stand for a type, and what to say then. */
import { extensionKind, partsOf, type PgType } from "../catalog/types.ts"
import { maxTypeDepth } from "../core/limits.ts"
import { refuse } from "../core/refusal.ts"
import { conversions } from "./scalars.ts"
import type { LeafKind, Shape } from "./shape.ts"

const schemaNames: Record<Shape["kind"], string> = {
  string: "Schema.String",
  number: "Schema.Number",
  bigint: "Schema.BigInt",
  boolean: "Schema.Boolean",
  bytes: "Schema.Uint8Array",
  date: "Schema.Date",
  dateTime: "Schema.DateTimeUtc",
  bigDecimal: "Schema.BigDecimal",
  instant: "Pg.Instant",
  jsonText: "Pg.JsonText",
  jsonOf: "Pg.JsonOf",
  void: "Schema.Void",
  unknown: "Schema.Unknown",
  json: "Schema.Json",
  map: "Schema.Record",
  array: "Schema.Array",
  redacted: "Schema.Redacted",
  record: "a model or Schema.Struct"
}

export const schemaName = (kind: Shape["kind"]): string => schemaNames[kind]

const choicesFor = (type: PgType): ReadonlyArray<string> => {
  const extension = extensionKind(type)
  if (extension === "vector") return ["Schema.String", "Schema.Array(Schema.Number)"]
  if (extension === "hstore") return ["Schema.String", "Schema.Record(Schema.String, Schema.NullOr(Schema.String))"]
  switch (type.kind) {
    case "json":
    case "jsonb":
      return ["Schema.Json", "a schema for the parsed value", "Pg.JsonOf(…)", "Pg.JsonText"]
    case "array":
      return ["Schema.Array", "Schema.String"]
    case "multirange":
      return ["Schema.Array(Pg.Range(…))", "Schema.String"]
    case "range":
      return ["Pg.Range(…)", "Schema.String"]
    case "interval":
      return ["Pg.Interval", "Schema.String"]
    case "composite":
      return ["a model", "Schema.Struct", "Schema.String"]
    default:
      return (Object.keys(conversions[type.kind]) as Array<LeafKind>).map(schemaName)
  }
}

export const mismatch = (kind: Shape["kind"], type: PgType): never =>
  refuse(`${schemaName(kind)} does not fit ${type.display}. Use ${choicesFor(type).join(" or ")}`)

/** The kinds that `JSON.parse` never gives. */
export const fitsJson = (shape: Shape): boolean =>
  !["bigint", "bytes", "date", "dateTime", "bigDecimal", "instant", "void"].includes(shape.kind)

export const isText = (shape: Pick<Shape, "kind">): boolean => shape.kind === "string" || shape.kind === "jsonText"

const depths = new WeakMap<PgType, number>()

const depthOf = (type: PgType): number => {
  const depth = depths.get(type) ?? Math.max(0, ...partsOf(type).map((part) => 1 + depthOf(part)))
  depths.set(type, depth)
  return depth
}

export const checkDepth = (type: PgType): void => {
  if (depthOf(type) > maxTypeDepth) refuse(`${type.display} is nested deeper than the limit of ${maxTypeDepth} levels`)
}
