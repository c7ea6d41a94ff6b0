/** Reads JSON that a person edits. `JSON.parse` does not always say where a fault is, and lets a repeated key pass. */
import type * as Schema from "effect/Schema"
import type * as SchemaAST from "effect/SchemaAST"
import { refuse } from "../../internal/core/refusal.ts"
import { suggest } from "../../internal/text/names.ts"
import { positionIn } from "../position.ts"
import { readTextFile } from "../../migrations/textFile.ts"

const token = /"(?:[^"\\\n]|\\.)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|[^ \t\n]/gu

const hints: ReadonlyArray<readonly [start: RegExp, hint: string]> = [
  [/^(?:<{7}|={7}|>{7})/, "this is a conflict of a merge. Resolve it"],
  [/^(?:\/[/*]|#)/, "JSON has no comments"],
  [/^['\u2018-\u201f]/, 'JSON needs plain double quotes (")'],
  [/^[\s\u200b]/, "this is not a plain space. Type it again"]
]

const parse = (path: string, text: string): unknown => {
  const tokens = [...text.matchAll(token)]
  let next = 0
  const peek = (): string => tokens[next]?.[0] ?? ""
  const skip = (symbol: string): boolean => peek() === symbol && ++next > 0
  const stop = (problem: string, at = next): never =>
    refuse(`${path}:${positionIn(text, tokens[at]?.index ?? text.length)}: ${problem}`)
  const expected = (what: string): never => {
    if (next >= tokens.length) stop(`the file ends where ${what} should be`)
    return stop(hints.find(([start]) => start.test(text.slice(tokens[next]!.index)))?.[1] ?? `expected ${what}`)
  }
  const scalar = (what: string): unknown => {
    try {
      const value: unknown = JSON.parse(peek())
      next++
      return value
    } catch {
      if (peek() === '"') stop("the string is not closed")
      return peek().startsWith('"') ? stop("in a string, write \\ as \\\\ and a tab as \\t") : expected(what)
    }
  }
  const items = (close: string, read: () => void): void => {
    if (skip(close)) return
    do {
      if (peek() === close) stop(`JSON allows no comma before ${close}`, next - 1)
      read()
    } while (skip(","))
    if (!skip(close)) expected(`a comma or ${close}`)
  }
  const value = (depth: number): unknown => {
    if (depth > 16) stop("this is nested too deeply")
    const list: Array<unknown> = []
    const entries = new Map<unknown, unknown>()
    if (skip("[")) {
      items("]", () => list.push(value(depth + 1)))
      return list
    }
    if (!skip("{")) return scalar("a value")
    items("}", () => {
      const key = peek().startsWith('"') ? scalar("a key") : expected("a key in double quotes")
      if (entries.has(key)) stop(`the key ${JSON.stringify(key)} is there twice`, next - 1)
      if (!skip(":")) expected("a colon")
      entries.set(key, value(depth + 1))
    })
    return Object.fromEntries(entries)
  }
  if (tokens.length === 0) refuse(`${path}: the file is empty`)
  const result = value(0)
  return next < tokens.length ? expected("the end of the file") : result
}

export const readJson = (path: string): unknown => parse(path, readTextFile(path))

const literalsOf = (ast: SchemaAST.AST): ReadonlyArray<unknown> =>
  ast._tag === "Union" ? ast.types.flatMap(literalsOf) : ast._tag === "Literal" ? [ast.literal] : []

const isObject = (value: unknown): value is object => typeof value === "object" && !!value && !Array.isArray(value)

/** The first thing wrong with a value. Schema's own messages have no spelling to offer. */
const problemOf = (ast: SchemaAST.AST, value: unknown, path: string): string | undefined => {
  const wrong = (wanted: string, hint = ""): string =>
    `${path ? `"${path}"` : "the file"} must be ${wanted}, not ${JSON.stringify(value).slice(0, 60)}.${hint}`
  const spelling = (right: ReadonlyArray<unknown>): string => suggest(String(value), right.map(String))
  switch (ast._tag) {
    case "String":
      return typeof value === "string" ? undefined : wrong("a string")
    case "Boolean":
      return typeof value === "boolean" ? undefined : wrong("true or false", spelling([true, false]))
    case "Arrays": {
      const hint = typeof value === "string" ? ` Did you mean ${JSON.stringify([value])}?` : ""
      if (!Array.isArray(value)) return wrong("a list", hint)
      return value.map((item, i) => problemOf(ast.rest[0]!, item, `${path}[${i}]`)).find(Boolean)
    }
    case "Objects": {
      const known = new Map(ast.propertySignatures.map(({ name, type }) => [String(name), type]))
      const keys = [...known.keys()]
      if (!isObject(value)) return wrong("an object", keys.length > 0 ? ` Its keys are ${keys.join(", ")}.` : "")
      return Object.entries(value)
        .map(([key, item]) => {
          const inner = path ? `${path}.${key}` : key
          const type = known.get(key) ?? ast.indexSignatures[0]?.type
          if (type !== undefined) return problemOf(type, item, inner)
          return `there is no key "${inner}".${suggest(key, keys) || ` The keys are ${keys.join(", ")}.`}`
        })
        .find(Boolean)
    }
    default: {
      const literals = literalsOf(ast)
      const listed = literals.map((literal) => JSON.stringify(literal)).join(" or ")
      return literals.includes(value) ? undefined : wrong(listed, spelling(literals))
    }
  }
}

/** For a schema of objects, lists, strings, booleans and literals, that transforms nothing and requires no key. */
export const checkJson = <S extends Schema.Top>(path: string, schema: S, json: unknown): S["Type"] => {
  const problem = problemOf(schema.ast, json, "")
  return problem === undefined ? json : refuse(`${path}: ${problem}`)
}
