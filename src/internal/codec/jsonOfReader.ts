/**
 * Reads `Pg.JsonOf`: JSON that SQL built from rows. JSON does not say what type a value had, so the schema alone chooses
 * each conversion. The result is the schema's encoded side.
 */
import * as BigDecimal from "effect/BigDecimal"
import * as Redacted from "effect/Redacted"
import { getData, setOwn } from "../core/records.ts"
import { attempt, Refusal, refuse, within } from "../core/refusal.ts"
import { formatTimestamp, parseTimestamp } from "../text/calendar.ts"
import { type JsonNode, parseJsonTree } from "../text/jsonTree.ts"
import { type Item, parseMultirange, parseRange } from "../text/literals.ts"
import { matchNames, suggest } from "../text/names.ts"
import { parentAttribute } from "./fields.ts"
import { schemaName } from "./mismatch.ts"
import { conversions } from "./scalars.ts"
import { isEncodedBy, type LeafKind, type Shape, sqlNameOf } from "./shape.ts"
import { readBytes, readInterval } from "./textual.ts"
import { apply } from "./wire.ts"

type Read = (node: JsonNode) => unknown
type ObjectNode = JsonNode & { readonly kind: "object" }

const misfit = (shape: Shape, node: JsonNode): never =>
  refuse(`${schemaName(shape.kind)} does not fit this JSON ${node.kind}`)

const decimal = /^-?\d+(?:\.\d+)?(?:[eE][+-]?\d{1,4})?$|^NaN$|^-?Infinity$/

/** A whole number that a `number` would change is an int8, not a float. */
const toNumber = (text: string): unknown => {
  const value = apply(conversions.numeric.number!.read!, text) as number
  const exact =
    Number.isSafeInteger(value) ||
    !/^-?\d+$/.test(text) ||
    BigDecimal.equals(BigDecimal.fromStringUnsafe(text), BigDecimal.fromNumberUnsafe(value))
  return exact ? value : refuse("the integer is too large for a number. Use Schema.BigInt")
}

/** Under either `bytea_output`. */
const isByteaText = (text: string): boolean =>
  text.startsWith("\\x")
    ? text.length % 2 === 0 && !/[^\da-f]/i.test(text.slice(2))
    : !/[^ -[\]-~]/.test(text.replace(/\\(?:\\|[0-3][0-7]{2})/g, ""))

/** From the text of a JSON string, number or boolean. `undefined` where it is not such a value. */
const leafReader = (shape: Shape): ((text: string) => unknown) => {
  const kind = shape.kind as LeafKind
  switch (kind) {
    case "string":
      if (!("needsOffset" in shape && shape.needsOffset)) return (text) => text
      return (text) => {
        const micros = parseTimestamp(text)
        return micros === undefined ? text : formatTimestamp(micros, "iso", "Z")
      }
    case "number":
      return (text) => (decimal.test(text) ? toNumber(text) : undefined)
    case "bigint":
    case "bigDecimal":
      return (text) => (decimal.test(text) ? apply(conversions.numeric[kind]!.read!, text) : undefined)
    case "boolean":
      return (text) => (text === "true" ? true : text === "false" ? false : undefined)
    case "instant":
    case "date":
    case "dateTime":
      return (text) => {
        const micros = parseTimestamp(text)
        return micros === undefined ? undefined : apply(conversions.timestamptz[kind]!.read!, micros)
      }
    case "bytes":
      return (text) => (isByteaText(text) ? readBytes(text) : undefined)
    default:
      return () => undefined
  }
}

const textNode = (item: Item): JsonNode =>
  item === null ? { kind: "null", source: "null" } : { kind: "string", value: item, source: JSON.stringify(item) }

/** A range, a multirange, an interval or a vector is a string in JSON. This gives its parts. */
const partsOfText = (shape: Shape, text: string): JsonNode | undefined => {
  const object = (keys: ReadonlyArray<string>, parts: ReadonlyArray<unknown>): JsonNode => ({
    kind: "object",
    keys,
    items: parts.map((part) => textNode(part === null ? null : String(part))),
    source: text
  })
  if (shape.kind === "record" && shape.pg !== undefined) {
    const keys = shape.fields().map(({ key }) => key)
    return object(keys, shape.pg === "range" ? parseRange(text) : readInterval(text))
  }
  const element = shape.kind === "array" ? shape.element() : undefined
  if (element?.kind === "number" && text[0] === "[") return parseJsonTree(text)
  if (element?.kind !== "record" || element.pg !== "range") return undefined
  return { kind: "array", items: parseMultirange(text).map(textNode), source: text }
}

/** With the keys of any `base_` after its own. */
const withParents = (node: ObjectNode): Pick<ObjectNode, "items" | "keys"> => {
  const parent = node.items[node.keys.indexOf(parentAttribute)]
  if (parent?.kind !== "object") return node
  const { items, keys } = withParents(parent)
  return { keys: [...node.keys, ...keys], items: [...node.items, ...items] }
}

