/** The statement of an `EXECUTE`, if all that varies in its text is names and constants, each quoted. */
import type { FuncCall, Node } from "libpg-query"
import { namesOf, stringOf, walk } from "../../../parsing/nodes.ts"
import { candidatesOf } from "../expressions/calls.ts"
import { evaluate, hole, type Scope } from "../scope.ts"
import { holds } from "../values/value.ts"

/** No SQL text has this character. In a template it stands for one name or constant. */
const gap = "\0"

/** A text can double with each assignment. */
const maxLength = 100_000

const joined = (parts: ReadonlyArray<string | undefined>): string | undefined =>
  parts.includes(undefined) || parts.join("").length > maxLength ? undefined : parts.join("")

/** `%s` makes nothing of NULL, so a whole clause may be missing. */
const inserted = (node: Node | undefined, scope: Scope): string | undefined =>
  holds(evaluate(node, scope), scope.known) ? templateOf(node, scope) : undefined

const formatted = ([format, ...args]: ReadonlyArray<Node>, scope: Scope): string | undefined => {
  const text = templateOf(format, scope)
  if (text === undefined || text.includes(gap)) return undefined
  let position = 0
  return joined(
    text.split(/(%(?:%|(?:\d+\$)?[sIL])?)/).map((part, i) => {
      if (i % 2 === 0 || part === "%%") return i % 2 ? "%" : part
      position = Number.parseInt(part.slice(1)) || position + 1
      return part.endsWith("s") ? inserted(args[position - 1], scope) : part === "%" ? undefined : gap
    })
  )
}

const called = (call: FuncCall, scope: Scope): string | undefined => {
  const { builtin, routines } = candidatesOf(call, scope)
  if (builtin === undefined || builtin.extended || routines.length > 0 || call.func_variadic) return undefined
  if (["quote_ident", "quote_literal", "quote_nullable"].includes(builtin.name)) return gap
  return builtin.name === "format" ? formatted(call.args ?? [], scope) : undefined
}

/** The text that an expression gives, with gaps. `undefined` if any part of it may be any SQL. */
export const templateOf = (node: Node | undefined, scope: Scope): string | undefined => {
  if (node === undefined) return undefined
  if ("A_Const" in node) return stringOf(node)
  if ("FuncCall" in node) return called(node.FuncCall, scope)
  if ("A_Expr" in node && namesOf(node.A_Expr.name).join() === "||") {
    return joined([templateOf(node.A_Expr.lexpr, scope), templateOf(node.A_Expr.rexpr, scope)])
  }
  if (!("ColumnRef" in node && node.ColumnRef.fields?.length === 1)) return undefined
  const { kind, template } = evaluate(node, scope)
  return kind === "integer" ? gap : template
}

const holesIn = (node: Node): number => {
  let count = 0
  walk(node, (part) => {
    const names = "ColumnRef" in part ? namesOf(part.ColumnRef.fields) : []
    count += names.filter((name) => name === hole).length
  })
  // The relation of a write is no node of its own.
  return count + (JSON.stringify(node).match(new RegExp(`"(?:rel|schema)name":"${hole}"`, "g"))?.length ?? 0)
}

/** A gap must be a whole token that names a relation or stands for a value. As an alias, it could hide any other name. */
export const dynamicStatement = (text: Node, scope: Scope): Node | undefined => {
  const pieces = templateOf(text, scope)?.split(gap)
  const isApart = (piece: string, i: number, { length }: ReadonlyArray<string>): boolean =>
    (i === 0 || /^[\s,.;:)\]=<>]/.test(piece) || (piece === "" && i === length - 1)) &&
    (i === length - 1 || /[\s,.([=]$/.test(piece))
  if (pieces === undefined || !pieces.every(isApart)) return undefined
  const body = scope.analysis.parser.body({ language: "sql", source: pieces.join(`"${hole}"`) })
  const [statement, another] = body.kind === "sql" ? body.statements : []
  return statement && !another && holesIn(statement) === pieces.length - 1 ? statement : undefined
}
