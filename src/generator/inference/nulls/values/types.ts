/** What a type says of its values. */
import type { TypeName } from "libpg-query"
import { groupBy } from "../../../../internal/core/records.ts"
import type { Catalog } from "../../../catalog/catalog.ts"
import type { SearchPath } from "../../../catalog/names.ts"
import type { Cast } from "../../../catalog/operations.ts"
import type { Relation, RelationColumn } from "../../../catalog/relations.ts"
import type { TypeEntry } from "../../../catalog/types.ts"
import { qualifiedName } from "../../../parsing/nodes.ts"
import type { Definition } from "../../../snapshot.ts"
import { actsAsBuiltin, isTrusted } from "../expressions/builtins.ts"
import { isNumeric, isPlain, type Kind, kindAround, type Value } from "./value.ts"

export interface Types {
  /** The casts of users that may give NULL, or make something of it. */
  readonly casts: ReadonlyArray<Cast>
  /** The type itself or, of a domain, the type under all its domains. */
  readonly bottom: (type: number | undefined) => TypeEntry | undefined
  /** `undefined` unless the name can mean only one type. */
  readonly named: (name: TypeName | undefined, path: SearchPath) => number | undefined
  /** A type of `pg_catalog`, by its internal name. */
  readonly builtin: (name: string) => number
  readonly isBuiltin: (type: number, ...names: ReadonlyArray<string>) => boolean
  readonly isNotNullDomain: (type: number) => boolean
  readonly relationOf: (type: number) => Relation | undefined
  readonly attributesOf: (type: number) => ReadonlyArray<RelationColumn> | undefined
  readonly kindOf: (type: number) => Kind
  /** Whether parameters of these types could be given these values. */
  readonly mayTake: (types: ReadonlyArray<number>, values: ReadonlyArray<Value>) => boolean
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
  ["jsonb", "compound"],
  ["tsvector", "compound"],
  ["path", "compound"]
])

export const makeTypes = (catalog: Catalog, definitions: ReadonlyMap<number, Definition>): Types => {
  /** A domain counts as its base. Even with `NOT NULL` it holds NULL if it is given one that is already of the domain. */
  const bottom = (type: number | undefined): TypeEntry | undefined => {
    const entry = catalog.types.get(type ?? 0)
    return entry?.base ? bottom(entry.base) : entry
  }
  const isBuiltin: Types["isBuiltin"] = (type, ...names) => {
    const entry = bottom(type)
    return entry?.schema === "pg_catalog" && (names.length === 0 || names.includes(entry.name))
  }
  const relationOf: Types["relationOf"] = (type) => catalog.relations.get(bottom(type)?.relation ?? 0)
  const attributesOf: Types["attributesOf"] = (type) => relationOf(type)?.columns

  // The server ignores the casts of domains.
  const casts = catalog.casts.filter(
    ({ routine, source, target }) =>
      !isTrusted(definitions.get(routine)) && ![source, target].some((type) => catalog.types.get(type)?.base)
  )
  const coercionsTo = groupBy(catalog.coercions, ({ target }) => target)
  const operators = catalog.operators.filter((it) => !actsAsBuiltin(it, definitions.get(it.routine)))
  const customized = new Set(
    [...casts.flatMap(({ source, target }) => [source, target]), ...operators.flatMap(({ operands }) => operands)]
      .filter((type) => !isBuiltin(type))
      .map((type) => bottom(type)?.oid)
  )

  const kindOf: Types["kindOf"] = (type) => {
    const entry = bottom(type)
    if (entry === undefined || entry.pseudo || customized.has(entry.oid)) return undefined
    if (entry.range || entry.relation) return "compound"
    if (entry.element) return kindAround([kindOf(entry.element)])
    return (entry.schema === "pg_catalog" && kinds.get(entry.name)) || "plain"
  }

  const mayBe = (kind: Kind, type: number): boolean => {
    const entry = bottom(type)
    if (kind === undefined || kind === "literal" || entry === undefined || entry.pseudo || entry.element) return true
    if (!isPlain(kind)) return entry.relation !== 0 || !customized.has(entry.oid)
    const own = kindOf(type)
    if (!isPlain(own)) return false
    // Built-in casts take a number to another, or to an oid.
    return !isNumeric(kind) || isNumeric(own) || /^(?:oid$|reg)/.test(entry.name)
  }

  const mayTake: Types["mayTake"] = (types, values) =>
    types.every((type, i) => {
      if (mayBe(values[i]?.kind, type)) return true
      const sources = coercionsTo.get(bottom(type)?.oid ?? 0) ?? []
      return sources.some(({ source }) => mayBe(values[i]?.kind, source))
    })

  return {
    casts,
    bottom,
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
    relationOf,
    attributesOf,
    kindOf,
    mayTake
  }
}
