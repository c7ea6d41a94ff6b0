/** The schemas of the types that have a choice of them. */
import { extensionKind, type PgType } from "../../internal/catalog/types.ts"
import { refuse } from "../../internal/core/refusal.ts"

const integers = ["Schema.Int", "Schema.Number", "Schema.BigInt", "Schema.String"]
const floats = ["Schema.Number", "Schema.String"]
const timestamps = ["Pg.Instant", "Schema.Date", "Schema.DateTimeUtc", "Schema.String"]
const json = ["Schema.Json", "Pg.JsonText", "Pg.JsonOf"]
const vectors = ["Schema.String", "Schema.Array(Schema.Number)"]

/** The schemas that `--type` chooses among, the default first. Every other type is a string. */
const choices = new Map<string, ReadonlyArray<string>>([
  ["bool", ["Schema.Boolean", "Schema.String"]],
  ["int2", integers],
  ["int4", integers],
  ["oid", integers],
  ["int8", ["Schema.BigInt", "Schema.Int", "Schema.Number", "Schema.String"]],
  ["float4", floats],
  ["float8", floats],
  ["numeric", ["Schema.String", "Schema.BigDecimal", "Schema.Number"]],
  ["timestamptz", timestamps],
  ["timestamp", timestamps],
  ["date", ["Schema.String", "Schema.Date", "Schema.DateTimeUtc"]],
  ["interval", ["Pg.Interval", "Schema.String"]],
  ["json", json],
  ["jsonb", json],
  ["bytea", ["Schema.Uint8Array", "Schema.String"]],
  ["vector", vectors],
  ["halfvec", vectors],
  ["hstore", ["Schema.String", "Schema.Record(Schema.String, Schema.NullOr(Schema.String))"]],
  ["refcursor", ["Schema.String", "Schema.Array(Schema.Record(Schema.String, Schema.Unknown))"]]
])

const aliases = new Map([
  ["boolean", "bool"],
  ["smallint", "int2"],
  ["int", "int4"],
  ["integer", "int4"],
  ["bigint", "int8"],
  ["real", "float4"],
  ["double precision", "float8"],
  ["decimal", "numeric"],
  ["timestamp with time zone", "timestamptz"],
  ["timestamp without time zone", "timestamp"]
])

export interface Scalars {
  /** The schema for a type that is no container and no enum. */
  readonly of: (type: PgType) => string
  /** Likewise, by the name of a built-in type. */
  readonly ofKind: (kind: string) => string
  /** The schema for a cursor that is one of several outputs. Anywhere else a cursor is its name. */
  readonly cursor: string
  /** Whether JSON or a cursor of this built-in type is to get the schema of what it holds, where that is proved. */
  readonly looksInside: (kind: string) => boolean
}

const bare = (schema: string): string => schema.replace(/^\w+\.|\(.*/g, "")

/** What each type can be, under each of its spellings. */
export const typeChoices: ReadonlyMap<string, ReadonlyArray<string>> = new Map(
  [...choices.keys(), ...aliases.keys()].map((type) => [type, choices.get(aliases.get(type) ?? type)!.map(bare)])
)

/** From the values of `--type`, such as `timestamptz=Date`. The last for a type counts. */
export const scalarsFor = (overrides: ReadonlyArray<string>): Scalars => {
  const chosen = new Map<string, string>()
  for (const override of overrides) {
    const [, given = "", wanted = ""] = /^([^=]*)=?(.*)$/s.exec(override)!.map((part) => part.trim())
    const kind = aliases.get(given.toLowerCase()) ?? given.toLowerCase()
    const schemas =
      choices.get(kind) ?? refuse(`--type ${override}: the type is one of ${[...choices.keys()].join(", ")}`)
    const schema = schemas.find((candidate) => bare(candidate) === wanted.replace(/^\w+\./, ""))
    chosen.set(kind, schema ?? refuse(`--type ${override}: ${kind} is one of ${schemas.map(bare).join(", ")}`))
  }
  const isJsonOf = (kind: string): boolean => chosen.get(kind) === "Pg.JsonOf"
  const schemaFor = (kind: string): string =>
    (isJsonOf(kind) ? undefined : chosen.get(kind)) ?? choices.get(kind)?.[0] ?? "Schema.String"
  return {
    of: (type) => schemaFor(extensionKind(type) ? (type.base ?? type).name : type.kind),
    ofKind: schemaFor,
    cursor: schemaFor("refcursor"),
    looksInside: (kind) => isJsonOf(kind) || (kind === "refcursor" && schemaFor(kind) !== "Schema.String")
  }
}
