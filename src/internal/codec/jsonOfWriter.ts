/** Writes `Pg.JsonOf` as `to_jsonb` would write the rows, so that `jsonb_populate_record` reads it exactly. */
import * as Redacted from "effect/Redacted"
import { maxJsonDepth } from "../core/limits.ts"
import { getData } from "../core/records.ts"
import { at, refuse } from "../core/refusal.ts"
import { formatInterval } from "../text/intervals.ts"
import { formatRange, type Item } from "../text/literals.ts"
import { cutName, snakeCase } from "../text/names.ts"
import { checkText } from "../text/strings.ts"
import { writeJson } from "./json.ts"
import { conversions } from "./scalars.ts"
import { type Field, isEncodedBy, type LeafKind, type Shape, sqlNameOf } from "./shape.ts"
import { apply } from "./wire.ts"

/** The server's text for a value that JSON has only as a number or a string, else `undefined`. */
const textOf = (shape: Shape, value: unknown): string | undefined => {
  if (shape.kind === "record" && shape.pg !== undefined) {
    const [a, b, c, d, e] = shape.fields().map(({ key }) => getData(value as object, key))
    if (shape.pg !== "range") return formatInterval([a as number, b as number, c as bigint])
    const bound = (part: unknown): Item =>
      part === null ? null : (textOf(shape.fields()[0]!.shape, part) ?? String(part))
    return formatRange([bound(a), bound(b), c === true, d === true, e === true])
  }
  const kind = shape.kind as LeafKind
  if (kind === "string") return undefined
  const conversion = conversions.numeric[kind] ?? conversions.timestamptz[kind] ?? conversions.bytea[kind]
  return conversion && (apply(conversion.write, value) as string)
}

const keyOf = (field: Field): string =>
  cutName(sqlNameOf(field) === field.key ? snakeCase(field.key) : sqlNameOf(field))

const write = (shape: Shape, value: unknown, depth: number): string => {
  if (depth > maxJsonDepth) refuse(`the JSON is nested deeper than the limit of ${maxJsonDepth} levels`)
  if (value === null) return "null"
  const member = shape.members?.find((one) => isEncodedBy(one)(value))
  if (member !== undefined) return write(member, value, depth)
  const text = textOf(shape, value)
  if (text !== undefined) return /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/.test(text) ? text : writeJson(text)
  const part = (step: string | number, inner: Shape, item: unknown): string =>
    depth < 8 ? at(step, () => write(inner, item, depth + 1)) : write(inner, item, depth + 1)
  const object = (fields: ReadonlyArray<Field>, nameOf: (field: Field) => string): string => {
    const entries = fields.flatMap((field) => {
      const item = getData(value as object, field.key)
      return item === undefined ? [] : `${writeJson(nameOf(field))}:${part(field.key, field.shape, item)}`
    })
    return `{${entries.join(",")}}`
  }
  switch (shape.kind) {
    case "jsonOf":
      return write(shape.element(), value, depth)
    case "redacted":
      return write(shape.element(), Redacted.value(value as Redacted.Redacted<unknown>), depth)
    case "jsonText":
      return checkJson(value as string)
    case "record":
      return object(shape.fields(), keyOf)
    case "map":
      return object(
        Object.keys(value as object).map((key) => ({ key, shape: shape.valueAt(key) })),
        ({ key }) => key
      )
    case "array": {
      const items = value as ReadonlyArray<unknown>
      const element = shape.element()
      return `[${items.map((item, i) => part(i, shape.itemAt?.(i, items.length) ?? element, item)).join(",")}]`
    }
    default:
      return writeJson(value)
  }
}

/** Text that is not one value could add keys to the object around it. */
const checkJson = (text: string): string => {
  try {
    JSON.parse(text)
  } catch {
    refuse("Pg.JsonText must be JSON")
  }
  return checkText(text)
}

export const writeJsonOf = (shape: Shape, value: unknown): string => write(shape, value, 0)
