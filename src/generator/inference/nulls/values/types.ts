/** What a type says of its values, and what converting to it can do to them. */
import type { TypeName } from "libpg-query"
import { groupBy } from "../../../../internal/core/records.ts"
import type { Catalog } from "../../../catalog/catalog.ts"
import type { SearchPath } from "../../../catalog/names.ts"
import type { Relation, RelationColumn } from "../../../catalog/relations.ts"
import type { TypeEntry } from "../../../catalog/types.ts"
import { qualifiedName } from "../../../parsing/nodes.ts"
import type { Definition } from "../../../snapshot.ts"
import { actsAsBuiltin, isTrusted } from "../expressions/builtins.ts"
import { merge } from "./merging.ts"
import { oids, shapeAs } from "./shapes.ts"
import {
  absent,
  type Field,
  isNumeric,
  isPlain,
  type Kind,
  kindAround,
  make,
  never,
  unknown,
  type Value,
  writtenElements
} from "./value.ts"

type Attributes = ReadonlyArray<Pick<RelationColumn, "name" | "type">>

export interface Types {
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
  /** A value that is of this type already. */
  readonly typed: (value: Value, type: number | undefined) => Value
  /** The value after an assignment or, if `explicit`, a cast. */
  readonly convert: (value: Value, type: number | undefined, explicit?: boolean) => Value
  readonly toRow: (value: Value, attributes: Attributes) => Value
  /** A new value of this type. */
  readonly make: (type: number | undefined, notNull: boolean) => Value
  /** The value after any cast that the server may add to an expression. */
  readonly coerced: (value: Value) => Value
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

/** The row of a child table becomes its parent's by name, and any other row by position. */
const fieldsFor = (attributes: Attributes, fields: ReadonlyArray<Field>): ReadonlyArray<Value> => {
  const named = attributes.map(({ name }, i) =>
    fields[i]!.name === name ? fields[i] : fields.find((it) => it.name === name)
  )
  const mayBeChild = named.every((field) => field !== undefined)
  return fields.map((field, i) =>
    mayBeChild && named[i] !== field ? merge(field.value, named[i]!.value) : field.value
  )
}

const lost = ({ origins }: Value): Value => make(undefined, { origins, hollow: true })

const rowWith = (value: Value, attributes: Attributes, change: Types["typed"]): Value => {
  const given = value.fields?.length === attributes.length ? fieldsFor(attributes, value.fields) : undefined
  const fields = attributes.map(({ name, type }, i) => {
    const field = given?.[i] ?? (value.form === "never" ? never() : value.form ? absent() : unknown())
    return { name, value: change(field, type) }
  })
  return { ...value, kind: undefined, fields, shape: undefined }
}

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
  const castsTo = groupBy(casts, ({ target }) => target)
  const coercionsTo = groupBy(catalog.coercions, ({ target }) => target)
  const operators = catalog.operators.filter((it) => !actsAsBuiltin(it, definitions.get(it.routine)))
  const customized = new Set(
    [...casts.flatMap(({ source, target }) => [source, target]), ...operators.flatMap(({ operands }) => operands)]
      .filter((type) => !isBuiltin(type))
      .map((type) => bottom(type)?.oid)
  )
  const implicit = casts.filter((cast) => cast.implicit)
  const castsAnything = implicit.some(({ source, target }) => isBuiltin(source) && isBuiltin(target))
  const castsRows = implicit.some(({ source, target }) => attributesOf(source) ?? attributesOf(target))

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

  const mayVanish = ({ kind }: Value, { oid }: TypeEntry, explicit: boolean): boolean => {
    if (castsTo.get(oid)?.some((cast) => (explicit || cast.automatic) && (!kind || isBuiltin(cast.source)))) return true
    const target = kindOf(oid)
    // An infinite timestamp has no time of day.
    if (target === "time") return kind !== "time" && kind !== "literal" && kind !== "finite"
    // Since PostgreSQL 18 the null of jsonb casts to NULL.
    return explicit && !isPlain(kind) && (isNumeric(target) || isBuiltin(oid, "bool"))
  }

  const typed: Types["typed"] = (value, type) => {
    const entry = bottom(type)
    const { origins } = value
    if (entry === undefined) return lost(value)
    if (entry.pseudo) return { ...value, kind: undefined, shape: entry.oid === oids.record ? value.shape : undefined }
    const shape = shapeAs(value.shape, entry.oid, never)
    const [kind, attributes] = [kindOf(entry.oid), attributesOf(entry.oid)]
    if (attributes) return { ...rowWith(value, attributes, typed), kind, shape }
    if (value.hollow) return make(value.needs, { kind, origins, shape })
    const elements = entry.element ? (value.elements ?? writtenElements(value)) : undefined
    const staysFinite = value.kind === "finite" && isBuiltin(entry.oid, "date", "timestamp", "timestamptz")
    return { ...value, kind: staysFinite ? "finite" : kind, fields: undefined, elements, shape }
  }

  const convert: Types["convert"] = (value, type, explicit = false) => {
    const entry = bottom(type)
    const isLost = entry !== undefined && value.form !== "never" && mayVanish(value, entry, explicit)
    if (isLost) return typed(lost(value), type)
    const element = bottom(entry?.element)
    // An array is converted element by element.
    if (element && value.elements && (casts.length > 0 || kindOf(element.oid) === "time")) {
      return typed({ ...value, elements: undefined }, type)
    }
    const attributes = entry && value.fields && attributesOf(entry.oid)
    if (!attributes) return typed(value, type)
    return {
      ...rowWith(value, attributes, convert),
      kind: kindOf(entry.oid),
      shape: { kind: "typed", type: entry.oid }
    }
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
    relationOf,
    attributesOf,
    kindOf,
    mayTake,
    typed,
    convert,
    toRow: (value, attributes) => rowWith(value, attributes, convert),
    make: (type, notNull) => typed(make(notNull ? [] : undefined), type),
    coerced: (value) =>
      castsAnything || (implicit.length > 0 && value.kind === undefined && (castsRows || !value.fields))
        ? lost(value)
        : value
  }
}
