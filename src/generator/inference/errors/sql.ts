/** Finds what can fail in SQL: the calls, casts, reads and writes in a statement or an expression. */
import type { InsertStmt, MergeStmt, Node, RangeVar, ResTarget, SelectStmt } from "libpg-query"
import type { Relation } from "../../catalog/relations.ts"
import { itemsOf, namesOf, qualifiedName, walk } from "../../parsing/nodes.ts"
import type { Given, Scope, Write } from "./analysis.ts"
import { arbitersOf } from "./arbiters.ts"
import { call, invoke } from "./calls.ts"
import type { Place } from "./graph.ts"
import { givenBy } from "./rows.ts"
import type { Operation } from "./triggers.ts"
import { typesNamed } from "./types.ts"
import { referenceOf } from "./variables.ts"

type Columns = Write["columns"]

/** A write, but for what it is done to. */
type Action = Pick<Write, "operation"> & Partial<Pick<Write, "columns" | "spared">>

const targetsOf = (nodes: ReadonlyArray<Node> = []): ReadonlyArray<ResTarget> =>
  nodes.flatMap((node) => ("ResTarget" in node ? [node.ResTarget] : []))

const isStar = (node: Node | undefined): boolean =>
  referenceOf(node)?.at(-1) === "*" ||
  (node !== undefined &&
    "A_Indirection" in node &&
    node.A_Indirection.indirection?.some((step) => "A_Star" in step) === true)

/** The rows that a query gives, or `undefined` for one whose width is not plain to see. */
const rowsOf = (query: SelectStmt): ReadonlyArray<ReadonlyArray<Node | undefined> | undefined> => {
  if (query.larg && query.rarg) return [query.larg, query.rarg].flatMap(rowsOf)
  return query.valuesLists?.map(itemsOf) ?? [targetsOf(query.targetList).map(({ val }) => val)]
}

const insertedColumns = (
  relation: Relation,
  listed: ReadonlyArray<Node> | undefined,
  row: ReadonlyArray<Node | undefined> | undefined
): Columns => {
  const targets: ReadonlyArray<ResTarget> = listed ? targetsOf(listed) : relation.columns
  if (row === undefined || row.some(isStar)) return new Map(targets.map(({ name }) => [name!, "value"]))
  return new Map(
    targets.slice(0, row.length).map(({ indirection, name }, i) => [name!, indirection ? "value" : givenBy(row[i])])
  )
}

/** `unchanged` tells a value that is what the column holds already. */
const assignedColumns = (
  list: ReadonlyArray<Node> | undefined,
  unchanged: (column: string, value: ReadonlyArray<string> | undefined) => boolean = () => false
): Columns =>
  new Map(
    targetsOf(list).map(({ indirection, name = "", val }): [string, Given] => {
      const { colno = 0, source } = val && "MultiAssignRef" in val ? val.MultiAssignRef : {}
      const value = source && "RowExpr" in source ? source.RowExpr.args?.[colno - 1] : val
      return [name, indirection ? "value" : unchanged(name, referenceOf(value)) ? "same" : givenBy(value)]
    })
  )

const insertActions = (statement: InsertStmt, relation: Relation, scope: Scope): ReadonlyArray<Action> => {
  const { cols, onConflictClause: conflict, selectStmt: query } = statement
  const arbiters = conflict ? arbitersOf(conflict, relation, scope.analysis) : []
  const spared = arbiters.map(({ root }) => root)
  const inserts = (query && "SelectStmt" in query ? rowsOf(query.SelectStmt) : [[]]).map((row): Action => ({
    operation: "insert",
    columns: insertedColumns(relation, cols, row),
    spared
  }))
  if (conflict?.action !== "ONCONFLICT_UPDATE") return inserts
  const isKey = (column: string): boolean =>
    arbiters.length > 0 && arbiters.every(({ columns }) => columns.includes(column))
  const columns = assignedColumns(
    conflict.targetList,
    (name, value) => isKey(name) && value?.join() === `excluded,${name}`
  )
  return [...inserts, { operation: "update", columns }]
}

