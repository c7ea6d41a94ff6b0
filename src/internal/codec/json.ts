/** Writes a JSON argument. */
import * as DateTime from "effect/DateTime"
import * as Redacted from "effect/Redacted"
import { maxJsonDepth } from "../core/limits.ts"
import { Refusal, refuse, within } from "../core/refusal.ts"
import { checkText } from "../text/strings.ts"
import { isInstant } from "./instant.ts"

const writeObject = (value: object, depth: number): string => {
  if (Redacted.isRedacted(value)) return write(Redacted.value(value), depth)
  const moment = value instanceof Date || isInstant(value) || (DateTime.isDateTime(value) && DateTime.isUtc(value))
  if (moment) return JSON.stringify((value as { toJSON(): unknown }).toJSON() ?? refuse("the Date is invalid"))
  const list = Array.isArray(value)
  if (!list && (Symbol.iterator in value || typeof Reflect.get(value, "toJSON") === "function")) {
    refuse("JSON cannot hold this kind of object. Give it a schema that encodes to JSON")
  }
  const parts: Array<string> = []
  for (const [key, item] of list ? value.entries() : Object.entries(value)) {
    try {
      if (list) parts.push(write(item, depth + 1))
      else if (item !== undefined) parts.push(`${write(key, depth)}:${write(item, depth + 1)}`)
    } catch (thrown) {
      throw depth < 8 && thrown instanceof Refusal ? within(key, thrown) : thrown
    }
  }
  return list ? `[${parts.join(",")}]` : `{${parts.join(",")}}`
}

const write = (value: unknown, depth: number): string => {
  if (depth > maxJsonDepth) refuse(`the JSON is nested deeper than the limit of ${maxJsonDepth} levels`)
  if (typeof value === "string") return JSON.stringify(checkText(value))
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return String(value)
  if (typeof value === "object") return writeObject(value, depth)
  const what = typeof value === "number" || value === undefined ? String(value) : `a ${typeof value}`
  return refuse(`JSON cannot hold ${what}. Give it a schema that encodes to JSON`)
}

/** `JSON.stringify`, except that it refuses what that would drop or alter. */
export const writeJson = (value: unknown): string => write(value, 0)
