/** The rows of any statement: `WITH`, set operations and `VALUES` here, the rest in their own files. */
import type { CommonTableExpr, Node, SelectStmt, WithClause } from "libpg-query"
import { itemsOf, walk } from "../../../parsing/nodes.ts"
import { candidatesOf } from "../expressions/calls.ts"
import { argumentOf, callRoutine, inputValues } from "../expressions/routineCalls.ts"
import { enter, evaluate, type Rows, type Scope, unknownRows } from "../scope.ts"
import { detach, easiest, isSame, widen } from "../values/merging.ts"
import { make, noFacts, type Value } from "../values/value.ts"
import { emptyFrom, renamed } from "./joins.ts"
import { plainSelect } from "./select.ts"
import { anyRow, projecting, targetColumns } from "./targets.ts"
import { deleteRows, insertRows, mergeRows, updateRows } from "./writes.ts"

const zipColumns = (left: Rows, right: Rows, combine: (a: Value, b: Value) => Value): Rows["columns"] => {
  const others = right.columns
  if (others === undefined || others.length !== left.columns?.length) return undefined
  return left.columns.map(({ name, value }, i) => ({ name, value: combine(value, others[i]!.value) }))
}

const unionRows = (left: Rows, right: Rows): Rows => ({
  columns: zipColumns(left, right, widen),
  some: left.some || right.some
})

const valuesRows = (lists: ReadonlyArray<Node>, scope: Scope): Rows =>
  lists
    .map((list): Rows => {
      const output = projecting(enter(scope, emptyFrom))
      const columns = anyRow(targetColumns(itemsOf(list), output), output)
      return {
        columns: columns?.map(({ value }, i) => ({ name: `column${i + 1}`, value })),
        some: output.projection.seen.sets === 0
      }
    })
    .reduce(unionRows)

const setOperation = ({ larg = {}, op, rarg = {} }: SelectStmt, scope: Scope): Rows => {
  const [left, right] = [selectRows(larg, scope), selectRows(rarg, scope)]
  if (op === "SETOP_UNION") return unionRows(left, right)
  // A row of either is one of the left side, and a row of an intersection is one of the right side too.
  const columns = zipColumns(left, right, (a, b) => {
    const needs = easiest(op === "SETOP_INTERSECT" ? [a, b] : [a], noFacts)
    return detach(make(needs, { kind: widen(a, b).kind }))
  })
  return { columns, some: false }
}

const keepsFirstRow = ({ limitCount, limitOffset }: SelectStmt): boolean =>
  !limitOffset && (!limitCount || ("A_Const" in limitCount && (limitCount.A_Const.ival?.ival ?? 0) > 0))

const selectRows = (select: SelectStmt, outer: Scope): Rows => {
  const scope = withCtes(select.withClause, outer)
  const rows = select.larg
    ? setOperation(select, scope)
    : select.valuesLists
      ? valuesRows(select.valuesLists, scope)
      : plainSelect(select, scope)
  for (const node of [select.limitCount, select.limitOffset]) evaluate(node, scope)
  return keepsFirstRow(select) ? rows : { ...rows, some: false }
}

/** Starts from the term that is not recursive, and widens until another round adds nothing. */
const recursiveRows = (select: SelectStmt, named: (rows: Rows) => Scope, scope: Scope): Rows => {
  let rows = selectRows({ ...select, rarg: select.larg! }, scope)
  while (rows.columns) {
    const { columns, some } = selectRows(select, named({ ...rows, some: false }))
    const next = unionRows(rows, { columns, some })
    if (next.columns?.every(({ value }, i) => isSame(rows.columns![i]!.value, value))) return { ...next, some }
    rows = next
  }
  return unknownRows
}

const withCtes = (clause: WithClause | undefined, outer: Scope): Scope => {
  if (clause === undefined) return outer
  const list = (clause.ctes ?? []).flatMap((node) => ("CommonTableExpr" in node ? node.CommonTableExpr : []))
  const ctes = new Map(outer.ctes)
  const scope = { ...outer, ctes }
  // With RECURSIVE, each may read a later one, which then hides a table.
  for (const { ctename = "" } of clause.recursive ? list : []) ctes.set(ctename, unknownRows)
  for (const cte of list) {
    const { aliascolnames, ctename = "", ctequery }: CommonTableExpr = cte
    const define = (rows: Rows): Scope => {
      const addsColumns = cte.search_clause ?? cte.cycle_clause
      ctes.set(ctename, addsColumns ? unknownRows : { ...rows, columns: renamed(rows.columns, aliascolnames) })
      return scope
    }
    const select = ctequery && "SelectStmt" in ctequery ? ctequery.SelectStmt : undefined
    const mayRecur = clause.recursive && select?.op === "SETOP_UNION"
    define(mayRecur ? recursiveRows(select, define, scope) : scope.analysis.query(ctequery, scope))
  }
  return scope
}

export const statementRows = (node: Node, scope: Scope): Rows => {
  if ("SelectStmt" in node) return selectRows(node.SelectStmt, scope)
  if ("InsertStmt" in node) return insertRows(node.InsertStmt, withCtes(node.InsertStmt.withClause, scope))
  if ("UpdateStmt" in node) return updateRows(node.UpdateStmt, withCtes(node.UpdateStmt.withClause, scope))
  if ("DeleteStmt" in node) return deleteRows(node.DeleteStmt, withCtes(node.DeleteStmt.withClause, scope))
  if ("MergeStmt" in node) return mergeRows(node.MergeStmt, withCtes(node.MergeStmt.withClause, scope))
  if ("CallStmt" in node) {
    const call = node.CallStmt.funccall ?? {}
    const args = (call.args ?? []).map((arg) => evaluate(argumentOf(arg), scope))
    for (const [routine, binding] of candidatesOf(call, scope, true).routines) {
      callRoutine(routine, inputValues(routine, binding, args, call, scope), scope)
    }
  }
  // Such as CREATE TABLE AS, which may hold a query.
  walk(Object.values(node), (part) => {
    if (!("SelectStmt" in part)) return true
    scope.analysis.query(part, scope)
    return false
  })
  return unknownRows
}
