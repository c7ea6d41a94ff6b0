/** What converting a value to a type can do to it. */
import { groupBy } from "../../../../internal/core/records.ts"
import type { RelationColumn } from "../../../catalog/relations.ts"
import type { TypeEntry } from "../../../catalog/types.ts"
import { merge } from "./merging.ts"
import { oids, shapeAs } from "./shapes.ts"
import type { Types } from "./types.ts"
import { absent, type Field, isNumeric, isPlain, make, never, unknown, type Value, writtenElements } from "./value.ts"

type Attributes = ReadonlyArray<Pick<RelationColumn, "name" | "type">>

export interface Conversions {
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

const rowWith = (value: Value, attributes: Attributes, change: Conversions["typed"]): Value => {
  const given = value.fields?.length === attributes.length ? fieldsFor(attributes, value.fields) : undefined
  const fields = attributes.map(({ name, type }, i) => {
    const field = given?.[i] ?? (value.form === "never" ? never() : value.form ? absent() : unknown())
    return { name, value: change(field, type) }
  })
  return { ...value, kind: undefined, fields, shape: undefined }
}

export const makeConversions = ({ attributesOf, bottom, casts, isBuiltin, kindOf }: Types): Conversions => {
  const castsTo = groupBy(casts, ({ target }) => target)
  const implicit = casts.filter((cast) => cast.implicit)
  const castsAnything = implicit.some(({ source, target }) => isBuiltin(source) && isBuiltin(target))
  const castsRows = implicit.some(({ source, target }) => attributesOf(source) ?? attributesOf(target))

  const mayVanish = ({ kind }: Value, { oid }: TypeEntry, explicit: boolean): boolean => {
    if (castsTo.get(oid)?.some((cast) => (explicit || cast.automatic) && (!kind || isBuiltin(cast.source)))) return true
    const target = kindOf(oid)
    // An infinite timestamp has no time of day.
    if (target === "time") return kind !== "time" && kind !== "literal" && kind !== "finite"
    // Since PostgreSQL 18 the null of jsonb casts to NULL.
    return explicit && !isPlain(kind) && (isNumeric(target) || isBuiltin(oid, "bool"))
  }

  const typed: Conversions["typed"] = (value, type) => {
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

  const convert: Conversions["convert"] = (value, type, explicit = false) => {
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
