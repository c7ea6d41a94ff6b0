/** Pairs the fields of a record schema with columns or attributes. */
import type { Attribute, PgType } from "../catalog/types.ts"
import { groupBy } from "../core/records.ts"
import { refuse } from "../core/refusal.ts"
import { matchNames, matchParameters, suggest } from "../text/names.ts"
import { type Field, type Shape, sqlNameOf, unknownShape } from "./shape.ts"

/** One step into a record: the attribute, and its place among its siblings. */
export interface AttributeHop {
  readonly index: number
  readonly attribute: Attribute
}

/** A field and the attribute that holds it. All hops but the last are `base_`. */
export interface Slot extends Field {
  readonly hops: readonly [AttributeHop, ...Array<AttributeHop>]
  readonly name: string
  readonly type: PgType
}

export const parentAttribute = "base_"

const scalarOf = (owner: PgType, kind: "bool" | "int4" | "int8"): PgType => ({
  ...owner,
  kind,
  labels: [],
  display: kind
})

/** Intervals and ranges are read and written as records too, with the fields of their `Pg` schemas. */
export const attributesOf = (type: PgType): ReadonlyArray<Attribute> | undefined => {
  const scalars = (kind: "bool" | "int4" | "int8", ...names: Array<string>): Array<Attribute> =>
    names.map((name) => ({ name, type: scalarOf(type, kind) }))
  switch (type.kind) {
    case "composite":
      return type.attributes
    case "interval":
      return [...scalars("int4", "months", "days"), ...scalars("int8", "microseconds")]
    case "range":
      return [
        ...["lower", "upper"].map((name) => ({ name, type: type.element })),
        ...scalars("bool", "lowerInclusive", "upperInclusive", "empty")
      ]
    default:
      return undefined
  }
}

/** A type's own attributes, then those of its parents. */
const flatten = (attributes: ReadonlyArray<Attribute>): ReadonlyArray<Slot["hops"]> => {
  const own = attributes.map((attribute, index): Slot["hops"] => [{ index, attribute }])
  const parent = own.find(([{ attribute }]) => attribute.name === parentAttribute)?.[0]
  if (parent?.attribute.type.kind !== "composite") return own
  return [...own, ...flatten(parent.attribute.type.attributes).map((hops): Slot["hops"] => [parent, ...hops])]
}

const slotOf = (field: Field, hops: Slot["hops"]): Slot => {
  const { name, type } = hops.at(-1)!.attribute
  return { ...field, hops, name, type }
}

const refuseTwins = (attributes: ReadonlyArray<Attribute>, slots: ReadonlyArray<Slot>): ReadonlyArray<Slot> => {
  const byName = groupBy(attributes, ({ name }) => name)
  const twin = slots.find(({ name }) => (byName.get(name)?.length ?? 0) > 1)
  return twin === undefined ? slots : refuse(`several columns are named ${twin.name}. Give them aliases`)
}

/** Pairs a record's fields with attributes. Any other shape takes every attribute under its own name. */
export const slotsOf = (shape: Shape, attributes: ReadonlyArray<Attribute>, owner: string): ReadonlyArray<Slot> => {
  if (shape.kind !== "record") {
    const all = attributes.map((attribute, index) =>
      slotOf({ key: attribute.name, shape: unknownShape }, [{ index, attribute }])
    )
    return refuseTwins(attributes, all)
  }
  const paths = flatten(attributes)
  const names = paths.map((hops) => hops.at(-1)!.attribute.name)
  const fields = shape.fields()
  const keys = fields.map(sqlNameOf)
  const plain = matchNames(keys, names)
  const indexes = attributes[0]?.isParameter ? matchParameters(keys, names) : plain
  const slots = fields.flatMap((field, i) => {
    // An optional field is absent when it has no column, so a prefix is not tried for it.
    const hops = paths[(field.shape.optional ? plain : indexes)[i]!]
    if (hops !== undefined) return [slotOf(field, hops)]
    if (field.shape.optional) return []
    const near = suggest(field.key, names)
    return refuse(`${owner} has no column for the field ${field.key}. It has: ${names.join(", ") || "none"}.${near}`)
  })
  return refuseTwins(attributes, slots)
}
