/** Compiles a shape and a type into the function that decodes a value. */
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import * as SchemaParser from "effect/SchemaParser"
import { type CollectionType, isJson, type PgType } from "../catalog/types.ts"
import { hasSucceeded } from "../core/eager.ts"
import { maxArrayDimensions } from "../core/limits.ts"
import { at, attempt, Refusal, refuse, within } from "../core/refusal.ts"
import { markAllClean } from "../core/tracking.ts"
import { formatInterval } from "../text/intervals.ts"
import type { ArrayValue } from "../text/literals.ts"
import { assembler, type Cell } from "./assembler.ts"
import { extensionConversion } from "./extensions.ts"
import { attributesOf, type Slot, slotsOf } from "./fields.ts"
import { readJsonOf } from "./jsonOfReader.ts"
import { mayHoldModels } from "./mentions.ts"
import { checkDepth, fitsJson, isText, mismatch } from "./mismatch.ts"
import { conversions, type Conversions } from "./scalars.ts"
import { isOpen, type LeafKind, type Shape, unknownShape } from "./shape.ts"
import { settledText, textReader } from "./textual.ts"
import { apply, type Decode } from "./wire.ts"

export interface DecodeMode {
  /** The input is the server's text, not yet a value of `wire.ts`. */
  readonly textual: boolean
  /**
   * Give the schema's type side, not its encoded side. This is the fast route. When it throws, the caller decodes the
   * encoded side with Schema, which explains the failure or runs what is asynchronous.
   */
  readonly typed: boolean
}

/** Thrown while compiling for the binary route, where the schema asks for a container's text. */
export const needsText = new Error("needs the text route")

const askSchema = new Error("left to Schema")

const leaveToSchema = (): never => {
  throw askSchema
}

const chain = (first: Decode | undefined, second: Decode | undefined): Decode | undefined =>
  first && second ? (value) => apply(second, first(value)) : (first ?? second)

/** Hands one node's encoded value to Schema. */
export const throughSchema = (shape: Shape, encoded: Decode): Decode => {
  const parse = SchemaParser.decodeUnknownEffect(Schema.make<Schema.Codec<unknown>>(shape.ast))
  const holdsModels = mayHoldModels(shape.ast)
  return (value) => {
    const result = parse(encoded(value))
    if (!hasSucceeded(result)) return leaveToSchema()
    if (holdsModels) markAllClean(result.value)
    return result.value
  }
}

/** Schema may give a default to a field that has no column. */
export const isPlainRecord = (shape: Shape, slots: ReadonlyArray<Slot>): boolean =>
  shape.plain && (shape.kind !== "record" || shape.fields().length === slots.length)

/** Reads a slot from the attribute at its first hop, through any `base_`. */
export const slotDecoder = (slot: Slot, mode: DecodeMode): Decode =>
  slot.hops.slice(1).reduceRight<Decode>(
    (inner, { index }, i) => {
      const split = (mode.textual ? textReader(slot.hops[i]!.attribute.type) : undefined) ?? ((value: unknown) => value)
      return (value) => apply(inner, value === null ? null : (split(value) as ReadonlyArray<unknown>)[index])
    },
    at(slot.name, () => decoder(slot.shape, slot.type, mode))
  )

const recordDecoder = (shape: Shape, type: PgType, mode: DecodeMode): Decode => {
  const slots = slotsOf(shape, attributesOf(type)!, type.display)
  const typed = mode.typed && isPlainRecord(shape, slots)
  // An interval's parts are numbers on either route, and a range's flags are booleans.
  const modeOf = (index: number): DecodeMode => ({
    typed,
    textual: mode.textual && (type.kind === "composite" || (type.kind === "range" && index < 2))
  })
  const cells = slots.map((slot): Cell => {
    const { index } = slot.hops[0]
    return { key: slot.key, name: slot.name, index, decode: slotDecoder(slot, modeOf(index)) }
  })
  const assemble = assembler(shape, cells, typed)
  return typed === mode.typed ? assemble : throughSchema(shape, assemble)
}

const nest = (items: Array<unknown>, dimensions: ReadonlyArray<number>): Array<unknown> =>
  dimensions
    .slice(1)
    .reduceRight(
      (flat, length) =>
        Array.from({ length: flat.length / length }, (_, i) => flat.slice(i * length, (i + 1) * length)),
      items
    )

