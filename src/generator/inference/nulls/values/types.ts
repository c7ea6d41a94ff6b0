/** What a type says of its values, and what converting to it can do to them. */
import type { TypeName } from "libpg-query"
import type { Catalog } from "../../../catalog/catalog.ts"
import type { SearchPath } from "../../../catalog/names.ts"
import type { RelationColumn } from "../../../catalog/relations.ts"
import type { TypeEntry } from "../../../catalog/types.ts"
import { qualifiedName } from "../../../parsing/nodes.ts"
import { absent, type Kind, make, never, strictEvidence, unknown, type Value } from "./value.ts"

export interface Types {
  /** `undefined` unless the name can mean only one type. */
  readonly named: (name: TypeName | undefined, path: SearchPath) => number | undefined
  /** A type of `pg_catalog`, by its internal name. */
  readonly builtin: (name: string) => number
  readonly isBuiltin: (type: number, ...names: ReadonlyArray<string>) => boolean
  readonly isNotNullDomain: (type: number) => boolean
  readonly attributesOf: (type: number) => ReadonlyArray<RelationColumn> | undefined
  readonly kindOf: (type: number) => Kind
  /** The value after an assignment or, if `explicit`, a cast. */
  readonly convert: (value: Value, type: number | undefined, explicit?: boolean) => Value
  readonly toRow: (value: Value, attributes: ReadonlyArray<Pick<RelationColumn, "name" | "type">>) => Value
  /** A new value of this type. */
  readonly make: (type: number | undefined, notNull: boolean) => Value
}

const kinds = new Map<string, Kind>([
  ["int2", "integer"],
  ["int4", "integer"],
  ["int8", "integer"],
  ["numeric", "number"],
  ["float4", "number"],
  ["float8", "number"],
  ["time", "time"],
  ["timetz", "time"],
  ["jsonb", undefined],
  ["tsvector", undefined]
])

/** `isTrusted` says of a cast's function that it gives NULL only for NULL. */
export const makeTypes = (catalog: Catalog, isTrusted: (routine: number) => boolean): Types => {
  /** A domain counts as its base. Even with `NOT NULL` it holds NULL if it is given one that is already of the domain. */
  const bottom = (type: number | undefined): TypeEntry | undefined => {
    const entry = catalog.types.get(type ?? 0)
    return entry?.base ? bottom(entry.base) : entry
  }
  const isBuiltin: Types["isBuiltin"] = (type, ...names) => {
    const entry = bottom(type)
    return entry?.schema === "pg_catalog" && (names.length === 0 || names.includes(entry.name))
  }
  const attributesOf: Types["attributesOf"] = (type) => catalog.relations.get(bottom(type)?.relation ?? 0)?.columns
  const kindOf: Types["kindOf"] = (type) => {
    const entry = bottom(type)
    if (entry === undefined || entry.pseudo || entry.range || entry.relation) return undefined
    if (entry.element) return kindOf(entry.element) && "plain"
    return entry.schema === "pg_catalog" && kinds.has(entry.name) ? kinds.get(entry.name) : "plain"
  }

  // A user's cast may run unseen and give NULL, so nothing is proved of its types. The server ignores casts of domains.
  const fickle = new Set(
    catalog.casts.flatMap(({ routine, source, target }) => {
      if (isTrusted(routine) || [source, target].some((type) => catalog.types.get(type)?.base)) return []
      return !isBuiltin(source) ? [source] : !isBuiltin(target) ? [target] : [source, target]
    })
  )
  // The sum of two closed paths is the one NULL of built-in arithmetic.
  const isFickle = (entry: TypeEntry): boolean => fickle.has(entry.oid) || isBuiltin(entry.oid, "path")

  const toRow: Types["toRow"] = (value, attributes) => {
    const given = value.fields?.length === attributes.length ? value.fields : undefined
    const fields = attributes.map(({ name, type }, i) => {
      const field = given?.[i]!.value ?? (value.form === "never" ? never() : value.form ? absent() : unknown())
      return { name, value: convert(field, type) }
    })
    return { ...value, kind: undefined, fields }
  }

  const convert: Types["convert"] = (value, type, explicit = false) => {
    const entry = bottom(type)
    if (entry?.pseudo) return { ...value, kind: undefined }
    const kind = entry && kindOf(entry.oid)
    const attributes = entry && attributesOf(entry.oid)
    const { origins } = value
    if (entry === undefined || isFickle(entry)) {
      const unproved = make(undefined, { kind, origins, hollow: attributes !== undefined || entry === undefined })
      return attributes ? toRow(unproved, attributes) : unproved
    }
    if (attributes) return toRow(value, attributes)
    // An infinite timestamp has no time of day, and since PostgreSQL 18 the null of jsonb casts to NULL.
    const mayVanish =
      kind === "time"
        ? !["time", "literal", "finite"].includes(value.kind ?? "")
        : explicit && !value.kind && (kind === "integer" || kind === "number" || isBuiltin(entry.oid, "bool"))
    if (mayVanish) return make(undefined, { kind, origins, implies: strictEvidence([value]) })
    if (value.hollow) return make(value.needs, { kind, origins })
    const staysFinite = value.kind === "finite" && isBuiltin(entry.oid, "date", "timestamp", "timestamptz")
    return { ...value, kind: staysFinite ? "finite" : kind, fields: undefined }
  }

  return {
    named: (name, path) => {
      const [only, another] = catalog.typesNamed(qualifiedName(name?.names), path)
      return another ? undefined : name?.arrayBounds ? only?.array : only?.oid
    },
    builtin: (name) => catalog.typesNamed({ schema: "pg_catalog", name }, undefined)[0]!.oid,
    isBuiltin,
    isNotNullDomain: function isNotNullDomain(type): boolean {
      const entry = catalog.types.get(type)
      return entry !== undefined && (entry.notNull || isNotNullDomain(entry.base))
    },
    attributesOf,
    kindOf,
    convert,
    toRow,
    make: (type, notNull) => convert(make(notNull ? [] : undefined, { kind: kindOf(type ?? 0) }), type)
  }
}
