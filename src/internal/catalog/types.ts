/** A PostgreSQL type as the catalog describes it, linked to the types that it is made of. */
import * as Effect from "effect/Effect"
import { refuse } from "../core/refusal.ts"
import { displayName } from "../text/identifiers.ts"
import { formatList } from "../text/literals.ts"
import type { Ask } from "./ask.ts"
import { withTypesSql } from "./typesSql.ts"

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

type Structure =
  | { readonly kind: ScalarKind; readonly labels: ReadonlyArray<string> }
  | { readonly kind: "interval" }
  | { readonly kind: "array" | "range" | "multirange"; readonly element: PgType }
  | { readonly kind: "composite"; readonly relation: number; readonly attributes: ReadonlyArray<Attribute> }

export type PgType = TypeIdentity & Structure
export type CollectionType = PgType & { readonly element: PgType }
export type CompositeType = PgType & { readonly kind: "composite" }

interface TypeRow extends Omit<TypeIdentity, "display" | "base"> {
  readonly formatted: string
  readonly form: "array" | "range" | "multirange" | "domain" | "composite" | "enum" | "base"
  readonly inner: number
  readonly relation: number
  readonly labels: ReadonlyArray<string>
  readonly attributes: ReadonlyArray<Omit<Attribute, "type"> & { readonly type: number }> | null
}

const textKinds = new Set(["varchar", "bpchar", "name"])
const namedKinds = new Set<string>(
  "bool int2 int4 int8 oid float4 float8 numeric text uuid bytea json jsonb date time timetz timestamp timestamptz void".split(
    " "
  )
)

export const isBuiltin = (type: PgType, ...names: ReadonlyArray<string>): boolean =>
  type.schema === "pg_catalog" && (names.length === 0 || names.includes(type.name))

const baseStructure = ({ name, schema }: TypeRow): Structure => {
  if (schema !== "pg_catalog") return { kind: "other", labels: [] }
  if (name === "interval") return { kind: name }
  return { kind: namedKinds.has(name) ? (name as ScalarKind) : textKinds.has(name) ? "text" : "other", labels: [] }
}

/** Gives the type of any oid that was asked for. */
export type TypeIndex = (oid: number) => PgType

const link = (rows: ReadonlyArray<TypeRow>): TypeIndex => {
  const byOid = new Map(rows.map((row) => [row.oid, row]))
  const linked = new Map<number, PgType>()
  const build = (row: TypeRow): PgType => {
    const { attributes, form, formatted, inner, labels, relation, ...own } = row
    const identity = { ...own, display: own.schema === "pg_catalog" ? formatted : displayName(own) }
    switch (form) {
      case "domain": {
        const parent = typeOf(inner)
        const notNull = own.notNull || parent.notNull
        return { ...parent, ...identity, send: parent.send, notNull, base: parent.base ?? parent }
      }
      case "composite": {
        const typed = (attributes ?? []).map((attribute) => ({ ...attribute, type: typeOf(attribute.type) }))
        return { ...identity, kind: form, relation, attributes: typed }
      }
      case "array":
        return { ...identity, kind: form, element: typeOf(inner), display: `${typeOf(inner).display}[]` }
      case "range":
      case "multirange":
        return { ...identity, kind: form, element: typeOf(inner) }
      case "enum":
        return { ...identity, kind: form, labels }
      case "base":
        return { ...identity, ...baseStructure(row) }
    }
  }
  const typeOf: TypeIndex = (oid) => {
    const type = linked.get(oid) ?? build(byOid.get(oid) ?? refuse("a type was dropped while it was being read"))
    linked.set(oid, type)
    return type
  }
  return typeOf
}

/** Types by the names that were asked for. One that does not exist is left out. */
export type NamedTypes = ReadonlyMap<string, PgType>

export interface WithTypes<A> {
  readonly value: A
  readonly typeOf: TypeIndex
  readonly named: NamedTypes
}

/** Reads the result of `withTypesSql`. The cast is the boundary where it gets its type. */
export const readWithTypes = <A>(text: string): WithTypes<A> => {
  const answer = JSON.parse(text) as { value: A; named: Array<[string, number]>; types: Array<TypeRow> }
  const typeOf = link(answer.types)
  return { value: answer.value, typeOf, named: new Map(answer.named.map(([name, oid]) => [name, typeOf(oid)])) }
}

/** See `withTypesSql` for the subject. */
export const askWithTypes = <A, E>(
  ask: Ask<E>,
  subject: string,
  parameters: ReadonlyArray<string | null>,
  comments = false
): Effect.Effect<WithTypes<A>, E> =>
  Effect.map(ask(withTypesSql(subject, comments), parameters), (text) => readWithTypes<A>(text!))

const listsSql = "select null::json, $1::oid[], $2::text[]"

export const loadTypes = <E>(ask: Ask<E>, oids: Iterable<number>, comments = false): Effect.Effect<TypeIndex, E> =>
  Effect.map(
    askWithTypes(ask, listsSql, [formatList([...new Set(oids)].map(String)), null], comments),
    ({ typeOf }) => typeOf
  )

/** The names must be well formed. */
export const loadNamedTypes = <E>(ask: Ask<E>, names: ReadonlyArray<string>): Effect.Effect<NamedTypes, E> =>
  names.length === 0
    ? Effect.succeed(new Map())
    : Effect.map(askWithTypes(ask, listsSql, [null, formatList(names)]), ({ named }) => named)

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
