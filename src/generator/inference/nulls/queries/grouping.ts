/** What `GROUP BY` and aggregates do to the rows of a query. */
import type { Node } from "libpg-query"
import { namesOf, walk } from "../../../parsing/nodes.ts"
import { candidatesOf } from "../expressions/calls.ts"
import { type From, hole, type Scope } from "../scope.ts"
import { type Fact, mapFields, unknown, type Value } from "../values/value.ts"

export const groupedItems = (node: Node): ReadonlyArray<Node> => {
  if ("GroupingSet" in node) return (node.GroupingSet.content ?? []).flatMap(groupedItems)
  const isList = "RowExpr" in node && node.RowExpr.row_format === "COERCE_IMPLICIT_CAST"
  return isList ? (node.RowExpr.args ?? []).flatMap(groupedItems) : [node]
}

/** Else it is an expression, a position or an output's name, and any expression in the select list may be the one nulled. */
export const isInputColumn = (node: Node, { columns, sources }: From, scope: Scope): boolean => {
  const names = "ColumnRef" in node ? namesOf(node.ColumnRef.fields) : []
  if (names.length === 0 || scope.variables.read(names)) return false
  if (names.length === 1) return columns.some(({ name }) => name === names[0])
  const row = names.length === 2 ? sources.find(({ name }) => name === names[0])?.row : undefined
  return row?.fields?.some(({ name }) => name === names[1]) ?? false
}

/** A grouping set nulls the columns that it leaves out. Only a column outside every set is in them all. */
export const afterGroupingSets = (from: From, alwaysGrouped: ReadonlySet<Fact>): From => {
  const column = (value: Value): Value => (alwaysGrouped.has(value.self) ? value : unknown(value.kind))
  return {
    ...from,
    sources: from.sources.map((source) => ({
      ...source,
      row: { ...source.row, fields: mapFields(source.row.fields, column) }
    })),
    columns: mapFields(from.columns, column)!
  }
}

export const isAggregateCall = (node: Node | undefined, scope: Scope): boolean => {
  const call = node && "FuncCall" in node ? node.FuncCall : undefined
  return call !== undefined && !call.over && candidatesOf(call, scope).builtin?.aggregate === true
}

/** Even one in a subquery may be this query's, and `book.count` may be `count(book)`. */
export const mayAggregate = (nodes: ReadonlyArray<Node>, { analysis }: Scope): boolean => {
  const isAggregate = (name = ""): boolean =>
    name === hole ||
    analysis.catalog.builtins.get(name)?.aggregate === true ||
    analysis.routinesNamed({ schema: undefined, name }, undefined).some(({ kind }) => kind === "aggregate")
  let found = false
  walk(nodes, (node) => {
    const names =
      "FuncCall" in node
        ? node.FuncCall.over
          ? []
          : node.FuncCall.funcname?.slice(-1)
        : "ColumnRef" in node
          ? node.ColumnRef.fields?.slice(1)
          : "A_Indirection" in node
            ? node.A_Indirection.indirection
            : []
    found ||= "JsonArrayAgg" in node || "JsonObjectAgg" in node || namesOf(names).some(isAggregate)
    return !found
  })
  return found
}