/** The catalog does not say how many dimensions an array has, so there is an element decoder for each that fits. */
const arrayDecoder = (shape: Shape, type: CollectionType, mode: DecodeMode): Decode => {
  const compiled = new Map<Shape, Decode | Refusal>()
  const byDepth: Array<Decode | Refusal> = []
  let plain = true
  for (let level = shape; byDepth.length < maxArrayDimensions && (level.kind === "array" || isOpen(level));) {
    plain &&= level.plain
    const element = (level = level.kind === "array" ? level.element() : unknownShape)
    const step = compiled.get(element) ?? attempt(() => decoder(element, type.element, mode))
    compiled.set(element, step)
    byDepth.push(mode.typed && !plain && !(step instanceof Refusal) ? leaveToSchema : step)
  }
  if (byDepth.every((step) => step instanceof Refusal)) throw byDepth.at(-1)
  return ({ dimensions, items }: ArrayValue<unknown>) => {
    if (items.length === 0) return []
    const step = byDepth[dimensions.length - 1]
    if (typeof step !== "function") {
      return refuse(`the array has ${dimensions.length} dimension(s). Nest Schema.Array that many times`)
    }
    const decoded: Array<unknown> = []
    try {
      for (const item of items) decoded.push(apply(step, item))
    } catch (thrown) {
      throw within(decoded.length, thrown)
    }
    return dimensions.length === 1 ? decoded : nest(decoded, dimensions)
  }
}

const scalarDecoder = (shape: Shape, type: PgType, table: Conversions): Decode | undefined => {
  const kind = isOpen(shape) ? Object.keys(table)[0] : isText(shape) ? "string" : shape.kind
  return (table[kind as LeafKind] ?? mismatch(shape.kind, type)).read
}

/** For a value that is not NULL. `undefined` where it needs no work. */
const valueDecoder = (shape: Shape, type: PgType, mode: DecodeMode): Decode | undefined => {
  if (shape.kind === "redacted")
    return chain(valueDecoder(shape.element(), type, mode), (value) => Redacted.make(value))
  const extension = extensionConversion(shape, type)
  if (extension !== undefined) return extension.read
  const parse = mode.textual ? textReader(type) : undefined
  switch (type.kind) {
    case "json":
    case "jsonb":
      if (shape.kind === "jsonText") return undefined
      if (shape.kind === "jsonOf") return (text: string) => readJsonOf(shape, text)
      return fitsJson(shape) ? (text: string) => JSON.parse(text) : mismatch(shape.kind, type)
    case "array":
    case "multirange":
    case "range":
    case "composite":
    case "interval": {
      if (isText(shape)) {
        if (type.kind === "interval") return chain(parse, formatInterval)
        if (!mode.textual) throw needsText
        return settledText(type)
      }
      const list = type.kind === "array" || type.kind === "multirange"
      if (!isOpen(shape) && shape.kind !== (list ? "array" : "record")) return mismatch(shape.kind, type)
      return chain(parse, list ? arrayDecoder(shape, type, mode) : recordDecoder(shape, type, mode))
    }
    default: {
      const zoned = type.kind === "timestamp" && shape.kind === "string" && shape.needsOffset
      return chain(parse, scalarDecoder(shape, type, conversions[zoned ? "timestamptz" : type.kind]))
    }
  }
}

/** Whether the column's type and conversion prove everything that Schema would check at this level. */
const isProved = (shape: Shape, type: PgType): boolean => {
  if (!shape.plain) return false
  if (isJson(type)) return shape.kind === "unknown" || shape.kind === "jsonText"
  if (extensionConversion(shape, type)) {
    const element = shape.kind === "array" ? shape.element() : undefined
    return element?.kind === "number" && element.plain && !element.integer
  }
  return shape.kind !== "number" || !shape.integer || type.kind === "oid" || type.kind.startsWith("int")
}

/** `unpack` comes first, for a column that arrives in another form than the value of `wire.ts`. */
export const decoder = (shape: Shape, type: PgType, mode: DecodeMode, unpack?: Decode): Decode => {
  checkDepth(type)
  if (mode.typed && !isProved(shape, type)) {
    return throughSchema(shape, decoder(shape, type, { ...mode, typed: false }, unpack))
  }
  const decode = chain(unpack, valueDecoder(shape, type, mode))
  if (mode.typed && !shape.nullable) {
    return decode ? (value) => (value === null ? leaveToSchema() : decode(value)) : (value) => value ?? leaveToSchema()
  }
  return decode ? (value) => (value === null ? null : decode(value)) : (value) => value
}
