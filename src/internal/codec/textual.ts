/** The text route: from the server's text to the values of `wire.ts`. */
import { closure, type PgType } from "../catalog/types.ts"
import { refuse } from "../core/refusal.ts"
import { formatDate, formatTimestamp, type Micros, parseTimestamp, toWholeDays } from "../text/calendar.ts"
import { formatInterval, type IntervalValue, parseInterval } from "../text/intervals.ts"
import * as Literals from "../text/literals.ts"
import { toHex } from "./scalars.ts"
import { shortestFloat4 } from "./wire.ts"

const readTimestamp = (text: string): Micros =>
  parseTimestamp(text) ?? refuse("this connection's DateStyle makes the value unreadable. Set DateStyle to ISO")

const readDate = (text: string): number => toWholeDays(readTimestamp(text))!

export const readInterval = (text: string): IntervalValue =>
  parseInterval(text) ??
  refuse("this connection's IntervalStyle makes the value unreadable. Set IntervalStyle to postgres or iso_8601")

/** Either `bytea_output`. */
export const readBytes = (text: string): Uint8Array => {
  if (text.startsWith("\\x")) return new Uint8Array(Buffer.from(text.slice(2), "hex"))
  const unescape = (_: string, octal?: string): string => (octal ? String.fromCharCode(parseInt(octal, 8)) : "\\")
  return new Uint8Array(Buffer.from(text.replace(/\\(?:\\|([0-7]{3}))/g, unescape), "latin1"))
}

const roundedFloat = (): never =>
  refuse("this connection's extra_float_digits makes the server round the value. Set extra_float_digits to 1")

/**
 * From the server's text to the value of `wire.ts`, one level deep: the parts of a container are still text.
 * `undefined` where the text is the value.
 */
export const textReader = (type: PgType): ((text: string) => unknown) | undefined => {
  switch (type.kind) {
    case "bool":
      return (text) => text === "t"
    case "int2":
    case "int4":
    case "oid":
      return Number
    case "int8":
      return BigInt
    case "float4":
      return type.roundsFloats ? roundedFloat : (text) => shortestFloat4(Math.fround(Number(text)))
    case "float8":
      return type.roundsFloats ? roundedFloat : Number
    case "bytea":
      return readBytes
    case "date":
      return readDate
    case "timestamp":
    case "timestamptz":
      return readTimestamp
    case "timetz":
      return (text) => text.replace(/[+-]\d\d$/, "$&:00")
    case "interval":
      return readInterval
    case "array":
      return (text) => Literals.parseArray(text, type.element.delimiter)
    case "range":
      return Literals.parseRange
    case "multirange":
      return (text) => {
        const items = Literals.parseMultirange(text)
        return { dimensions: [items.length], items }
      }
    case "composite":
      return (text) => {
        const items = Literals.parseComposite(text)
        return items.length < type.attributes.length ? refuse(`${type.display} has lost an attribute`) : items
      }
    default:
      return undefined
  }
}

const followsSettings = (type: PgType): boolean =>
  ["date", "timestamp", "timestamptz", "interval", "bytea"].includes(type.kind) ||
  (type.roundsFloats && type.kind.startsWith("float"))

/** The literal of a container, with the parts that follow the connection's settings respelled so that they do not. */
export const settledText = (type: PgType): ((text: string) => string) => {
  if (!closure([type]).some(followsSettings)) return (text) => text
  const settle = (part: PgType): ((item: Literals.Item) => Literals.Item) => {
    const respell = settledText(part)
    return (item) => (item === null ? null : respell(item))
  }
  switch (type.kind) {
    case "array": {
      const item = settle(type.element)
      const { delimiter } = type.element
      return (text) => {
        const { dimensions, items } = Literals.parseArray(text, delimiter)
        return Literals.arrayBounds(text) + Literals.formatArray({ dimensions, items: items.map(item) }, delimiter)
      }
    }
    case "range": {
      const bound = settle(type.element)
      return (text) => {
        const [lower, upper, ...flags] = Literals.parseRange(text)
        return Literals.formatRange([bound(lower), bound(upper), ...flags])
      }
    }
    case "multirange": {
      const range = settledText(type.element)
      return (text) => Literals.formatMultirange(Literals.parseMultirange(text).map(range))
    }
    case "composite": {
      const parts = type.attributes.map((attribute) => settle(attribute.type))
      return (text) =>
        Literals.formatComposite(Literals.parseComposite(text).map((item, i) => parts[i]?.(item) ?? item))
    }
    case "date":
      return (text) => formatDate(readDate(text), "sql")
    case "timestamp":
    case "timestamptz":
      return (text) => formatTimestamp(readTimestamp(text), "sql", type.kind === "timestamp" ? "" : "Z")
    case "interval":
      return (text) => formatInterval(readInterval(text))
    case "bytea":
      return (text) => toHex(readBytes(text))
    default:
      return roundedFloat
  }
}
