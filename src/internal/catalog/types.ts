import * as Effect from "effect/Effect"
import { refuse } from "../core/refusal.ts"
import { displayName } from "../text/identifiers.ts"
import { formatList } from "../text/literals.ts"
import { type Ask, askJson } from "./ask.ts"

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
  readonly comment?: string | null
}

export interface Identity {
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
  /** Only for a domain, which otherwise looks like the type that it is at bottom. */
  readonly base?: PgType
  readonly notNull: boolean
}

type Structure =
  | { readonly kind: ScalarKind; readonly labels: ReadonlyArray<string> }
  | { readonly kind: "interval" }
  | { readonly kind: "array" | "range" | "multirange"; readonly element: PgType }
  | { readonly kind: "composite"; readonly relation: number; readonly attributes: ReadonlyArray<Attribute> }

export type PgType = Identity & Structure
export type CollectionType = PgType & { readonly element: PgType }
export type CompositeType = PgType & { readonly kind: "composite" }

interface TypeRow extends Omit<Identity, "display" | "base"> {
  readonly formatted: string
  readonly form: "array" | "range" | "multirange" | "domain" | "composite" | "enum" | "base"
  readonly inner: number
  readonly relation: number
  readonly labels: ReadonlyArray<string>
  readonly attributes: ReadonlyArray<Omit<Attribute, "type"> & { readonly type: number }> | null
}

/** The given types and every type that they are made of. JSON has an oid as a string, hence each `::int8`. */
const typesSql = (comments: boolean): string => `
with recursive reached(oid) as (
  select unnest($1::oid[])
  union
  select part.oid
  from reached, lateral (select * from pg_catalog.pg_type where oid = reached.oid offset 0) t, lateral (
    select t.typelem
    union all select t.typbasetype
    union all select atttypid from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0
    union all select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid
    union all select rngtypid from pg_catalog.pg_range where rngmultitypid = t.oid
  ) part(oid)
  where part.oid <> 0
)
select json_agg(found) from (
  select t.oid::int8, n.nspname as schema, t.typname as name, format_type(t.oid, null) as formatted,
    ${comments ? "coalesce(obj_description(t.oid, 'pg_type'), obj_description(t.typrelid, 'pg_class'))" : "null"}
      as comment,
    t.typsend::text as send, t.typdelim::text as delimiter, t.typarray <> 0 as "hasArray", t.typtype = 'p' as pseudo,
    pg_type_is_visible(t.oid) as visible, has_schema_privilege(n.oid, 'USAGE') as usable,
    current_setting('extra_float_digits')::int < 1 as "roundsFloats",
    t.typnotnull as "notNull", t.typrelid::int8 as relation,
    case t.typtype when 'd' then 'domain' when 'c' then 'composite' when 'e' then 'enum' when 'r' then 'range'
      when 'm' then 'multirange'
      else case when t.oid = (select typarray from pg_catalog.pg_type where oid = t.typelem) then 'array' else 'base' end
    end as form,
    coalesce((select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid),
      (select rngtypid from pg_catalog.pg_range where rngmultitypid = t.oid),
      nullif(t.typbasetype, 0), t.typelem)::int8 as inner,
    array(select enumlabel from pg_catalog.pg_enum where enumtypid = t.oid order by enumsortorder) as labels,
    (select json_agg(json_build_object('name', attname, 'type', atttypid::int8, 'notNull', attnotnull,
        'comment', ${comments ? "col_description(attrelid, attnum)" : "null"}) order by attnum)
      from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0 and not attisdropped) as attributes
  from pg_catalog.pg_type t join pg_catalog.pg_namespace n on n.oid = t.typnamespace
  where t.oid = any(array(select oid from reached))
) found`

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

export const loadTypes = <E>(ask: Ask<E>, oids: Iterable<number>, comments = false): Effect.Effect<TypeIndex, E> =>
  Effect.map(askJson<TypeRow, E>(ask, typesSql(comments), [formatList([...new Set(oids)].map(String))]), link)

const namedSql = `
select json_agg(json_build_array(name, to_regtype(name)::oid::int8)) from unnest($1::text[]) name
where to_regtype(name) is not null`

/** The types that exist among these well-formed names. */
export const loadNamedTypes = Effect.fnUntraced(function* <E>(
  ask: Ask<E>,
  names: ReadonlyArray<string>
): Effect.fn.Return<ReadonlyMap<string, PgType>, E> {
  if (names.length === 0) return new Map<string, PgType>()
  const found = yield* askJson<[string, number], E>(ask, namedSql, [formatList(names)])
  const typeOf = yield* loadTypes(ask, new Map(found).values())
  return new Map(found.map(([name, oid]) => [name, typeOf(oid)]))
})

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
