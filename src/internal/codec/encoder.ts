/** Compiles a shape and a type into the function that writes a value as the text that the server reads. */
import * as BigDecimal from "effect/BigDecimal"
import * as DateTime from "effect/DateTime"
import * as Redacted from "effect/Redacted"
import { type Attribute, type CollectionType, isBuiltin, isJson, type PgType } from "../catalog/types.ts"
import { maxArrayDimensions } from "../core/limits.ts"
import { getData, groupBy } from "../core/records.ts"
import { at, attempt, Refusal, refuse, within } from "../core/refusal.ts"
import { formatInterval, type IntervalValue } from "../text/intervals.ts"
import * as Literals from "../text/literals.ts"
import { checkText } from "../text/strings.ts"
import { extensionConversion } from "./extensions.ts"
import { attributesOf, type Slot, slotsOf } from "./fields.ts"
import { isInstant } from "./instant.ts"
import { writeJson } from "./json.ts"
import { writeJsonOf } from "./jsonOfWriter.ts"
import { checkDepth, fitsJson, isText, mismatch } from "./mismatch.ts"
import { conversions } from "./scalars.ts"
import { isOpen, type LeafKind, type Shape, unknownShape } from "./shape.ts"

/** From a schema's encoded side to the text that the server reads, or `null` for NULL. */
export type Encode = (value: unknown) => Literals.Item

/** For a value that is not NULL. It takes `never` because Schema has already checked the value. */
type Write = (value: never) => string

const shapeOfValue = (value: unknown): Shape => {
  const kind = typeof value
  const leaf = (found: LeafKind): Shape => ({ ...unknownShape, kind: found })
  if (kind === "string" || kind === "number" || kind === "bigint" || kind === "boolean") return leaf(kind)
  if (value instanceof Uint8Array) return leaf("bytes")
  if (value instanceof Date) return leaf("date")
  if (isInstant(value)) return leaf("instant")
  if (DateTime.isDateTime(value)) return leaf("dateTime")
  if (BigDecimal.isBigDecimal(value)) return leaf("bigDecimal")
  if (Redacted.isRedacted(value)) return { ...unknownShape, kind: "redacted", element: () => unknownShape }
  if (Array.isArray(value)) {
    const element = value.find((item) => item !== null)
    return {
      ...unknownShape,
      kind: "array",
      element: () => (Array.isArray(element) ? shapeOfValue(element) : unknownShape)
    }
  }
  const fields = Object.keys(value as object).map((key) => ({ key, shape: unknownShape }))
  return { ...unknownShape, kind: "record", fields: () => fields }
}

/** The fewest dimensions at which the element fits, so an array inside `jsonb[]` is JSON. */
const elementEncoder = (shape: Shape, type: CollectionType, depth: number): readonly [Encode, depth: number] => {
  const element = shape.kind === "array" ? shape.element() : unknownShape
  const encode = attempt(() => encoder(element, type.element))
  if (!(encode instanceof Refusal)) return [encode, depth]
  if (element.kind !== "array" || type.kind !== "array") throw encode
  if (depth === maxArrayDimensions) refuse(`an array has a limit of ${maxArrayDimensions} dimensions`)
  return elementEncoder(element, type, depth + 1)
}

const arrayWriter = (shape: Shape, type: CollectionType): Write => {
  const [encode, depth] = elementEncoder(shape, type, 1)
  return (value: ReadonlyArray<unknown>) => {
    const dimensions: Array<number> = []
    const items: Array<Literals.Item> = []
    const collect = (list: unknown, level: number): void => {
      if (!Array.isArray(list) || (dimensions[level] ??= list.length) !== list.length) {
        return refuse("an array of several dimensions must be rectangular")
      }
      if (level > 0 && list.length === 0) refuse("PostgreSQL cannot keep an empty array inside an array")
      let i = 0
      try {
        for (; i < list.length; i++) {
          if (level + 1 < depth) collect(list[i], level + 1)
          else items.push(encode(list[i]))
        }
      } catch (thrown) {
        throw within(i, thrown)
      }
    }
    collect(value, 0)
    return type.kind === "array"
      ? Literals.formatArray({ dimensions, items }, type.element.delimiter)
      : Literals.formatMultirange(items.map((item) => item ?? refuse("a multirange cannot hold NULL")))
  }
}

