/** A PostgreSQL type as the catalog describes it, linked to the types that it is made of. */

export type ScalarKind =
  | "bool"
  | "int2"
  | "int4"
  | "int8"
  | "oid"
  | "float4"
  | "float8"
  | "numeric"
  | "text"
  | "uuid"
  | "enum"
  | "bytea"
  | "json"
  | "jsonb"
  | "date"
  | "time"
  | "timetz"
  | "timestamp"
  | "timestamptz"
  | "void"
  /** Known only by its text. */
  | "other"

export interface Attribute {
  readonly name: string
  readonly type: PgType
  /** An output of a routine, whose name may have a prefix. */
  readonly isParameter?: boolean
  readonly notNull?: boolean
  /** Of an array, as declared: 2 for `int[][]`. The server does not enforce it, and has 0 for a view's column. */
  readonly dimensions?: number
  readonly comment?: string | null
}

export interface TypeIdentity {
  readonly oid: number
  readonly schema: string
  readonly name: string
  /** As a signature spells it, the same under every `search_path`. */
  readonly display: string
  readonly comment: string | null
  /** The function in `pg_catalog` that gives its binary form. */
  readonly send: string
  readonly delimiter: string
  readonly hasArray: boolean
  readonly pseudo: boolean
  /** Found by its bare name under the `search_path` of the look-up. */
  readonly visible: boolean
  /** The role of the look-up may name it, having USAGE on its schema. */
  readonly usable: boolean
  /** `extra_float_digits` was below 1 at the look-up, so the server rounds floats in text. */
  readonly roundsFloats: boolean
  /** The `=` for exactly this type, if it has one. Arrays, enums, ranges and composites share built-in ones. */
  readonly equality: { readonly schema: string; readonly visible: boolean; readonly usable: boolean } | null
  /** Only for a domain, which otherwise looks like the type that it is at bottom. */
  readonly base?: PgType
  readonly notNull: boolean
}

export type Structure =
  | { readonly kind: ScalarKind; readonly labels: ReadonlyArray<string> }
  | { readonly kind: "interval" }
  | { readonly kind: "array" | "range" | "multirange"; readonly element: PgType }
  | { readonly kind: "composite"; readonly relation: number; readonly attributes: ReadonlyArray<Attribute> }

export type PgType = TypeIdentity & Structure
export type CollectionType = PgType & { readonly element: PgType }
export type CompositeType = PgType & { readonly kind: "composite" }

/** Gives the type of any oid that was asked for. */
export type TypeIndex = (oid: number) => PgType

/** Types by the names that were asked for. One that does not exist is left out. */
export type NamedTypes = ReadonlyMap<string, PgType>

export const isBuiltin = (type: PgType, ...names: ReadonlyArray<string>): boolean =>
  type.schema === "pg_catalog" && (names.length === 0 || names.includes(type.name))

/** The types that this one directly holds. */
export const partsOf = (type: PgType): ReadonlyArray<PgType> =>
  type.kind === "composite"
    ? type.attributes.map((attribute) => attribute.type)
    : "element" in type
      ? [type.element]
      : []

/** The given types and all that they hold, each once. */
export const closure = (types: Iterable<PgType>): ReadonlyArray<PgType> => {
  const all = new Set(types)
  for (const type of all) for (const part of partsOf(type)) all.add(part)
  return [...all]
}

export const isJson = (type: PgType): boolean => type.kind === "json" || type.kind === "jsonb"

export const isCursor = (type: PgType): boolean => isBuiltin(type.base ?? type, "refcursor")

const extensionKinds = new Map<string, "vector" | "hstore">([
  ["vector", "vector"],
  ["halfvec", "vector"],
  ["hstore", "hstore"]
])

/** For the types of extensions whose text has a structure that is known here. */
export const extensionKind = (type: PgType): "vector" | "hstore" | undefined =>
  type.kind === "other" ? extensionKinds.get((type.base ?? type).name) : undefined

/** Their `=` compares only areas, or the numbers of points. */
const geometric = ["box", "circle", "path", "line", "lseg"]

/** They borrow the `=` of `inet` or `oid`. */
const borrowsEquality = /^(?:cidr|reg\w+)$/

const hasEquality = (type: PgType): boolean => {
  const own = type.base ?? type
  if (own.kind !== "other") return own.kind !== "json" && own.kind !== "void"
  if (isBuiltin(own) && borrowsEquality.test(own.name)) return true
  return own.equality !== null && !own.pseudo && !isBuiltin(own, ...geometric)
}

/** Whether a `Query` can take an argument for a column of this type. */
export const isComparable = (type: PgType): boolean => isJson(type) || closure([type]).every(hasEquality)
