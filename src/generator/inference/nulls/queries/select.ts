/** One `SELECT`, without its `WITH` and its set operations. */
import type { Node, SelectStmt } from "libpg-query"
import { namesOf } from "../../../parsing/nodes.ts"
import { candidatesOf } from "../expressions/calls.ts"
import { enter, evaluate, evaluateAll, type From, type Rows, type Scope } from "../scope.ts"
import { given } from "../values/conditions.ts"
import { type Fact, mapFields, unknown, type Value } from "../values/value.ts"
import { fromClause } from "./from.ts"
import { filtered } from "./joins.ts"
import { anyRow, projecting, targetColumns, targetOf } from "./targets.ts"

/** Facts about arguments and outer rows are left behind, since an aggregate gives a row even if none passes. */
export const whereClause = (from: From, condition: Node | undefined, scope: Scope): From =>
  condition
    ? { ...filtered(from, given(scope.known, evaluate(condition, enter(scope, from)), "true")), some: false }
    : from

const groupedItems = (node: Node): ReadonlyArray<Node> => {
  if ("GroupingSet" in node) return (node.GroupingSet.content ?? []).flatMap(groupedItems)
  const isList = "RowExpr" in node && node.RowExpr.row_format === "COERCE_IMPLICIT_CAST"
  return isList ? (node.RowExpr.args ?? []).flatMap(groupedItems) : [node]
}

/** Else it is an expression, a position or an output's name, and any expression in the select list may be the one nulled. */
const isInputColumn = (node: Node, { columns, sources }: From, scope: Scope): boolean => {
  const names = "ColumnRef" in node ? namesOf(node.ColumnRef.fields) : []
  if (names.length === 0 || scope.variables.read(names)) return false
  if (names.length === 1) return columns.some(({ name }) => name === names[0])
  const row = names.length === 2 ? sources.find(({ name }) => name === names[0])?.row : undefined
  return row?.fields?.some(({ name }) => name === names[1]) ?? false
}

/** A grouping set nulls the columns that it leaves out. Only a column outside every set is in them all. */
const afterGroupingSets = (from: From, alwaysGrouped: ReadonlySet<Fact>): From => {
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

const isAggregateCall = (node: Node | undefined, scope: Scope): boolean => {
  const call = node && "FuncCall" in node ? node.FuncCall : undefined
  return call !== undefined && !call.over && candidatesOf(call, scope).builtin?.aggregate === true
}

export const plainSelect = (select: SelectStmt, scope: Scope): Rows => {
  const { groupClause = [], havingClause, targetList = [], windowClause = [] } = select
  const from = whereClause(fromClause(select.fromClause, scope), select.whereClause, scope)
  const input = enter(scope, from)
  const plain = groupClause.filter((node) => !("GroupingSet" in node)).flatMap(groupedItems)
  const inSets = groupClause.filter((node) => "GroupingSet" in node).flatMap(groupedItems)
  const grouping = { input, groupsHaveRows: from.some || plain.length > 0, windows: windowClause }

  const keys = projecting(input)
  const values = evaluateAll([...plain, ...inSets], keys)
  const alwaysGrouped = new Set(plain.flatMap((node, i) => (isInputColumn(node, from, scope) ? values[i]!.self : [])))
  const grouped = inSets.length > 0 ? enter(scope, afterGroupingSets(from, alwaysGrouped)) : input
  // A grouped expression keeps its value when a column in it is nulled, so a test of it says nothing of the column.
  const isOpaque = inSets.length > 0 && ![...plain, ...inSets].every((node) => isInputColumn(node, from, scope))
  const having = havingClause && evaluate(havingClause, projecting(grouped, grouping))
  const known = having && !isOpaque ? given(scope.known, having, "true") : scope.known

  const output = projecting({ ...grouped, known }, grouping)
  const columns = targetColumns(targetList, output)
  evaluateAll([...(select.sortClause ?? []), ...(select.distinctClause ?? []), ...windowClause], output)
  const { seen } = output.projection
  seen.sets += keys.projection.seen.sets
  const isSafe = (i: number): boolean =>
    !isOpaque || (columns?.length === targetList.length && isAggregateCall(targetOf(targetList[i]!).val, scope))
  return {
    columns: anyRow(columns, output)?.map((column, i) => (isSafe(i) ? column : { ...column, value: unknown() })),
    some: !havingClause && seen.sets === 0 && (from.some || (seen.aggregate && groupClause.length === 0))
  }
}
