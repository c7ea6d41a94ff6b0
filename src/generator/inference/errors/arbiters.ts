/** Which constraints an `ON CONFLICT` takes care of. */
import type { Node, OnConflictClause } from "libpg-query"
import type { Relation } from "../../catalog/relations.ts"
import { namesOf, walk } from "../../parsing/nodes.ts"
import type { Analysis } from "./analysis.ts"
import type { Constraint } from "./constraints.ts"

/** The same for an expression as a user writes it and as the server prints it, with casts and qualified names. */
const gistOf = (expression: unknown): string => {
  const words: Array<unknown> = []
  walk(expression, (node) => {
    if ("ColumnRef" in node) words.push(namesOf(node.ColumnRef.fields).at(-1))
    else if ("FuncCall" in node) words.push(namesOf(node.FuncCall.funcname).at(-1))
    else if ("A_Expr" in node) words.push(namesOf(node.A_Expr.name).at(-1))
    else if ("A_Const" in node) words.push({ ...node.A_Const, location: 0 })
    else if ("NullTest" in node) words.push(node.NullTest.nulltesttype)
    else if ("BoolExpr" in node) words.push(node.BoolExpr.boolop)
  })
  return JSON.stringify(words)
}

const keyOf = (columns: ReadonlyArray<string>, expressions: ReadonlyArray<Node>): string =>
  [...new Set([...columns.map((name) => JSON.stringify([name])), ...expressions.map(gistOf)])].toSorted().join()

export const arbitersOf = (
  { infer }: OnConflictClause,
  relation: Relation,
  { expressions, snapshot }: Analysis
): ReadonlyArray<Constraint> => {
  const keys = (snapshot.constraints.ofTable.get(relation.oid) ?? []).filter(
    ({ root }) => root.kind === "unique" || root.kind === "exclusion"
  )
  if (infer === undefined) return keys
  if (infer.conname !== undefined) return keys.filter(({ name }) => name === infer.conname)
  const elements = (infer.indexElems ?? []).flatMap((node) => ("IndexElem" in node ? [node.IndexElem] : []))
  const wanted = keyOf(
    elements.flatMap(({ name }) => name ?? []),
    elements.flatMap(({ expr }) => expr ?? [])
  )
  const matching = keys.filter(
    (key) => key.root.kind === "unique" && keyOf(key.columns, expressions(key.expressions)) === wanted
  )
  // The statement needs an arbiter, so a lone candidate is one however its condition is spelled.
  return matching.filter(
    ({ predicate }) =>
      predicate === null || matching.length === 1 || gistOf(expressions(predicate)) === gistOf(infer.whereClause)
  )
}