const readAt = (step: string | number, shape: Shape, node: JsonNode): unknown => {
  try {
    return readerOf(shape)(node)
  } catch (thrown) {
    throw within(step, thrown)
  }
}

/** The objects of one aggregate all have the same keys, so the last matching is kept. */
const recordReader = (shape: Shape & { readonly kind: "record" }): ((node: ObjectNode) => object) => {
  const fields = shape.fields()
  const names = fields.map(sqlNameOf)
  let last: { readonly keys: ReadonlyArray<string>; readonly indexes: ReadonlyArray<number> } | undefined
  return (node) => {
    const { items, keys } = withParents(node)
    if (last?.keys.length !== keys.length || last.keys.some((key, i) => key !== keys[i])) {
      last = { keys, indexes: matchNames(names, keys) }
    }
    const { indexes } = last
    const record: Record<string, unknown> = {}
    fields.forEach(({ key, shape }, i) => {
      const index = indexes[i]!
      if (index !== -1) setOwn(record, key, readAt(keys[index]!, shape, items[index]!))
      else if (!shape.optional) refuse(`the JSON object has no key for the field ${key}.${suggest(key, keys)}`)
    })
    return record
  }
}

const containerReader = (shape: Shape): ((node: JsonNode) => object | undefined) | undefined => {
  switch (shape.kind) {
    case "record": {
      const read = recordReader(shape)
      return (node) => (node.kind === "object" ? read(node) : undefined)
    }
    case "map":
      return (node) =>
        node.kind === "object"
          ? Object.fromEntries(node.keys.map((key, i) => [key, readAt(key, shape.valueAt(key), node.items[i]!)]))
          : undefined
    case "array": {
      const element = shape.element()
      return (node) =>
        node.kind === "array"
          ? node.items.map((item, i) => readAt(i, shape.itemAt?.(i, node.items.length) ?? element, item))
          : undefined
    }
    default:
      return undefined
  }
}

/** False if a literal field, such as a tag, rules the member out. That spares reading the rest of it. */
const tagsMatch = (shape: Shape): ((node: JsonNode) => boolean) => {
  if (shape.kind !== "record") return () => true
  const tags = shape.fields().filter(({ shape }) => shape.ast._tag === "Literal" && !shape.optional)
  const read = recordReader({ ...shape, fields: () => tags })
  const tests = tags.map(({ key, shape }) => ({ key, accepts: isEncodedBy(shape) }))
  return (node) => {
    if (node.kind !== "object") return true
    const found = attempt(() => read(node))
    return !(found instanceof Refusal) && tests.every(({ accepts, key }) => accepts(getData(found, key)))
  }
}

const bareKinds = new Set<Shape["kind"]>(["number", "bigint", "bigDecimal", "boolean"])

/** The first member that takes the value. One that would take a number for a string, or the reverse, is tried last. */
const unionReader = (shapes: ReadonlyArray<Shape>): Read => {
  const members = shapes.map((shape) => ({ shape, mayBe: tagsMatch(shape), accepts: isEncodedBy(shape) }))
  const forStrings = members.toSorted(
    (a, b) => Number(bareKinds.has(a.shape.kind)) - Number(bareKinds.has(b.shape.kind))
  )
  const forOthers = members.toSorted((a, b) => Number(a.shape.kind === "string") - Number(b.shape.kind === "string"))
  return (node) => {
    const candidates = (node.kind === "string" ? forStrings : forOthers).filter(({ mayBe }) => mayBe(node))
    if (candidates.length === 1) return readerOf(candidates[0]!.shape)(node)
    for (const { accepts, shape } of candidates) {
      const value = attempt(() => readerOf(shape)(node))
      if (!(value instanceof Refusal) && accepts(value)) return value
    }
    return refuse(`no member of the union fits this JSON ${node.kind}`)
  }
}

/** For a node that is not `null`. */
const compile = (shape: Shape): Read => {
  if (shape.members !== undefined) return unionReader(shape.members)
  if (shape.kind === "jsonOf") return (node) => readerOf(shape.element())(node)
  if (shape.kind === "redacted") return (node) => Redacted.make(readerOf(shape.element())(node))
  if (shape.kind === "unknown" || shape.kind === "json") return ({ source }) => JSON.parse(source)
  if (shape.kind === "jsonText") return ({ source }) => source
  const container = containerReader(shape)
  if (container !== undefined) {
    return (node) =>
      container((node.kind === "string" && partsOfText(shape, node.value)) || node) ?? misfit(shape, node)
  }
  const read = leafReader(shape)
  return (node) =>
    ("items" in node ? undefined : read("value" in node ? node.value : node.source)) ?? misfit(shape, node)
}

/** Compiled when a value first needs it, because a schema may be recursive. */
const readers = new WeakMap<Shape, Read>()

const readerOf = (shape: Shape): Read => {
  let read = readers.get(shape)
  if (read === undefined) {
    const present = compile(shape)
    readers.set(shape, (read = (node) => (node.kind === "null" ? null : present(node))))
  }
  return read
}

export const readJsonOf = (shape: Shape, text: string): unknown => readerOf(shape)(parseJsonTree(text))
