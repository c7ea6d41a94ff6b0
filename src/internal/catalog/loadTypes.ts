/** Reads types from the catalog, and links each to the types that it is made of. */
import * as Effect from "effect/Effect"
import { refuse } from "../core/refusal.ts"
import { displayName } from "../text/identifiers.ts"
import { formatList } from "../text/literals.ts"
import type { ScalarQuery } from "./scalarQuery.ts"
import type { Attribute, NamedTypes, PgType, ScalarKind, Structure, TypeIdentity, TypeIndex } from "./types.ts"
import { withTypesSql } from "./typesSql.ts"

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

const baseStructure = ({ name, schema }: TypeRow): Structure => {
  if (schema !== "pg_catalog") return { kind: "other", labels: [] }
  if (name === "interval") return { kind: name }
  return { kind: namedKinds.has(name) ? (name as ScalarKind) : textKinds.has(name) ? "text" : "other", labels: [] }
}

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
export const queryWithTypes = <A, E>(
  queryScalar: ScalarQuery<E>,
  subject: string,
  parameters: ReadonlyArray<string | null>,
  comments = false
): Effect.Effect<WithTypes<A>, E> =>
  Effect.map(queryScalar(withTypesSql(subject, comments), parameters), (text) => readWithTypes<A>(text!))

const listsSql = "select null::json, $1::oid[], $2::text[]"

export const loadTypes = <E>(
  queryScalar: ScalarQuery<E>,
  oids: Iterable<number>,
  comments = false
): Effect.Effect<TypeIndex, E> =>
  Effect.map(
    queryWithTypes(queryScalar, listsSql, [formatList([...new Set(oids)].map(String)), null], comments),
    ({ typeOf }) => typeOf
  )

/** The names must be well formed. */
export const loadNamedTypes = <E>(
  queryScalar: ScalarQuery<E>,
  names: ReadonlyArray<string>
): Effect.Effect<NamedTypes, E> =>
  names.length === 0
    ? Effect.succeed(new Map())
    : Effect.map(queryWithTypes(queryScalar, listsSql, [null, formatList(names)]), ({ named }) => named)
