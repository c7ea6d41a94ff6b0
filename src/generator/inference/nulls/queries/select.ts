/** One `SELECT`, without its `WITH` and its set operations. */
import type { Node, SelectStmt } from "libpg-query"
import { enter, evaluate, evaluateAll, type From, type Rows, type Scope } from "../scope.ts"
import { given } from "../values/conditions.ts"
import { type Facts, unknown } from "../values/value.ts"
import { fromClause } from "./from.ts"
import { afterGroupingSets, groupedItems, isAggregateCall, isInputColumn, mayAggregate } from "./grouping.ts"
import { filtered } from "./joins.ts"
import { anyRow, projecting, targetColumns, targetOf } from "./targets.ts"

/** The rows that pass, and what is known while there is one. */
export const whereClause = (from: From, condition: Node | undefined, scope: Scope): readonly [From, Facts] => {
  if (condition === undefined) return [from, scope.known]
  const known = given(scope.known, evaluate(condition, enter(scope, from)), "true")
  return [{ ...filtered(from, known), some: false }, known]
}

export const plainSelect = (select: SelectStmt, outer: Scope): Rows => {
  const { groupClause = [], havingClause, targetList = [], windowClause = [] } = select
  const unlisted = [...(select.sortClause ?? []), ...(select.distinctClause ?? []), ...windowClause]
  const [from, passed] = whereClause(fromClause(select.fromClause, outer), select.whereClause, outer)
  // An aggregate of all the rows gives a row even if none has passed.
  const needsRow =
    passed !== outer.known &&
    (groupClause.length > 0
      ? groupClause.every((node) => !("GroupingSet" in node))
      : !havingClause && !mayAggregate([...targetList, ...unlisted], outer))
  const scope = needsRow ? { ...outer, known: passed } : outer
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
  evaluateAll(unlisted, output)
  const { seen } = output.projection
  seen.sets += keys.projection.seen.sets
  const isSafe = (i: number): boolean =>
    !isOpaque || (columns?.length === targetList.length && isAggregateCall(targetOf(targetList[i]!).val, scope))
  return {
    columns: anyRow(columns, output)?.map((column, i) => (isSafe(i) ? column : { ...column, value: unknown() })),
    some: !havingClause && seen.sets === 0 && (from.some || (seen.aggregate && groupClause.length === 0))
  }
}
