/** Parses JSON and keeps the text of each value, because `JSON.parse` rounds numbers. */
import { maxJsonDepth } from "../core/limits.ts"
import { refuse } from "../core/refusal.ts"

export type JsonNode = { readonly source: string } & (
  | { readonly kind: "null" | "boolean" | "number" }
  | { readonly kind: "string"; readonly value: string }
  | { readonly kind: "array"; readonly items: ReadonlyArray<JsonNode> }
  | { readonly kind: "object"; readonly keys: ReadonlyArray<string>; readonly items: ReadonlyArray<JsonNode> }
)

const bareValue = /null|true|false|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y

/** For text that the server has checked already. */
export const parseJsonTree = (text: string): JsonNode => {
  let position = 0
  const fail = (): never => refuse("the server's text is not well-formed JSON")

  /** The next character that is not white space. */
  const peek = (): string | undefined => {
    while (text.charCodeAt(position) <= 32) position++
    return text[position]
  }
  const take = (expected: string): boolean => peek() === expected && ++position > 0

  const string = (): string => {
    const start = position
    let escaped = false
    for (position++; text[position] !== '"'; position++) {
      if (position >= text.length) fail()
      if (text[position] !== "\\") continue
      escaped = true
      position++
    }
    position++
    try {
      return escaped ? JSON.parse(text.slice(start, position)) : text.slice(start + 1, position - 1)
    } catch {
      return fail()
    }
  }

  const list = (depth: number, close: string, keys?: Array<string>): Array<JsonNode> => {
    if (depth > maxJsonDepth) refuse(`the JSON is nested deeper than the limit of ${maxJsonDepth} levels`)
    const items: Array<JsonNode> = []
    position++
    if (take(close)) return items
    do {
      if (keys) {
        keys.push(peek() === '"' ? string() : fail())
        if (!take(":")) fail()
      }
      items.push(node(depth + 1))
    } while (take(","))
    return take(close) ? items : fail()
  }

  const node = (depth: number): JsonNode => {
    const first = peek()
    const start = position
    if (first === '"') return { kind: "string", value: string(), source: text.slice(start, position) }
    if (first === "[") return { kind: "array", items: list(depth, "]"), source: text.slice(start, position) }
    if (first === "{") {
      const keys: Array<string> = []
      return { kind: "object", keys, items: list(depth, "}", keys), source: text.slice(start, position) }
    }
    bareValue.lastIndex = start
    position = bareValue.test(text) ? bareValue.lastIndex : fail()
    const kind = first === "n" ? "null" : first === "t" || first === "f" ? "boolean" : "number"
    return { kind, source: text.slice(start, position) }
  }

  const root = node(1)
  return peek() === undefined ? root : fail()
}
