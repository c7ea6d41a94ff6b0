/** The items of a `FROM` clause. */
import type { Node, RangeFunction, RangeVar } from "libpg-query"
import { itemsOf, qualifiedName } from "../../../parsing/nodes.ts"
import { type Called, callFunction } from "../expressions/calls.ts"
import { evaluateParts } from "../expressions/expressions.ts"
import { enter, evaluate, type From, type Scope, unknownRows } from "../scope.ts"
import { detach } from "../values/merging.ts"
import { oids, typed } from "../values/shapes.ts"
import { type Field, fieldsOf, gate, make, mapFields, present, unknown } from "../values/value.ts"
import { columnName } from "./columnNames.ts"
import { isTable } from "./constraints.ts"
import { crossJoin, emptyFrom, fromRows, fromSource, join, renamed } from "./joins.ts"
import { relationsOf, storedRow } from "./relations.ts"

export const fromRelation = (range: RangeVar, scope: Scope): From => {
  const { alias, relname, schemaname } = range
  const relations = relationsOf(range, scope.analysis)
  const { fields } = storedRow(relations, scope.analysis)
  // A row of a named type keeps that type's names in JSON, whatever aliases its columns have.
  const shape = typed(relations.length === 1 ? relations[0]!.rowType : alias?.colnames && oids.record)
  return fromSource(
    {
      name: alias?.aliasname ?? relname,
      schema: alias ? undefined : (schemaname ?? relations[0]?.schema),
      row: make([], { fields: renamed(fields, alias?.colnames), shape }),
      form: relations.some(isTable) ? "table" : undefined
    },
    false
  )
}

const fromName = (range: RangeVar, scope: Scope): From => {
  const cte = range.schemaname === undefined ? scope.ctes?.get(range.relname ?? "") : undefined
  if (cte === undefined) return fromRelation(range, scope)
  return fromRows({ ...cte, columns: mapFields(cte.columns, (value) => detach(value)) }, range.relname, range.alias)
}

const definedColumns = (definitions: ReadonlyArray<Node>, { analysis }: Scope): ReadonlyArray<Field> =>
  definitions.map((node) => {
    const { colname, typeName } = "ColumnDef" in node ? node.ColumnDef : {}
    return { name: colname, value: analysis.types.make(analysis.types.named(typeName, analysis.path), false) }
  })

/** `unnest(a, b)` is short for `ROWS FROM (unnest(a), unnest(b))`. */
const callsOf = (node: Node): ReadonlyArray<Node> =>
  "FuncCall" in node && qualifiedName(node.FuncCall.funcname).name === "unnest" && node.FuncCall.funcname?.length === 1
    ? (node.FuncCall.args ?? []).map((arg) => ({ FuncCall: { ...node.FuncCall, args: [arg] } }))
    : [node]

const fromFunctions = ({ alias, coldeflist, functions = [], ordinality }: RangeFunction, scope: Scope): From => {
  const items = functions.flatMap((item) => {
    const [call, definitions] = itemsOf(item)
    return callsOf(call!).map((node) => ({ node, definitions: coldeflist ?? itemsOf(definitions) }))
  })
  const isAlone = items.length === 1
  const results = items.map(({ definitions, node }) => {
    const { returnsSet, scalar, value }: Called =
      "FuncCall" in node ? callFunction(node.FuncCall, scope) : { value: evaluate(node, scope), returnsSet: false }
    // The shorter of several results is padded with NULLs.
    const row = gate(detach(value, scope.known), isAlone ? present() : unknown())
    const name = scalar?.name === "" ? ((isAlone ? alias?.aliasname : undefined) ?? columnName(node)) : scalar?.name
    const columns =
      definitions.length > 0 ? definedColumns(definitions, scope) : scalar ? [{ name, value: row }] : fieldsOf(row)
    return { columns, isScalar: scalar !== undefined, some: returnsSet === false, shape: row.fields && row.shape }
  })
  const columns = results.every((result) => result.columns)
    ? [
        ...results.flatMap((result) => result.columns!),
        ...(ordinality ? [{ name: "ordinality", value: present("integer") }] : [])
      ]
    : undefined
  const source = {
    name: alias?.aliasname ?? columnName(items[0]?.node),
    // A function that is not understood may give a scalar, and then its name is no row but a value that may be NULL.
    row: make(columns && [], {
      fields: renamed(columns, alias?.colnames),
      shape: (isAlone && !ordinality && results[0]!.shape) || typed(alias?.colnames && oids.record)
    }),
    form: isAlone && results[0]!.isScalar && !ordinality ? ("scalar" as const) : undefined
  }
  return fromSource(
    source,
    results.some(({ some }) => some)
  )
}

/** `before` is what stands to its left, which a lateral item may read. */
const fromItem = (node: Node, before: From, scope: Scope): From => {
  if ("RangeVar" in node) return fromName(node.RangeVar, scope)
  if ("RangeFunction" in node) return fromFunctions(node.RangeFunction, enter(scope, before))
  if ("RangeTableSample" in node) return fromItem(node.RangeTableSample.relation!, before, scope)
  if ("RangeSubselect" in node) {
    const { alias, lateral, subquery } = node.RangeSubselect
    return fromRows(scope.analysis.query(subquery, lateral ? enter(scope, before) : scope), undefined, alias)
  }
  if ("JoinExpr" in node) {
    const left = fromItem(node.JoinExpr.larg!, before, scope)
    return join(node.JoinExpr, left, fromItem(node.JoinExpr.rarg!, crossJoin(before, left), scope), scope)
  }
  const table = "JsonTable" in node ? node.JsonTable : "RangeTableFunc" in node ? node.RangeTableFunc : {}
  evaluateParts(table, enter(scope, before))
  return fromRows(unknownRows, undefined, table.alias)
}

export const fromClause = (items: ReadonlyArray<Node> | undefined, scope: Scope): From =>
  (items ?? []).reduce((before, item) => crossJoin(before, fromItem(item, before, scope)), emptyFrom)