const mergeActions = ({ mergeWhenClauses = [] }: MergeStmt, relation: Relation): ReadonlyArray<Action> =>
  mergeWhenClauses.flatMap((node): ReadonlyArray<Action> => {
    const { commandType, targetList, values = [] } = "MergeWhenClause" in node ? node.MergeWhenClause : {}
    if (commandType === "CMD_INSERT")
      return [{ operation: "insert", columns: insertedColumns(relation, targetList, values) }]
    if (commandType === "CMD_UPDATE") return [{ operation: "update", columns: assignedColumns(targetList) }]
    return commandType === "CMD_DELETE" ? [{ operation: "delete" }] : []
  })

/** An operation on every column, for SQL of which no more is known. */
export const wholeWrite = (relation: Relation, operation: Operation): Write => ({
  relation,
  operation,
  only: false,
  columns: insertedColumns(relation, undefined, undefined),
  spared: []
})

/** Without types, a user's `=` or `+` cannot be told from the built-in ones that nearly every statement has. */
const isCommonOperator = (name: string): boolean => /^(?:[-+*/%=]|<>|[<>]=?|\|\|)$/.test(name)

export const runSql = (tree: unknown, scope: Scope, place: Place): void => {
  const { analysis, path } = scope
  const { catalog, definitions } = analysis.snapshot
  const include = (other: Place): void => analysis.graph.flow(other, place)
  const access = (target: RangeVar = {}, actionsOn?: (relation: Relation) => ReadonlyArray<Action>): void => {
    for (const relation of catalog.relationsNamed({ schema: target.schemaname, name: target.relname ?? "" }, path)) {
      include(analysis.read(relation))
      for (const action of actionsOn?.(relation) ?? [])
        include(analysis.write({ relation, only: !target.inh, columns: new Map(), spared: [], ...action }))
    }
  }

  walk(tree, (node) => {
    if ("FuncCall" in node) call(node.FuncCall, scope, place)
    else if ("CallStmt" in node) call(node.CallStmt.funccall ?? {}, scope, place)
    else if ("RangeVar" in node) access(node.RangeVar)
    else if ("InsertStmt" in node) access(node.InsertStmt.relation, (one) => insertActions(node.InsertStmt, one, scope))
    else if ("UpdateStmt" in node)
      access(node.UpdateStmt.relation, () => [
        { operation: "update", columns: assignedColumns(node.UpdateStmt.targetList) }
      ])
    else if ("DeleteStmt" in node) access(node.DeleteStmt.relation, () => [{ operation: "delete" }])
    else if ("MergeStmt" in node) access(node.MergeStmt.relation, (one) => mergeActions(node.MergeStmt, one))
    else if ("CopyStmt" in node && node.CopyStmt.is_from)
      access(node.CopyStmt.relation, (one) => [wholeWrite(one, "insert")])
    else if ("TruncateStmt" in node) {
      for (const table of node.TruncateStmt.relations ?? [])
        if ("RangeVar" in table) access(table.RangeVar, () => [{ operation: "truncate" }])
    } else if ("TypeCast" in node) {
      for (const type of typesNamed(node.TypeCast.typeName ?? {}, scope)) {
        include(analysis.value(type, true))
        // Likewise, few casts to a built-in type are a user's.
        const casts = catalog.types.get(type)?.schema === "pg_catalog" ? [] : catalog.casts
        for (const { routine, target } of casts) if (target === type) invoke(definitions.get(routine), scope, place)
      }
    } else if ("A_Expr" in node && !isCommonOperator(namesOf(node.A_Expr.name).join("."))) {
      for (const { routine } of catalog.operatorsNamed(qualifiedName(node.A_Expr.name), path))
        invoke(definitions.get(routine), scope, place)
    }
  })
}