/** The text of each attribute. One that no field names is NULL. */
const itemsWriter = (
  attributes: ReadonlyArray<Attribute>,
  slots: ReadonlyArray<Slot>,
  level: number
): ((record: object) => Array<Literals.Item>) => {
  const byIndex = groupBy(slots, (slot) => slot.hops[level]!.index)
  const writers = attributes.map(({ type }, index): ((record: object) => Literals.Item) => {
    const here = byIndex.get(index)
    if (here === undefined) return () => null
    const own = here.find((slot) => slot.hops.length === level + 1)
    if (own === undefined) {
      const parent = itemsWriter(attributesOf(type)!, here, level + 1)
      return (record) => Literals.formatComposite(parent(record))
    }
    const encode = at(own.key, () => encoder(own.shape, type))
    return (record) => at(own.key, () => encode(getData(record, own.key)))
  })
  return (record) => writers.map((write) => write(record))
}

const recordWriter = (shape: Shape, type: PgType): Write => {
  const attributes = attributesOf(type)!
  const slots = slotsOf(shape, attributes, type.display)
  const homeless = shape.kind === "record" ? shape.fields().filter(({ key }) => !slots.some((s) => s.key === key)) : []
  if (type.kind !== "composite" && slots.length < attributes.length) mismatch(shape.kind, type)
  const write = itemsWriter(attributes, slots, 0)
  return (record: object) => {
    const lost = homeless.find(({ key }) => getData(record, key) !== undefined)
    if (lost !== undefined) refuse(`${type.display} has no column for the field ${lost.key}`)
    const items = write(record)
    if (type.kind === "composite") return attributes.length === 0 ? "()" : Literals.formatComposite(items)
    const [a = null, b = null, c, d, e] = items
    if (type.kind === "range") return Literals.formatRange([a, b, c === "true", d === "true", e === "true"])
    return formatInterval([Number(a), Number(b), BigInt(c ?? 0)] satisfies IntervalValue)
  }
}

/** The server would cut a longer one short. */
const writeName = (value: string): string =>
  Buffer.byteLength(value) < 64 ? checkText(value) : refuse("a name holds at most 63 bytes")

const writer = (shape: Shape, type: PgType): Write => {
  if (shape.kind === "redacted") {
    const encode = encoder(shape.element(), type)
    return (value: Redacted.Redacted<unknown>) => encode(Redacted.value(value)) ?? refuse("a Redacted cannot be NULL")
  }
  if (isJson(type)) {
    if (shape.kind === "jsonOf") return (value) => writeJsonOf(shape, value)
    return shape.kind === "jsonText" ? checkText : fitsJson(shape) ? writeJson : mismatch(shape.kind, type)
  }
  const extension = extensionConversion(shape, type)
  if (extension !== undefined) return extension.write
  if (isOpen(shape)) return (value) => writer(shapeOfValue(value), type)(value)
  switch (type.kind) {
    case "array":
    case "multirange":
      return isText(shape) ? checkText : shape.kind === "array" ? arrayWriter(shape, type) : mismatch(shape.kind, type)
    case "composite":
    case "range":
    case "interval":
      return isText(shape)
        ? checkText
        : shape.kind === "record"
          ? recordWriter(shape, type)
          : mismatch(shape.kind, type)
    default: {
      const table = conversions[type.kind as keyof typeof conversions]
      const conversion = table[isText(shape) ? "string" : (shape.kind as LeafKind)] ?? mismatch(shape.kind, type)
      return isBuiltin(type.base ?? type, "name") ? writeName : conversion.write
    }
  }
}

/** Refuses at once if no value of the shape could be written as the type. */
export const encoder = (shape: Shape, type: PgType): Encode => {
  checkDepth(type)
  const write = writer(shape, type)
  return (value) => (value === null || value === undefined ? null : write(value as never))
}

export const fits = (shape: Shape, type: PgType): boolean => !(attempt(() => encoder(shape, type)) instanceof Refusal)

/** For a shape that fits: false if it does so only as any type fits a string, or any schema fits JSON. */
export const isNatural = (shape: Shape, type: PgType): boolean => {
  if (shape.kind === "unknown") return true
  if (shape.kind === "redacted") return isNatural(shape.element(), type)
  if (shape.kind === "jsonOf") return true
  if (shape.kind === "json" || shape.kind === "jsonText" || isJson(type)) {
    return isJson(type) && (isOpen(shape) || shape.kind === "jsonText")
  }
  if (shape.kind === "array") {
    const element = shape.element()
    return "element" in type && isNatural(element, fits(element, type.element) ? type.element : type)
  }
  if (shape.kind === "record" || shape.kind === "map") return attributesOf(type) !== undefined
  const conversion = conversions[type.kind as keyof typeof conversions]?.[shape.kind]
  return conversion !== undefined && !conversion.fallback
}
