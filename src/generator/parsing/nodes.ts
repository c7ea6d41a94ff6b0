/** Helpers for PostgreSQL's raw parse tree. In its JSON, whatever is zero, false or empty is left out. */
import type { Node } from "libpg-query"
import type { QualifiedName } from "../../internal/text/identifiers.ts"

/** The words of a dotted name. A star is `*`. */
export const namesOf = (nodes: ReadonlyArray<Node> | undefined): ReadonlyArray<string> =>
  (nodes ?? []).map((node) => ("String" in node ? (node.String.sval ?? "") : "*"))

export const qualifiedName = (nodes: ReadonlyArray<Node> | undefined): QualifiedName => {
  const names = namesOf(nodes)
  return { schema: names.at(-2), name: names.at(-1) ?? "" }
}

/** The text of a string constant. */
export const stringOf = (node: Node | undefined): string | undefined =>
  node && "A_Const" in node && node.A_Const.sval ? (node.A_Const.sval.sval ?? "") : undefined

export const integerOf = (node: Node | undefined): number | undefined =>
  node && "A_Const" in node && node.A_Const.ival ? (node.A_Const.ival.ival ?? 0) : undefined

export const literalOf = (node: Node | undefined): string | number | undefined => stringOf(node) ?? integerOf(node)

export const itemsOf = (node: Node | undefined): ReadonlyArray<Node> =>
  node && "List" in node ? (node.List.items ?? []) : []

/** `undefined` if the work recursed over a chain of expressions that is deeper than the call stack. */
export const unlessTooDeep = <A>(work: () => A): A | undefined => {
  try {
    return work()
  } catch (thrown) {
    if (thrown instanceof RangeError) return undefined
    throw thrown
  }
}

/** A node is an object with one key, its capitalised kind. A field of a fixed kind holds that kind's fields bare. */
const isNode = (value: object): value is Node => {
  for (const key in value) return key.charCodeAt(0) <= 90
  return false
}

/** Visits each node in a tree before those in it, which are skipped if `visit` returns false. */
export const walk = (tree: unknown, visit: (node: Node) => boolean | void): void => {
  // A long chain of operators is deeper than the call stack.
  const pending = [tree]
  while (pending.length > 0) {
    const value = pending.pop()
    if (typeof value !== "object" || value === null || (isNode(value) && visit(value) === false)) continue
    const parts = Object.values(value)
    for (let i = parts.length - 1; i >= 0; i--) pending.push(parts[i])
  }
}
